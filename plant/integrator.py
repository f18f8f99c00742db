"""Carries the state across one tick by classical Runge-Kutta."""

import math

from fsw.models.algebra import load, norm, trace
from fsw.models.compiled import kernel
from fsw.models.rotations import normalised
from fsw.models.structs import Floats, Struct
from plant.actuators.cmg import cmg_decay_per_s, cmg_relative_rates
from plant.actuators.wheel import wheel_decay_per_s
from plant.burn import thrust_b_n
from plant.dynamics import MOMENTUM_SLOT, Dynamics, attitude, derivative, store_attitude
from plant.pendulum import bob_pace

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
    compliance = trace(dynamics.compliance)
    momentum_nms = norm(load(solver.state, MOMENTUM_SLOT))
    fastest_rad_s = max(norm(dynamics.rate_b_rad_s), momentum_nms * compliance / 3.0)
    decay_per_s = dynamics.damper.coefficient_nm_s * compliance
    for wheel in dynamics.wheels:
        decay_per_s = max(decay_per_s, wheel_decay_per_s(wheel))
    for cmg in dynamics.cmgs:
        gimbal_rad_s, rotor_rad_s = cmg_relative_rates(cmg, solver.state, dynamics.rate_b_rad_s)
        fastest_rad_s = max(fastest_rad_s, abs(gimbal_rad_s), abs(cmg.rate_command_rad_s))
        decay_per_s = max(decay_per_s, 2.0 * cmg_decay_per_s(cmg))
        if cmg.gimbal_free:
            rotor_nms = abs(cmg.rotor_inertia_kg_m2 * rotor_rad_s)
            stiffness = rotor_nms * (rotor_nms * compliance + norm(dynamics.rate_b_rad_s))
            fastest_rad_s = max(fastest_rad_s, math.sqrt(stiffness / cmg.gimbal_inertia_kg_m2))
    for bob in dynamics.bobs:
        thrust_m_s2 = norm(thrust_b_n(dynamics.motor)) / dynamics.motor.mass_kg
        swing_rad_s, drag_per_s = bob_pace(
            bob, norm(dynamics.rate_b_rad_s), thrust_m_s2, compliance
        )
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
