"""Tells a frozen reading from a quiet one, even if nobody said how coarse its counts are."""

import math

from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_CHANCE_OF_FALSE_FREEZE = 1e-13
_UNTRIED_PATIENCE = 25.0  # For a reading that has never been seen to change.


class Repeats(Struct):
    noise: float
    resolution: float
    finest_step: float = math.inf
    count: int = 0


@kernel
def note_step(repeats: Repeats, step: float) -> None:
    """`step` is the size of the change since the last sample."""
    repeats.count = repeats.count + 1 if step == 0.0 else 0
    if 0.0 < step < repeats.finest_step:
        repeats.finest_step = step


@kernel
def coarseness(repeats: Repeats) -> float:
    """The largest that one count can be."""
    seen = repeats.finest_step if repeats.finest_step < math.inf else 0.0
    return max(repeats.resolution, seen)


@kernel
def beyond_chance(repeats: Repeats, count: int, numbers: int, least: int) -> bool:
    """Whether so many equal samples, of so many noisy numbers each, cannot be chance."""
    patience = _UNTRIED_PATIENCE if math.isinf(repeats.finest_step) else 1.0
    if count < least * patience or not repeats.noise:
        return False
    stays = math.erf(coarseness(repeats) / (math.sqrt(8.0) * repeats.noise))
    return stays ** (numbers * count) < _CHANCE_OF_FALSE_FREEZE
