"""A few ticks' history of some numbers."""

import math

import numpy as np

from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct, Table


class Delay(Struct):
    """Of whole `ticks`, and a `share` of one more. Before the first tick the numbers are zero."""

    ticks: int
    share: float
    rows: Table


def build_delay(delay_s: float, rate_hz: float, width: int) -> Delay:
    ticks = math.floor(delay_s * rate_hz + 1e-9)
    share = max(delay_s * rate_hz - ticks, 0.0)
    return Delay(ticks=ticks, share=share, rows=np.zeros((1 << (ticks + 1).bit_length(), width)))


@kernel
def row_of(delay: Delay, tick: int) -> int:
    return tick & (len(delay.rows) - 1)  # A power of two, which saves a division.
