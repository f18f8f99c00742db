"""A three-axis magnetometer that also feels the torque rods."""

from fsw.interface.frames import Sensors
from fsw.models.algebra import Mat3, Vec3, matrix, vector
from fsw.models.compiled import kernel
from fsw.models.hardware.sensors import Magnetometer
from fsw.models.structs import Struct
from fsw.models.units import NT
from plant.noise import NoiseBank, draw_vector
from plant.sensors.range import within_range
from plant.sensors.sampler import Sampler, build_sampler, is_due
from plant.settings import PlantSettings
from plant.truth import Truth


class MagnetometerModel(Struct):
    sampler: Sampler
    scale: Mat3
    bias_b_t: Vec3
    pickup_t_per_am2: float
    noise_t: float
    range_t: float


def build_magnetometer(plant: PlantSettings, bank: NoiseBank) -> MagnetometerModel:
    settings = plant.magnetometer or Magnetometer()
    return MagnetometerModel(
        sampler=build_sampler("magnetometer", plant.magnetometer, plant.rate_hz, bank, 3),
        scale=matrix(settings.scale),
        bias_b_t=vector(settings.bias_b_nt) * NT,
        pickup_t_per_am2=settings.pickup_nt_per_am2 * NT,
        noise_t=settings.noise_nt * NT,
        range_t=settings.range_nt * NT,
    )


@kernel
def read_magnetometer(
    sensor: MagnetometerModel, tick: int, truth: Truth, dipole_b_am2: Vec3, frame: Sensors
) -> None:
    frame.magnetometer_valid = 0.0
    if is_due(sensor.sampler, tick):
        reading = (
            sensor.scale @ truth.field_b_t
            + sensor.bias_b_t
            + sensor.pickup_t_per_am2 * dipole_b_am2
            + sensor.noise_t * draw_vector(sensor.sampler.noise, tick, 0)
        )
        frame.field_b_t, frame.magnetometer_valid = within_range(reading, sensor.range_t)
