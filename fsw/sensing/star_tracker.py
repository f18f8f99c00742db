"""The attitude from a star tracker."""

from fsw.belief import Belief
from fsw.devices.sensor import blur
from fsw.devices.star_tracker import Blinds, StarTracker
from fsw.events import EventQueue
from fsw.models.algebra import IDENTITY, Vec3, angle_between, norm, outer
from fsw.models.rotations import Quat, conjugate, magnitude, normalised, rotate
from fsw.models.sky import Sky
from fsw.models.sun import above_limb_rad
from fsw.models.units import ARCSEC
from fsw.runtime.interfaces import method
from fsw.sensing.source import SIGHT_MARGIN_RAD, Gives, Sample, Socket, Source

_FINEST_RAD = 1e-6


class StarTrackerSource(Source):
    misalignment: Quat
    blinds: Blinds

    @method
    def decode(self, belief: Belief, sky: Sky, dipole_b_am2: Vec3, events: EventQueue) -> Sample:
        raw = self.feed.raw
        q_nb = Quat(float(raw[0]), float(raw[1]), float(raw[2]), float(raw[3]))
        if not 0.5 < magnitude(q_nb) < 2.0:
            return Sample.IMPOSSIBLE
        self.q = normalised(q_nb) * conjugate(self.misalignment)
        return Sample.USABLE

    @method
    def should_see(self, belief: Belief, sky: Sky) -> bool:
        blinds = self.blinds
        boresight_n = rotate(belief.q_nb, blinds.boresight_b)
        limb_rad = above_limb_rad(boresight_n, sky.position_n_m) if sky.has_orbit else 0.0
        return (
            belief.attitude_known
            and norm(belief.rate_b_rad_s) < 0.8 * blinds.max_rate_rad_s
            and angle_between(boresight_n, sky.sun_n) > blinds.sun_rad + SIGHT_MARGIN_RAD
            and limb_rad > blinds.earth_rad + SIGHT_MARGIN_RAD
        )


def build_star_tracker(settings: StarTracker, socket: Socket) -> Source:
    blinds = settings.blinds(socket.vehicle.orbit is not None)
    along = outer(blinds.boresight_b, blinds.boresight_b)
    across_rad, twist_rad = (
        max(blur(arcsec, settings.resolution_arcsec) * ARCSEC, _FINEST_RAD)
        for arcsec in (settings.noise_arcsec, settings.twist_noise_arcsec)
    )
    return StarTrackerSource(
        gives=Gives.ATTITUDE,
        feed=socket.feed(  # A quaternion holds half angles.
            0.5 * settings.noise_arcsec * ARCSEC, 0.5 * settings.resolution_arcsec * ARCSEC
        ),
        noise=(IDENTITY - along) * across_rad**2 + along * twist_rad**2,
        misalignment=settings.misalignment(),
        blinds=blinds,
    )
