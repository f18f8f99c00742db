"""Keeps any number of rows in bounded memory, without losing a stretch or a spike."""

import math

import numpy as np
from numpy.typing import NDArray

from hil.views.report.decimation import Array, extremes, first_marked

LONGEST_SPAN_S = 7200.0  # The most that the page shows at once.
_STEPS_IN_BUCKET = 16  # Rows kept evenly, so that the attitude moves on between extremes.


def bucket_width_s(t_s: Array, most_buckets: int) -> float:
    """A power of two, so that buckets nest, and stay put as a plot scrolls."""
    return float(2.0 ** math.ceil(math.log2(max(np.ptp(t_s) / most_buckets, 1e-9))))


def outline(t_s: Array, values: Array, width_s: float) -> NDArray[np.intp]:
    """For each signal, in order: both ends, and each bucket's extremes and first hole."""
    starts, values = _bucket_starts(t_s, width_s), np.ascontiguousarray(values)
    lowest, highest = extremes(values, starts)
    holes = first_marked(~np.isfinite(values), starts, lowest)
    ends = np.tile([0, len(t_s) - 1], (len(values), 1))
    return np.sort(np.hstack([lowest, highest, holes, ends]))


def _bucket_starts(t_s: Array, width_s: float) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(np.floor(t_s / width_s), prepend=-np.inf))


class Track:
    """Rows in order of time: the time, `plotted` signals, and any others. None is ever altered.

    When it fills, the newest quarter stays whole, and the rest keeps the rows that outline a
    plotted signal. Rows over `reach_s` old are then forgotten.
    """

    def __init__(self, width: int, plotted: int, capacity: int, reach_s: float = math.inf) -> None:
        self._plotted, self._reach_s = plotted, reach_s
        self._most_in_bucket = 3 * plotted + _STEPS_IN_BUCKET
        self._rows = np.empty((max(capacity, 16 * self._most_in_bucket), width))
        self._count = 0

    @property
    def rows(self) -> Array:
        return self._rows[: self._count]

    def add(self, rows: Array) -> None:
        while len(rows):
            if self._count == len(self._rows):
                self._thin()
            taken, rows = np.split(rows, [len(self._rows) - self._count])
            self._rows[self._count : self._count + len(taken)] = taken
            self._count += len(taken)

    def clear(self) -> None:
        self._count = 0

    def _thin(self) -> None:
        t_s, room = self._rows[:, 0], self._count // 2
        end = self._count - self._count // 4
        start = min(int(np.searchsorted(t_s, t_s[-1] - self._reach_s)), end)
        kept = np.arange(self._count) >= start
        if end - start > room:
            kept[start:end] = self._outlining(self._rows[start:end], room)
        self._count = int(kept.sum())
        self._rows[: self._count] = self._rows[kept]

    def _outlining(self, rows: Array, room: int) -> NDArray[np.bool_]:
        t_s, values = rows[:, 0], np.ascontiguousarray(rows[:, 1 : 1 + self._plotted].T)
        # Signals often peak on the same row, so narrower buckets than the worst case's may fit.
        width_s = bucket_width_s(t_s, 2 * room // self._most_in_bucket)
        for _ in range(3):
            kept = np.zeros(len(rows), bool)
            kept[outline(t_s, values, width_s)] = True
            kept[_bucket_starts(t_s, width_s / _STEPS_IN_BUCKET)] = True
            if kept.sum() <= room:
                return kept
            width_s *= 2
        # Only times that are out of order, in a damaged log, make so many buckets.
        return np.resize([True, False], len(rows))
