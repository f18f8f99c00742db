"""A star tracker, blinded by fast rotation, the Sun and the Earth."""

from fsw.devices.star_tracker import Blinds, StarTracker
from fsw.models.algebra import angle_between, norm
from fsw.models.rotations import (
    Quat,
    conjugate,
    from_rotation_vector,
    rotate,
)
from fsw.models.sun import above_limb_rad
from fsw.models.units import ARCSEC
from fsw.runtime.compiled import kernel
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats
from plant.noise import draw_vector
from plant.sensors.model import (
    Fitting,
    Scene,
    SensorModel,
    quantised,
    turn_since,
)
from plant.truth import Truth


class StarTrackerModel(SensorModel):
    blinds: Blinds
    misalignment: Quat
    noise_rad: float
    twist_noise_rad: float
    resolution_rad: float

    @method
    def measure(self, scene: Scene, readings: Floats) -> bool:
        if _is_blind(self.blinds, scene.truth):
            return False
        draws, boresight_b = draw_vector(self.noise, scene.tick, 0), self.blinds.boresight_b
        twist = boresight_b * (boresight_b @ draws)
        error_rad = self.noise_rad * (draws - twist) + self.twist_noise_rad * twist
        q_nb = scene.truth.q_nb * conjugate(turn_since(scene)) * self.misalignment
        for i, part in enumerate(q_nb * from_rotation_vector(error_rad)):
            readings[i] = quantised(part, 0.5 * self.resolution_rad)
        return True


def build_star_tracker(settings: StarTracker, fitting: Fitting) -> SensorModel:
    return StarTrackerModel(
        port=fitting.port(),
        noise=fitting.noise(3),
        blinds=settings.blinds(fitting.plant.orbit is not None),
        misalignment=settings.misalignment(),
        noise_rad=settings.noise_arcsec * ARCSEC,
        twist_noise_rad=settings.twist_noise_arcsec * ARCSEC,
        resolution_rad=settings.resolution_arcsec * ARCSEC,
    )


@kernel
def _is_blind(blinds: Blinds, truth: Truth) -> bool:
    return (
        norm(truth.rate_b_rad_s) > blinds.max_rate_rad_s
        or (truth.sunlit > 0.0 and angle_between(blinds.boresight_b, truth.sun_b) < blinds.sun_rad)
        or (
            blinds.earth_rad >= 0.0
            and above_limb_rad(rotate(truth.q_nb, blinds.boresight_b), truth.position_n_m)
            < blinds.earth_rad
        )
    )
