"""What a fit has shown of one key of a scenario, or why it has not."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fsw.devices.sensor import Unit
from fsw.devices.signals import XYZ
from fsw.runtime.structs import Floats, Table
from hil.jobs.calibrating.solver import Solution

SCALE, ALIGNMENT = "scale", "misalignment_deg"
SYMMETRIC = ("xx", "yy", "zz", "xy", "xz", "yz")
ANGLES = ("roll", "pitch", "yaw")
_ROWS, _COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
_PLAIN_SIGMAS = 5.0  # A change of so many σ is worth having, however large σ is.
_LEAST_GAIN = 3.0  # The data must narrow the doubt so many times, or the value is the prior's.
_WILD_DOUBTS = 6.0


class Place(NamedTuple):
    """A table of a scenario, and which of them if there are several."""

    table: str
    index_: int | None = None

    def __str__(self) -> str:
        return self.table if self.index_ is None else f"{self.table}[{self.index_}]"


class Finding(NamedTuple):
    place: Place
    key: str
    value: Any = None  # As a scenario has it, or None if the data cannot show it all.
    sigma: Any = None
    why_not: str = ""
    parts: Mapping[str, tuple[float, float]] = {}  # Value and σ of those shown, if not all are.
    caveat: str = ""
    why_wide: str = ""  # If its σ is mostly the doubt of something else.


def place_of(unit: Unit) -> Place:
    return Place(unit.kind.name, None if unit.alone else unit.number - 1)


def symmetric(six: Floats) -> Table:
    matrix = np.zeros((3, 3))
    matrix[_ROWS, _COLUMNS] = matrix[_COLUMNS, _ROWS] = six
    return matrix


def six_of(matrix: Any) -> Floats:
    return np.asarray(0.5 * (np.array(matrix) + np.transpose(matrix))[_ROWS, _COLUMNS])


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _is_wild(solution: Solution, key: str) -> bool:
    """Axes may be described very wrongly, so a sharp fit of them is believed however far off."""
    term = solution.terms[key]
    far = np.abs(solution.values[key] - np.ravel(term.believed)) > _WILD_DOUBTS * term.doubt
    sharp = key in (SCALE, ALIGNMENT) and np.all(solution.sigmas[key] < 0.1 * term.doubt)
    return bool(far.any() and not sharp)


def judge(
    solution: Solution,
    place: Place,
    key: str,
    worst: Any,
    why_not: str,
    parts: Sequence[str] = XYZ,
    shape: Callable[[Floats], Any] = np.asarray,
) -> Finding:
    """The term `key` is shown if each σ is under `worst`. `why_not` may name the hidden {parts}."""
    term, value, sigma = solution.terms[key], solution.values[key], solution.sigmas[key]
    change, narrowed = np.abs(value - np.ravel(term.believed)), sigma * _LEAST_GAIN < term.doubt
    if any(_is_wild(solution, name) for name in {key, SCALE, ALIGNMENT} & set(solution.terms)):
        advice = "the fit is too far from what was described; check the axes, units and health"
        return Finding(place, key, why_not=advice)
    shown = narrowed & (sigma < np.maximum(worst, np.max(change * narrowed) / _PLAIN_SIGMAS))
    if shown.all():
        return Finding(place, key, shape(value), shape(sigma))
    hidden = [part for part, seen in zip(parts, shown, strict=True) if not seen]
    axes = [part[0] for part in hidden if part in SYMMETRIC[:3]]
    known = {parts[i]: (float(value[i]), float(sigma[i])) for i in np.flatnonzero(shown).tolist()}
    return Finding(place, key, why_not=why_not.format(parts=listed(axes or hidden)), parts=known)
