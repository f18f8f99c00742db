"""Carries the state across one tick by classical Runge-Kutta."""

import math

from fsw.models.algebra import load, norm, trace
from fsw.models.rotations import normalised
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct
from plant.dynamics import MOMENTUM_SLOT, Dynamics, attitude, derivative, store_attitude
from plant.torquers.rods import mean_dipole_b_am2

MAX_STEPS_PER_TICK = 100_000
_STAGE_OFFSETS = (0.0, 0.5, 0.5, 1.0)
_STAGE_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


class RungeKutta(Struct):
    max_step_s: float
    max_step_rad: float
    state: Floats
    trial: Floats
    change: Floats
    total: Floats


@kernel
def _steps_per_s(solver: RungeKutta, dynamics: Dynamics) -> float:
    """Enough to follow the fastest motion, and at least one for each time constant."""
    hub, momentum_nms = dynamics.hub, norm(load(solver.state, MOMENTUM_SLOT))
    fastest_rad_s = max(norm(hub.rate_b_rad_s), momentum_nms * trace(hub.compliance) / 3.0)
    decay_per_s = dynamics.damper.coefficient_nm_s * trace(hub.compliance)
    for part in dynamics.parts:
        swing_rad_s, drag_per_s = part.pace(hub, solver.state)
        fastest_rad_s, decay_per_s = max(fastest_rad_s, swing_rad_s), max(decay_per_s, drag_per_s)
    return max(fastest_rad_s / solver.max_step_rad, decay_per_s, 1.0 / solver.max_step_s)


@kernel
def integrate(solver: RungeKutta, dynamics: Dynamics) -> bool:
    """Returns false, with the state untouched, if the motion is too fast to follow."""
    wanted = dynamics.period_s * _steps_per_s(solver, dynamics)
    if not wanted <= MAX_STEPS_PER_TICK:
        return False
    steps = max(1, math.ceil(wanted - 1e-9))
    step_s = dynamics.period_s / steps
    state, trial, change, total = solver.state, solver.trial, solver.change, solver.total
    for step in range(steps):
        dynamics.rod_dipole_b_am2 = mean_dipole_b_am2(
            dynamics.rods, step / steps, (step + 1) / steps
        )
        for stage in range(4):
            offset = _STAGE_OFFSETS[stage]
            for i in range(len(state)):
                trial[i] = state[i] + offset * step_s * change[i]
            derivative(dynamics, trial, 1.0 - (step + offset) / steps, change)
            for i in range(len(state)):
                total[i] += _STAGE_WEIGHTS[stage] * change[i]
        for i in range(len(state)):
            state[i] += step_s * total[i]
            total[i] = 0.0
        store_attitude(state, normalised(attitude(state)))
    return True
