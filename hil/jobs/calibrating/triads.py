"""The scale and alignment of a three-axis sensor, as unknowns and as findings."""

from typing import Any

import numpy as np

from fsw.devices.sensor import Unit
from fsw.runtime.structs import Floats, Table
from hil.jobs.calibrating.attitude import turn_of
from hil.jobs.calibrating.findings import (
    ALIGNMENT,
    SCALE,
    SYMMETRIC,
    Finding,
    judge,
    place_of,
    six_of,
    symmetric,
)
from hil.jobs.calibrating.solver import Solution, Term, Values

LATENCY = "latency_s"
ALIGNMENT_DOUBT_DEG, WORST_ALIGNMENT_DEG = 3.0, 0.5
UNTOLD_LATENCY = Term(0.0, 0.2)


class Gain:
    """Only the scale's symmetric part is free, because the rest is a turn."""

    def __init__(self, unit: Unit, scale_doubt: float, alignment_doubt_deg: float) -> None:
        sensor: Any = unit.sensor
        self._place, self._axes_b = place_of(unit), np.array(sensor.own_axes_b())
        self._believed = six_of(sensor.scale)
        self._skew = np.array(sensor.scale) - symmetric(self._believed)
        self.terms = {
            SCALE: Term(self._believed, scale_doubt),
            ALIGNMENT: Term(sensor.misalignment_deg, alignment_doubt_deg),
        }

    def scale(self, six: Floats) -> Table:
        return np.asarray(symmetric(six) + self._skew)

    def matrix_b(self, values: Values) -> Table:
        """From the true vector to the reading."""
        turn = turn_of(values.get(ALIGNMENT, self.terms[ALIGNMENT].believed)).as_matrix()
        return np.asarray(self._axes_b.T @ self.scale(values[SCALE]) @ self._axes_b @ turn.T)

    def findings(self, solution: Solution, worst: float, why_not: str) -> list[Finding]:
        """The matrix; or three gains, with the coupling as it was; or neither."""
        whole = judge(solution, self._place, SCALE, worst, why_not, SYMMETRIC, symmetric)
        if whole.value is not None:
            return [whole._replace(value=whole.value + self._skew)]
        if not whole.parts.keys() >= set(SYMMETRIC[:3]):
            return [whole]
        gains = np.append(solution.values[SCALE][:3], self._believed[3:])
        return [
            Finding(self._place, SCALE, self.scale(gains), solution.sigmas[SCALE][:3]),
            Finding(self._place, "scale, between axes", why_not="too few directions were seen"),
        ]
