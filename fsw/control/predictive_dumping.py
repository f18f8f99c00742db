"""Dumps momentum in nearly the least time, from the orbit and the field ahead.

Rod i gives the inertial torque uᵢ gᵢ(t), with |uᵢ| ≤ 1 and gᵢ its full dipole × B. By the maximum
principle the fastest plan is uᵢ = −sign(p · gᵢ) for one constant costate p: of all directions, the
one whose momentum takes longest to remove. So planning is a search in two dimensions.
It is spread over ticks, and the last plan is flown meanwhile.
"""

import math

import numpy as np

from fsw.actuators import Actuators, planning_shares
from fsw.control.guidance import Guidance, goal_then
from fsw.interface.frames import Commands
from fsw.models.algebra import ZERO, Vec3, clip, cross, load, norm, perpendicular, store, unit
from fsw.models.orbit import orbit_state_n
from fsw.models.rotations import NO_ROTATION, Quat, rotate, unrotate
from fsw.models.sky import LOOKAHEAD_S, Sky, field_at_n_t
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct

_POINTS, _REPLAN_S = 120, 10.0
_POINTS_PER_SHARE, _ROD_CUTS_PER_SHARE = 4, 12  # What a microcontroller can do in a tick.
_SHORTEST_HORIZON_S = 600.0
_CUTS, _FIRST_RADIUS = 80, 20.0
_AIM, _RESUME = 0.97, 1.2  # Shares of the tolerance.
_SOFTNESS_T = 3e-7  # A rod passes through zero, not jumps, while its lever is under this field.


class DumpPlan(Struct):
    within_nms: float
    levers_n_t: Floats  # axis × B, for each point ahead and each rod.
    horizon_s: float = LOOKAHEAD_S
    costate_n: Vec3 = ZERO
    active: bool = False
    # The plan that is being made, from the state at `planned_t_s`.
    planned_t_s: float = -math.inf
    excess_n_nms: Vec3 = ZERO
    q_nb: Quat = NO_ROTATION  # At the last point that has been forecast.
    points: int = _POINTS
    cuts: int = _CUTS
    # The ellipse in which the costate lies.
    centre: Vec3 = ZERO
    first_axis: Vec3 = ZERO
    second_axis: Vec3 = ZERO


def build_dump_plan(within_nms: float, rods: int) -> DumpPlan:
    return DumpPlan(within_nms=within_nms, levers_n_t=np.zeros(_POINTS * rods * 3))


@kernel
def _begin(plan: DumpPlan, q_nb: Quat, excess_b_nms: Vec3, t_s: float) -> None:
    plan.planned_t_s, plan.q_nb, plan.points, plan.cuts = t_s, q_nb, 0, 0
    plan.excess_n_nms = rotate(q_nb, excess_b_nms)
    plan.centre = unit(plan.excess_n_nms)
    plan.first_axis = perpendicular(plan.centre) * _FIRST_RADIUS
    plan.second_axis = cross(plan.centre, plan.first_axis)


@kernel
def _forecast_point(plan: DumpPlan, actuators: Actuators, sky: Sky, guidance: Guidance) -> None:
    then_s = plan.planned_t_s + (plan.points + 0.5) * plan.horizon_s / _POINTS
    position_n_m, velocity_n_m_s = orbit_state_n(sky.ephemeris, then_s)
    plan.q_nb = goal_then(guidance, plan.q_nb, position_n_m, velocity_n_m_s, sky, then_s)[0]
    field_n_t = field_at_n_t(sky, position_n_m, then_s) * actuators.rod_duty
    for i, rod in enumerate(actuators.rods):
        lever_n_t = cross(rotate(plan.q_nb, rod.axis_b), field_n_t) if rod.healthy else ZERO
        store(plan.levers_n_t, 3 * (plan.points * len(actuators.rods) + i), lever_n_t)
    plan.points += 1


