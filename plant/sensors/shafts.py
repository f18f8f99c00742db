"""Tachometers on the wheels and rotors, and encoders on the gimbals."""

import math

from fsw.interface.frames import Sensors
from fsw.interface.layout import layout_of
from fsw.models.algebra import flag
from fsw.models.compiled import kernel
from fsw.models.structs import Struct
from fsw.models.units import DEG, RPM
from plant.noise import NoiseBank, draw
from plant.sensors.sampler import Sampler, build_sampler, is_due
from plant.settings import PlantSettings
from plant.truth import Truth


class ShaftSensors(Struct):
    tachometers: Sampler
    encoders: Sampler
    speed_noise_rad_s: float
    angle_noise_rad: float


def build_shaft_sensors(plant: PlantSettings, bank: NoiseBank) -> ShaftSensors:
    wheels, cmgs, *_ = layout_of(plant)
    rate_hz = plant.rate_hz
    return ShaftSensors(
        tachometers=build_sampler("tachometers", plant.tachometers, rate_hz, bank, wheels + cmgs),
        encoders=build_sampler("encoders", plant.encoders, rate_hz, bank, cmgs),
        speed_noise_rad_s=plant.tachometers.noise_rpm * RPM,
        angle_noise_rad=plant.encoders.noise_deg * DEG,
    )


@kernel
def read_shafts(sensors: ShaftSensors, tick: int, truth: Truth, frame: Sensors) -> None:
    wheels, cmgs = len(truth.wheel_speed_rad_s), len(truth.gimbal_rad)
    frame.tachometers_valid = flag(is_due(sensors.tachometers, tick))
    if frame.tachometers_valid:
        for i in range(wheels + cmgs):
            error = sensors.speed_noise_rad_s * draw(sensors.tachometers.noise, tick, i)
            if i < wheels:
                frame.wheel_speed_rad_s[i] = truth.wheel_speed_rad_s[i] + error
            else:
                frame.rotor_speed_rad_s[i - wheels] = truth.rotor_speed_rad_s[i - wheels] + error
    frame.encoders_valid = flag(is_due(sensors.encoders, tick))
    if frame.encoders_valid:
        for i in range(cmgs):
            error = sensors.angle_noise_rad * draw(sensors.encoders.noise, tick, i)
            frame.gimbal_rad[i] = (truth.gimbal_rad[i] + error + math.pi) % math.tau - math.pi
