"""Samples in time, with gaps: their interpolation, integrals, noise and means over windows."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from fsw.runtime.structs import Floats, Table

Mask = NDArray[np.bool_]
Array = NDArray[np.float64]

_GAP_STEPS = 3.5
_SPIKE = 10.0
_SAME_TIME_S = 1e-6
_MOST_SAMPLES, _MOST_WINDOWS, _ENOUGH_WINDOWS = 30_000, 4000, 100


@dataclass(frozen=True)
class Series:
    t_s: Floats
    values: Table

    def __len__(self) -> int:
        return len(self.t_s)

    def where(self, chosen: Any) -> "Series":
        return Series(self.t_s[chosen], self.values[chosen])

    def thinned(self) -> "Series":
        return self.where(slice(None, None, 1 + len(self) // _MOST_SAMPLES))

    @cached_property
    def linked(self) -> Mask:
        """For each step, whether it is short enough to interpolate across."""
        return np.diff(self.t_s) < _GAP_STEPS * usual_step_s(self.t_s)

    def step_at(self, t_s: Floats) -> NDArray[np.intp]:
        """The step that each time is in, or that it ends."""
        return np.clip(np.searchsorted(self.t_s, t_s - _SAME_TIME_S) - 1, 0, len(self) - 2)

    def covers(self, t_s: Floats) -> Mask:
        step = self.step_at(t_s)
        since_s, until_s = t_s - self.t_s[step], self.t_s[step + 1] - t_s
        margin_s = np.minimum(since_s, until_s)
        return np.asarray((self.linked[step] & (margin_s > 0)) | (abs(margin_s) < _SAME_TIME_S))

    def spans(self, t_s: Floats) -> Mask:
        """For each step between those times, whether there are samples all through it."""
        gaps = np.interp(t_s, self.t_s, running_sum(~self.linked * np.diff(self.t_s)))
        covered = self.covers(t_s)
        return covered[1:] & covered[:-1] & (np.diff(gaps) < _SAME_TIME_S)

    def at(self, t_s: Floats) -> Table:
        return np.column_stack([np.interp(t_s, self.t_s, column) for column in self.values.T])

    def integral(self) -> "Series":
        return Series(self.t_s, integral(self.t_s, self.values))

    def held_integral(self) -> "Series":
        """Of values that each hold until the next."""
        return Series(self.t_s, running_sum(self.values[:-1] * np.diff(self.t_s)[:, None]))

    def spikes(self) -> Mask:
        """Samples far from their neighbours, beside how much those differ among themselves."""
        smooth = median_filter(self.values, size=(5, 1), mode="mirror")
        off = np.linalg.norm(self.values - smooth, axis=1)
        steps = np.linalg.norm(np.diff(self.values, axis=0, prepend=self.values[:1]), axis=1)
        usual = np.maximum(median_filter(steps, size=9, mode="mirror"), np.quantile(steps, 0.75))
        return np.asarray((off > _SPIKE * usual) & (usual > 0))

    def like_noise(self, seed: int) -> Table:
        """Noise like its own but independent of it: third differences, with their signs drawn."""
        noise = np.zeros_like(self.values)
        whole = self.linked[:-2] & self.linked[1:-1] & self.linked[2:]
        noise[1:-2] = np.diff(self.values, 3, axis=0) * whole[:, None] / np.sqrt(20)
        signs: Table = np.random.default_rng(seed).choice([-1.0, 1.0], (len(self), 1))
        return noise * signs

    def shaken(self, seed: int) -> "Series":
        return Series(self.t_s, self.values + self.like_noise(seed))


def usual_step_s(t_s: Floats) -> float:
    return float(np.median(np.diff(t_s)))


def running_sum(steps: Array) -> Array:
    """From zero, so it has one more row."""
    return np.concatenate([np.zeros((1, *steps.shape[1:])), np.cumsum(steps, axis=0)])


def integral(t_s: Floats, values: Array) -> Array:
    return running_sum(((values[1:] + values[:-1]).T * (0.5 * np.diff(t_s))).T)


def lengths(vectors: Table) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ni,ni->n", vectors, vectors)))


def directions(vectors: Table) -> Table:
    return vectors / np.maximum(lengths(vectors), 1e-300)[:, None]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


class Windows:
    """Pairs of windows, end to end, that no gap breaks.

    A law of motion is integrated and then compared between a pair's means, so nothing noisy is
    differentiated, and every sample counts.
    """

    _LENGTH = 2  # In windows.

    def __init__(self, t_s: Floats, linked: Mask, span_s: float) -> None:
        self._t_s = t_s
        self._size = max(1, round(span_s / usual_step_s(t_s)), len(t_s) // _MOST_WINDOWS)
        edges = [0, *(np.flatnonzero(~linked) + 1).tolist(), len(t_s)]
        runs = pairwise(edges)
        size, length = self._size, self._LENGTH * self._size
        self._starts = np.array(
            [start for first, end in runs for start in range(first, end - length + 1, size)], int
        )

    def __len__(self) -> int:
        return len(self._starts)

    def change(self, values: Array) -> Array:
        """From the first window's mean to the second's."""
        return self._change_at(self._starts, values)

    def _change_at(self, starts: NDArray[np.intp], values: Array) -> Array:
        sums, size = running_sum(values - values[0]), self._size
        first, middle, end = (sums[starts + n * size] for n in range(3))
        return np.asarray((end - 2 * middle + first) / size)

    def gain(self, rates: Array) -> Array:
        """The change of their integral."""
        return self.change(integral(self._t_s, rates))


class SmoothWindows(Windows):
    """Averaged twice more, so that little is left of a swing that is quicker than a window."""

    _LENGTH = 4

    def change(self, values: Array) -> Array:
        for _ in range(2):
            sums = running_sum(values - values[0])
            values = (sums[self._size :] - sums[: -self._size]) / self._size
        return self._change_at(self._starts + 1, values)

    def change_of_curvature(self, values: Array) -> Array:
        """Of the second derivative, which the two averages turn into a second difference."""
        first, middle, last = (
            self._change_at(self._starts + n * self._size, values) for n in range(3)
        )
        return (first - 2 * middle + last) / (self._size * usual_step_s(self._t_s)) ** 2


def windows_up_to(
    span_s: float, t_s: Floats, linked: Mask, kind: type[Windows] = Windows, least_s: float = 0.0
) -> Windows:
    """Shorter if the log is, or if it comes in bursts that would hold none so long."""
    span_s, step_s = max(span_s, least_s), usual_step_s(t_s)
    windows, whole_s = kind(t_s, linked, span_s), linked.sum() * step_s
    shortest_s = max(step_s, least_s)
    while span_s > shortest_s and len(windows) < max(_ENOUGH_WINDOWS, 0.5 * whole_s / span_s):
        span_s = max(span_s / 2, least_s)
        windows = kind(t_s, linked, span_s)
    return windows
