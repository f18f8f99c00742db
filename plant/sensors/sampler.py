"""When a sensor takes a sample, and the noise it has for it."""

import math

from fsw.models.compiled import kernel
from fsw.models.hardware.sensors import Sensor
from fsw.models.structs import Struct
from plant.noise import Noise, NoiseBank


class Sampler(Struct):
    samples_per_tick: float
    noise: Noise


def build_sampler(
    name: str, sensor: Sensor | None, loop_rate_hz: float, bank: NoiseBank, draws: int
) -> Sampler:
    """An absent sensor gets a sampler that is never due."""
    return Sampler(
        samples_per_tick=1.0 / (sensor.period_s(loop_rate_hz) * loop_rate_hz) if sensor else 0.0,
        noise=bank.stream(name, draws if sensor else 0),
    )


@kernel
def is_due(sampler: Sampler, tick: int) -> bool:
    taken = math.floor((tick - 1) * sampler.samples_per_tick + 1e-6)
    return math.floor(tick * sampler.samples_per_tick + 1e-6) > taken
