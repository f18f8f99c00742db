"""A three-axis rate gyro with white noise and a wandering bias."""

import math

from fsw.interface.frames import Sensors
from fsw.models.algebra import Vec3, vector
from fsw.models.compiled import kernel
from fsw.models.hardware.sensors import Gyro
from fsw.models.structs import Struct
from fsw.models.units import DEG
from plant.noise import NoiseBank, draw_vector
from plant.sensors.range import within_range
from plant.sensors.sampler import Sampler, build_sampler, is_due
from plant.settings import PlantSettings
from plant.truth import Truth


class GyroModel(Struct):
    sampler: Sampler
    bias_b_rad_s: Vec3
    bias_step_rad_s: float
    noise_rad_s: float
    range_rad_s: float


def build_gyro(plant: PlantSettings, bank: NoiseBank) -> GyroModel:
    settings = plant.gyro or Gyro()
    root_period = math.sqrt(settings.period_s(plant.rate_hz))
    switch_on = vector(bank.generator("gyro bias").standard_normal(3))
    return GyroModel(
        sampler=build_sampler("gyro", plant.gyro, plant.rate_hz, bank, 6),
        bias_b_rad_s=switch_on * settings.bias_sigma_rad_s(),
        bias_step_rad_s=settings.bias_walk_rad_s_sqrt_s() * root_period,
        noise_rad_s=settings.angle_walk_rad_sqrt_s() / root_period,
        range_rad_s=settings.range_deg_s * DEG,
    )


@kernel
def read_gyro(sensor: GyroModel, tick: int, truth: Truth, frame: Sensors) -> None:
    frame.gyro_valid = 0.0
    if is_due(sensor.sampler, tick):
        noise = sensor.sampler.noise
        sensor.bias_b_rad_s += sensor.bias_step_rad_s * draw_vector(noise, tick, 3)
        error = sensor.bias_b_rad_s + sensor.noise_rad_s * draw_vector(noise, tick, 0)
        reading = truth.rate_b_rad_s + error
        frame.rate_b_rad_s, frame.gyro_valid = within_range(reading, sensor.range_rad_s)
    truth.gyro_bias_b_rad_s = sensor.bias_b_rad_s
