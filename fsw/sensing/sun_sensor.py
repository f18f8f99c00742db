"""The Sun's direction from a sun sensor."""

from fsw.belief import Belief
from fsw.devices.sensor import blur
from fsw.devices.sun_sensor import SunSensor, stretched
from fsw.events import EventQueue
from fsw.models.algebra import IDENTITY, Vec3, angle_between, load, norm, unit, vector
from fsw.models.rotations import Quat, rotate, unrotate
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.runtime.interfaces import method
from fsw.sensing.source import FINEST_DIRECTION_RAD, SIGHT_MARGIN_RAD, Gives, Sample, Socket, Source


class SunSensorSource(Source):
    misalignment: Quat
    boresight_b: Vec3
    half_cone_rad: float
    scale: float

    @method
    def decode(self, belief: Belief, sky: Sky, dipole_b_am2: Vec3, events: EventQueue) -> Sample:
        raw_b = load(self.feed.raw, 0)
        if not 0.5 < norm(raw_b) < 2.0:
            return Sample.IMPOSSIBLE
        seen_b = stretched(unit(raw_b), self.boresight_b, 1.0 / self.scale)
        self.value = rotate(self.misalignment, seen_b)
        return Sample.USABLE

    @method
    def should_see(self, belief: Belief, sky: Sky) -> bool:
        if not (belief.attitude_known and sky.sunlit == 1.0):
            return False
        off_rad = angle_between(unrotate(belief.q_nb, sky.sun_n), self.boresight_b)
        return off_rad < self.half_cone_rad - SIGHT_MARGIN_RAD


def build_sun_sensor(settings: SunSensor, socket: Socket) -> Source:
    noise_rad = blur(settings.noise_deg, settings.resolution_deg) * DEG
    return SunSensorSource(
        gives=Gives.SUN,
        feed=socket.feed(settings.noise_deg * DEG, settings.resolution_deg * DEG),
        noise=IDENTITY * max(noise_rad, FINEST_DIRECTION_RAD) ** 2,
        misalignment=settings.misalignment(),
        boresight_b=vector(settings.boresight_b),
        half_cone_rad=settings.half_cone_deg * DEG,
        scale=settings.scale,
    )
