"""A tachometer or an encoder that should be noisy, and is not."""

import math

from fsw.models.compiled import kernel
from fsw.models.structs import Struct

_FROZEN_SAMPLES = 30


class Shaft(Struct):
    reading: float = math.nan
    repeats: int = 0


@kernel
def is_frozen(shaft: Shaft, reading: float) -> bool:
    shaft.repeats = shaft.repeats + 1 if reading == shaft.reading else 0
    shaft.reading = reading
    return shaft.repeats >= _FROZEN_SAMPLES