@kernel
def _share(costate: Vec3, lever_t: Vec3) -> float:
    return -clip((costate @ lever_t) * (1.0 / _SOFTNESS_T), 1.0)


@kernel
def _fly(plan: DumpPlan, actuators: Actuators, excess_n: Vec3, costate: Vec3) -> tuple[float, Vec3]:
    """How long until the momentum along the costate is within tolerance, and what is left then."""
    step_s, aim_nms = plan.horizon_s / _POINTS, _AIM * plan.within_nms
    for point in range(_POINTS):
        impulse_n = ZERO
        for i, rod in enumerate(actuators.rods):
            lever_n_t = load(plan.levers_n_t, 3 * (point * len(actuators.rods) + i))
            impulse_n += lever_n_t * (_share(costate, lever_n_t) * rod.max_dipole_am2 * step_s)
        over_nms, gain_nms = costate @ excess_n - aim_nms, -(costate @ impulse_n)
        if over_nms <= gain_nms:
            part = over_nms / gain_nms if over_nms > 0.0 else 0.0
            return (point + part) * step_s, excess_n + impulse_n * part
        excess_n += impulse_n
    return plan.horizon_s, excess_n


@kernel
def _cut(plan: DumpPlan, actuators: Actuators) -> None:
    """The ellipsoid method: what a costate leaves behind says on which side the best one lies."""
    costate, first, second = unit(plan.centre), plan.first_axis, plan.second_axis
    duration_s, left_n = _fly(plan, actuators, plan.excess_n_nms, costate)
    aside_n = left_n - costate * (costate @ left_n)
    a, b = first @ aside_n, second @ aside_n
    length, plan.cuts = math.hypot(a, b), plan.cuts + 1
    if plan.cuts == _CUTS or not length > 0.0:
        plan.costate_n, plan.cuts = costate, _CUTS
        plan.horizon_s = min(max(2.0 * duration_s, _SHORTEST_HORIZON_S), LOOKAHEAD_S)
        return
    across, along = (first * a + second * b) / length, (second * a - first * b) / length
    plan.centre += across / 3.0
    plan.first_axis, plan.second_axis = across * (2.0 / 3.0), along * math.sqrt(4.0 / 3.0)


@kernel
def plan_dump(
    plan: DumpPlan,
    actuators: Actuators,
    sky: Sky,
    guidance: Guidance,
    q_nb: Quat,
    excess_b_nms: Vec3,
    t_s: float,
) -> bool:
    """Keep the plan fresh. False while the momentum is too low to need one, or none is ready."""
    plan.active = norm(excess_b_nms) > plan.within_nms * (_AIM if plan.active else _RESUME)
    if not plan.active:
        plan.planned_t_s, plan.horizon_s = -math.inf, LOOKAHEAD_S
        plan.costate_n, plan.cuts = ZERO, _CUTS
        return False
    if plan.cuts == _CUTS and t_s - plan.planned_t_s >= _REPLAN_S:
        _begin(plan, q_nb, excess_b_nms, t_s)
    for _ in range(planning_shares(actuators)):
        if plan.points < _POINTS:
            for _ in range(_POINTS_PER_SHARE):
                _forecast_point(plan, actuators, sky, guidance)
        else:
            for _ in range(max(_ROD_CUTS_PER_SHARE // max(len(actuators.rods), 1), 1)):
                if plan.cuts < _CUTS:
                    _cut(plan, actuators)
    return norm(plan.costate_n) > 0.0


@kernel
def drive_rods_to_plan(
    plan: DumpPlan, actuators: Actuators, q_nb: Quat, field_b_t: Vec3, commands: Commands
) -> None:
    costate_b = unrotate(q_nb, plan.costate_n)
    for i, rod in enumerate(actuators.rods):
        if rod.healthy:
            share = _share(costate_b, cross(rod.axis_b, field_b_t))
            commands.dipole_am2[i] = share * rod.max_dipole_am2
