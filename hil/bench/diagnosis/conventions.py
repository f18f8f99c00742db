"""Finds how a rate must be read for it to explain the turning of an attitude or a direction."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np

from fsw.models.units import DEG
from fsw.runtime.structs import Floats, Table
from hil.bench.diagnosis.kinematics import in_body_order, rotations, turns_by

_ENOUGH_TURN_RAD = {3: 15 * DEG, 4: 3 * DEG}  # To stand clear of noise, by a sample's width.
_LEAST_TURN_SHARE = 0.15
_LEAST_STEPS, _MOST_STEPS = 3, 200
_GAP_STEPS = 3.0
_FITS = 0.25  # Of the turn, as a miss.
AXES_AS_GIVEN = ("x", "y", "z")


class Series(NamedTuple):
    t_s: Floats
    values: Table


class Convention(NamedTuple):
    """By default, everything is as given."""

    shift: int = 0  # Places to the right by which the quaternion rolls to put its scalar first.
    inverse: bool = False
    scale: float = 1.0
    axes: tuple[str, ...] = AXES_AS_GIVEN  # The body axis of each component of the rate.


class Steps(NamedTuple):
    """Pairs of samples, and the rate's integral between each pair."""

    before: Table
    after: Table
    swept: Table

    def turn_rad(self) -> float:
        return float(np.median(angles_rad(self.before, self.after)))

    def miss(self, convention: Convention) -> float:
        """How far the rate leaves each later sample from where it is, as a share of the turn."""
        turns = turns_by(in_body_order(convention.axes, self.swept) * convention.scale)
        if self.before.shape[1] == 3:
            misses = angles_rad(turns.inv().apply(self.before), self.after)
        else:
            before, after = (_attitudes(q, convention) for q in (self.before, self.after))
            misses = ((before * turns).inv() * after).magnitude()
        return float(np.median(misses)) / self.turn_rad()

    def fitting(self, conventions: Sequence[Convention]) -> list[Convention]:
        """Those that explain the turning about as well as the best one does, best first."""
        misses = {convention: self.miss(convention) for convention in conventions}
        bound = min(_FITS, 2 * min(misses.values()) + 0.02)
        return sorted((each for each in misses if misses[each] < bound), key=misses.__getitem__)


def _attitudes(quaternions: Table, convention: Convention) -> Any:
    attitudes = rotations(np.roll(quaternions, convention.shift, axis=1))
    return attitudes.inv() if convention.inverse else attitudes


def angles_rad(first: Table, second: Table) -> Floats:
    """Between directions, or between attitudes, for which the order of components is no matter."""
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    cosines = np.clip(np.sum(first * second, axis=1) / lengths, -1, 1)
    return np.asarray(np.arccos(cosines) if first.shape[1] == 3 else 2 * np.arccos(abs(cosines)))


def other_axes() -> Iterator[tuple[str, ...]]:
    for names, signs in product(permutations("xyz"), product(("", "-"), repeat=3)):
        axes = tuple(sign + name for sign, name in zip(signs, names, strict=True))
        if axes != AXES_AS_GIVEN:
            yield axes


def steps_of(turning: Series, rates: Series) -> Steps | None:
    """None if there is too little turning, while the rate is measured, to show anything."""
    if min(len(turning.t_s), len(rates.t_s)) <= _LEAST_STEPS:
        return None
    steps_s = np.diff(rates.t_s)
    sweeps = (rates.values[1:] + rates.values[:-1]) / 2 * steps_s[:, None]
    is_gap = steps_s > _GAP_STEPS * np.median(steps_s)
    totals = np.cumsum(np.vstack([np.zeros(4), np.column_stack([sweeps, is_gap])]), axis=0)
    t_s, values = (
        part[(turning.t_s >= rates.t_s[0]) & (turning.t_s <= rates.t_s[-1])] for part in turning
    )
    totals = np.column_stack([np.interp(t_s, rates.t_s, column) for column in totals.T])
    enough_rad, steps, lag = _ENOUGH_TURN_RAD[values.shape[1]], None, 1
    while lag <= len(t_s) - _LEAST_STEPS and not (steps and steps.turn_rad() >= enough_rad):
        change, spans_s = totals[lag:] - totals[:-lag], t_s[lag:] - t_s[:-lag]
        starts = np.flatnonzero((change[:, 3] == 0) & (spans_s < _GAP_STEPS * np.median(spans_s)))
        if len(starts) < _LEAST_STEPS:
            break
        # The livelier half, so that a slew counts though the rest is still.
        angles = angles_rad(values[starts], values[starts + lag])
        starts = np.sort(starts[np.argsort(-angles)[: max(len(starts) // 2, _LEAST_STEPS)]])
        starts = starts[:: 1 + len(starts) // _MOST_STEPS]
        steps, lag = Steps(values[starts], values[starts + lag], change[starts, :3]), 2 * lag
    return steps if steps and steps.turn_rad() > _LEAST_TURN_SHARE * enough_rad else None
