"""A sensor on a shaft that should be noisy, and is not."""

import math

from fsw.devices.sensor import repeats_if_frozen
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_FROZEN_SAMPLES = 30


class Repeats(Struct):
    if_frozen: float
    reading: float = math.nan
    count: int = 0


def build_repeats(noise: float, resolution: float) -> Repeats:
    return Repeats(if_frozen=repeats_if_frozen(noise, resolution, 1, _FROZEN_SAMPLES))


@kernel
def is_frozen(repeats: Repeats, reading: float) -> bool:
    repeats.count = repeats.count + 1 if reading == repeats.reading else 0
    repeats.reading = reading
    return repeats.count >= repeats.if_frozen
