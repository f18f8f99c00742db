"""A bounded part of a log of any length, in which its motion can still be followed."""

from collections.abc import Sequence

import numpy as np

from fsw.runtime.structs import Table
from hil.formats.log.stream import LogStream


def even_stretches(
    log: LogStream, names: Sequence[str], ticks: int, most: int
) -> tuple[Table, int]:
    """Up to `most` evenly spaced stretches of `ticks` rows, and one in how many they are."""
    stretches: list[Table] = []
    every = 1
    for number, block in enumerate(log.blocks(names, ticks)):
        if number % every == 0:
            stretches.append(block)
        if len(stretches) > most:
            stretches, every = stretches[::2], 2 * every
    return np.vstack([np.empty((0, len(names))), *stretches]), every
