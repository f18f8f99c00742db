"""Figures of merit, read off whole signals."""

import math

import numpy as np

from fsw.runtime.structs import Floats, Table

_REVERSAL_RAD_S = 0.5


def settling_time_s(t_s: Floats, values: Floats, limit: float) -> float:
    """From when the size of the signal stays below the limit; infinite if it ends above."""
    outside = np.flatnonzero(~(np.abs(values) < limit))
    first = outside[-1] + 1 if outside.size else 0
    return float(t_s[first]) if first < len(t_s) else math.inf


def sign_changes(commands: Table, least_jump: float) -> int:
    """How often a command changes sign, by more than `least_jump`, in one tick."""
    before, after = commands[:-1], commands[1:]
    return int(np.sum((before * after < 0) & (np.abs(after - before) > least_jump)))


def reversals(gimbal_commands_rad_s: Table) -> int:
    return sign_changes(gimbal_commands_rad_s, _REVERSAL_RAD_S)


def frequency_rad_s(t_s: Floats, values: Floats) -> float:
    """Of an oscillation about zero, from its crossings."""
    at = np.flatnonzero(values[:-1] * values[1:] < 0)
    crossings_s = t_s[at] + np.diff(t_s)[at] * values[at] / (values[at] - values[at + 1])
    return math.pi / float(np.diff(crossings_s).mean())


def across(vectors: Table, axis: Floats) -> Floats:
    """The length of each vector's part normal to a unit axis."""
    return np.asarray(np.linalg.norm(np.cross(vectors, axis), axis=1))
