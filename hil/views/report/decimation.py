"""Thins long signals for drawing, a block at a time, without hiding a spike or a hole."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Places = NDArray[np.intp]

_BUCKETS = 1500
_GAP_STEPS = 5.0  # A step in time this many times the usual one is a gap.


class Curve(NamedTuple):
    """The samples kept, with a NaN wherever the line must break, and the mean of all samples."""

    t_s: Array
    values: Array
    mean: float

    def stretches(self) -> Array:
        """The first and last time of each unbroken stretch, a row each."""
        present = np.concatenate([[False], np.isfinite(self.values), [False]])
        edges = np.flatnonzero(np.diff(present))
        return np.column_stack([self.t_s[edges[::2]], self.t_s[edges[1::2] - 1]])

    def lone(self) -> NDArray[np.bool_]:
        """Which samples have no neighbour to draw a line to."""
        present = np.concatenate([[False], np.isfinite(self.values), [False]])
        return np.asarray(present[1:-1] & ~present[:-2] & ~present[2:])


def joined(t_s: Array, last_t_s: float) -> NDArray[np.bool_]:
    """Whether each time follows the one before without a gap."""
    steps_s = np.diff(t_s, prepend=last_t_s)
    forward_s = steps_s[steps_s > 0]
    longest_s = _GAP_STEPS * np.median(forward_s) if forward_s.size else 0.0
    return np.asarray((steps_s >= 0) & (steps_s <= longest_s))


def first_marked(marked: NDArray[np.bool_], firsts: Places, otherwise: Places) -> Places:
    """Each signal's first marked place in each bucket. The buckets begin at `firsts`."""
    signals, rows = marked.shape
    offsets = rows * np.arange(signals)[:, None]
    marks = np.append(np.flatnonzero(marked), marked.size)
    places = marks[np.searchsorted(marks, firsts + offsets)] - offsets
    return np.where(places < np.append(firsts[1:], rows), places, otherwise)


def extremes(values: Array, firsts: Places) -> tuple[Places, Places]:
    """Where each signal is lowest and highest in each bucket, of its finite values if any."""
    if (infinite := np.isinf(values)).any():
        values = np.where(infinite, np.nan, values)
    lengths = np.diff(firsts, append=values.shape[1])

    def reaching(bound: np.ufunc) -> Places:
        bounds = np.repeat(bound.reduceat(values, firsts, axis=1), lengths, axis=1)
        return first_marked(values == bounds, firsts, firsts)

    return reaching(np.fmin), reaching(np.fmax)


class Decimator:
    """From each bucket of rows, keeps every signal's extremes and the edges of its holes.

    A hole is a value that is not finite, or a gap in time. `rows` is the number of rows to come.
    """

    def __init__(self, signals: int, rows: int) -> None:
        self._bucket_rows = max(1, -(-rows // _BUCKETS))
        self._t_s, self._values = np.empty(0), np.empty((signals, 0))
        self._joined = np.empty(0, bool)  # Whether each waiting row follows the last without a gap.
        self._last_t_s = np.nan
        self._was_present = np.zeros((signals, 1), bool)
        self._stretch = np.zeros((signals, 1), int)
        self._sums, self._counts = np.zeros(signals), np.zeros(signals)
        self._kept = [np.empty((3, signals, 0))]  # Time, value and the number of its stretch.

    def add(self, t_s: Array, values: Array) -> None:
        """Take some rows: their times, and a column of values for each signal."""
        timed = np.isfinite(t_s)
        if not timed.any():
            return
        t_s, values = t_s[timed], values[timed]
        self._joined = np.append(self._joined, joined(t_s, self._last_t_s))
        self._last_t_s = t_s[-1]
        self._t_s = np.append(self._t_s, t_s)
        self._values = np.hstack([self._values, values.T])
        # One row waits, because only the next row shows whether a stretch has ended.
        self._thin((len(self._t_s) - 1) // self._bucket_rows, self._bucket_rows)

    def finish(self) -> list[Curve]:
        """A curve for each signal; an empty one if it never had a value."""
        if waiting := len(self._t_s):
            self._joined = np.append(self._joined, False)
            self._values = np.pad(self._values, ((0, 0), (0, 1)))
            self._thin(1, waiting)
        means = self._sums / np.maximum(self._counts, 1)
        kept = np.concatenate(self._kept, axis=2)
        return [_curve(kept[:, signal], float(mean)) for signal, mean in enumerate(means)]

    def _thin(self, buckets: int, bucket_rows: int) -> None:
        if not (rows := buckets * bucket_rows):
            return
        finite = np.isfinite(self._values[:, : rows + 1])
        linked = finite & np.hstack([self._was_present, finite[:, :-1]]) & self._joined[: rows + 1]
        values, present = self._values[:, :rows], finite[:, :-1]
        starts, ends = present & ~linked[:, :-1], present & ~linked[:, 1:]
        stretch = self._stretch + starts.cumsum(axis=1)

        firsts = np.arange(0, rows, bucket_rows)
        lowest, highest = extremes(values, firsts)
        edges = [first_marked(marked, firsts, lowest) for marked in (starts, ends)]
        places = np.sort(np.hstack([lowest, highest, *edges]))
        picked = np.take_along_axis(values, places, axis=1)
        picked[np.diff(places, prepend=-1) == 0] = np.nan
        self._kept.append(
            np.stack([self._t_s[places], picked, np.take_along_axis(stretch, places, axis=1)])
        )

        with np.errstate(over="ignore", invalid="ignore"):
            self._sums += values.sum(axis=1, where=present)
        self._counts += present.sum(axis=1)
        self._was_present, self._stretch = present[:, -1:], stretch[:, -1:]
        self._t_s, self._joined = self._t_s[rows:], self._joined[rows:]
        self._values = self._values[:, rows:]


def _curve(kept: Array, mean: float) -> Curve:
    t_s, values, stretch = kept[:, np.isfinite(kept[1])]
    breaks = np.flatnonzero(np.diff(stretch)) + 1
    return Curve(np.insert(t_s, breaks, t_s[breaks]), np.insert(values, breaks, np.nan), mean)
