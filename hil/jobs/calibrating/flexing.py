"""What flexible panels add to the balance of momentum.

Well below their frequency they bend in step with the body's acceleration, and so carry the momentum
−F d²ω/dt². A fit without F takes that for more inertia. Their ringing follows no such law, so the
windows must be long and smooth enough to average it away.
"""

from typing import NamedTuple

import numpy as np

from hil.jobs.calibrating.evidence import Evidence
from hil.jobs.calibrating.findings import six_of
from hil.jobs.calibrating.solver import Term

FLEX = "flex_kg_m2_s2"
_LEAST_PERIODS = 1.5  # Ringing is then cut 400 times, even at 0.6 of the described frequency.


class Flexing(NamedTuple):
    term: Term  # F, which is symmetric.
    least_span_s: float


def flexing_of(evidence: Evidence) -> Flexing | None:
    # The panels flew even if the software was not told of them.
    vehicle = evidence.vehicle if evidence.vehicle.panels else evidence.scenario
    if not vehicle.panels:
        return None
    bends = np.array([mode.momentum_b / mode.frequency_rad_s for mode in vehicle.flexible_modes()])
    flex = bends.T @ bends
    term = Term(six_of(flex), np.trace(flex))
    return Flexing(term, _LEAST_PERIODS / min(vehicle.panels.frequency_hz))
