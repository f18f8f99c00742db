"""A sun sensor with a conical field of view."""

from fsw.interface.frames import Sensors
from fsw.models.algebra import Vec3, angle_between, flag, vector
from fsw.models.compiled import kernel
from fsw.models.hardware.sensors import SunSensor
from fsw.models.rotations import from_rotation_vector, rotate
from fsw.models.structs import Struct
from fsw.models.units import DEG
from plant.noise import NoiseBank, draw_vector
from plant.sensors.sampler import Sampler, build_sampler, is_due
from plant.settings import PlantSettings
from plant.truth import Truth

_DIMMEST_SUN = 0.5


class SunSensorModel(Struct):
    sampler: Sampler
    boresight_b: Vec3
    half_cone_rad: float
    noise_rad: float


def build_sun_sensor(plant: PlantSettings, bank: NoiseBank) -> SunSensorModel:
    settings = plant.sun_sensor or SunSensor()
    return SunSensorModel(
        sampler=build_sampler("sun_sensor", plant.sun_sensor, plant.rate_hz, bank, 3),
        boresight_b=vector(settings.boresight_b),
        half_cone_rad=settings.half_cone_deg * DEG,
        noise_rad=settings.noise_deg * DEG,
    )


@kernel
def read_sun_sensor(sensor: SunSensorModel, tick: int, truth: Truth, frame: Sensors) -> None:
    valid = (
        is_due(sensor.sampler, tick)
        and truth.sunlit >= _DIMMEST_SUN
        and angle_between(truth.sun_b, sensor.boresight_b) <= sensor.half_cone_rad
    )
    frame.sun_sensor_valid = flag(valid)
    if valid:
        error_rad = sensor.noise_rad * draw_vector(sensor.sampler.noise, tick, 0)
        frame.sun_b = rotate(from_rotation_vector(error_rad), truth.sun_b)
