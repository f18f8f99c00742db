"""A sun sensor with a conical field of view."""

from fsw.devices.sun_sensor import SunSensor, stretched
from fsw.models.algebra import Vec3, angle_between, store, vector
from fsw.models.rotations import (
    Quat,
    from_rotation_vector,
    rotate,
    unrotate,
)
from fsw.models.units import DEG
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats
from plant.noise import draw_vector
from plant.sensors.model import (
    Fitting,
    Scene,
    SensorModel,
    direction_then_b,
    quantised_vector,
)

_DIMMEST_SUN = 0.5


class SunSensorModel(SensorModel):
    misalignment: Quat
    boresight_b: Vec3
    half_cone_rad: float
    scale: float
    noise_rad: float
    resolution_rad: float

    @method
    def measure(self, scene: Scene, readings: Floats) -> bool:
        sun_b = unrotate(self.misalignment, direction_then_b(scene, scene.truth.sun_b))
        in_view = angle_between(sun_b, self.boresight_b) <= self.half_cone_rad
        if scene.truth.sunlit < _DIMMEST_SUN or not in_view:
            return False
        error_rad = self.noise_rad * draw_vector(self.noise, scene.tick, 0)
        sun_b = rotate(
            from_rotation_vector(error_rad), stretched(sun_b, self.boresight_b, self.scale)
        )
        store(readings, 0, quantised_vector(sun_b, self.resolution_rad))
        return True


def build_sun_sensor(settings: SunSensor, fitting: Fitting) -> SensorModel:
    return SunSensorModel(
        port=fitting.port(),
        noise=fitting.noise(3),
        misalignment=settings.misalignment(),
        boresight_b=vector(settings.boresight_b),
        half_cone_rad=settings.half_cone_deg * DEG,
        scale=settings.scale,
        noise_rad=settings.noise_deg * DEG,
        resolution_rad=settings.resolution_deg * DEG,
    )
