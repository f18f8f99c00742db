"""Planned recovery: find the gimbal sets that hold the momentum, and go to the best one.

Three gimbals can hold a given momentum in up to eight ways, each on its own branch. A failed
rotor hands its momentum over as it runs down, so a branch is judged along that whole path.
Momentum here is in units of one rotor's.
"""

import math

import numpy as np

from fsw.actuators import Actuators, planning_shares, stored_momentum_b_nms
from fsw.control.cmg_steering import singularity_measure
from fsw.devices.actuators import gimballed_axes
from fsw.models.algebra import (
    IDENTITY,
    NULL,
    ZERO,
    Mat3,
    Vec3,
    inverse,
    limit_norm,
    norm,
    outer,
    wrapped,
)
from fsw.models.rotations import from_rotation_vector, unrotate
from fsw.runtime.compiled import kernel
from fsw.runtime.lanes import copy_floats
from fsw.runtime.structs import Floats, Struct, Table

_STARTS = 65  # The present angles, and four for each of three gimbals.
_STEPS_PER_SHARE = 100  # Of the solver. That is what a microcontroller can do in a tick.
_SAME_BRANCH_RAD = 0.1
_SEARCH_STEPS, _TRACKING_STEPS, _PATH_POINTS = 30, 4, 40
HELD = 0.004  # A miss this small counts as holding the momentum.
_LOOK_AHEAD_S = 15.0  # Branches that meet at the moment of failure have parted by then.
_SMOOTHING_S, _FURTHEST_S = 1.0, 1500.0
_AMPLE_MEASURE = 0.4  # A better conditioned branch than this is not worth a move.
_REACH_STEP, _REACH_POINTS, _LEAST_MEASURE = 0.05, 30, 0.15


class CmgPlan(Struct):
    angles_rad: Floats  # Working space.
    branches_rad: Table  # The different sets that the starts have led to.
    tried: int = _STARTS
    found: int = 0
    judged: int = 0
    # The branch that is being judged.
    point: int = 0
    path_score: float = 0.0
    least_measure: float = 1.0
    first_score: float = 0.0
    first_measure: float = 0.0
    best: int = 0
    best_score: float = -math.inf
    measure: float = 0.0  # Of the chosen set.
    wanted_b: Vec3 = ZERO  # What the healthy modules must hold for the body to be at rest.
    total_b: Vec3 = ZERO  # Of the whole spacecraft. It turns in the body if the goal does.
    goal_rate_b_rad_s: Vec3 = ZERO


def build_cmg_plan(modules: int) -> CmgPlan:
    return CmgPlan(angles_rad=np.zeros(modules), branches_rad=np.zeros((_STARTS, modules)))


@kernel
def cluster_at(actuators: Actuators, angles_rad: Floats) -> tuple[Vec3, Mat3]:
    """The healthy modules' momentum and T Tᵀ at these angles."""
    momentum_b, gram = ZERO, NULL
    for i, cmg in enumerate(actuators.cmgs):
        if cmg.healthy:
            spin_b, cmg.trial_axis_b = gimballed_axes(
                cmg.gimbal_axis_b, cmg.zero_spin_axis_b, float(angles_rad[i])
            )
            momentum_b += spin_b
            gram += outer(cmg.trial_axis_b, cmg.trial_axis_b)
    return momentum_b, gram


@kernel
def solve_angles(
    actuators: Actuators, angles_rad: Floats, wanted_b: Vec3, steps: int
) -> tuple[float, float, int]:
    """Levenberg-Marquardt, in place. Returns the miss, the singularity measure, and the work."""
    momentum_b, gram = cluster_at(actuators, angles_rad)
    work = 1
    for _ in range(steps):
        miss_b = wanted_b - momentum_b
        if norm(miss_b) < 1e-5:
            break
        work += 1
        weights = inverse(gram + IDENTITY * (0.5 * norm(miss_b))) @ miss_b
        for i, cmg in enumerate(actuators.cmgs):
            if cmg.healthy:
                angles_rad[i] += cmg.trial_axis_b @ weights
        momentum_b, gram = cluster_at(actuators, angles_rad)
    return norm(wanted_b - momentum_b), singularity_measure(gram), work


@kernel
def _failed_b(actuators: Actuators) -> Vec3:
    return actuators.failed_momentum_b_nms / actuators.rotor_momentum_nms


@kernel
def _to_hold_b(actuators: Actuators, rate_b_rad_s: Vec3) -> Vec3:
    momentum_b_nms = actuators.inertia_kg_m2 @ rate_b_rad_s + actuators.cmg_momentum_b_nms
    return momentum_b_nms / actuators.rotor_momentum_nms - _failed_b(actuators)


@kernel
def begin_plan(
    plan: CmgPlan, actuators: Actuators, rate_b_rad_s: Vec3, goal_rate_b_rad_s: Vec3
) -> None:
    total_b_nms = actuators.inertia_kg_m2 @ rate_b_rad_s + stored_momentum_b_nms(actuators)
    plan.total_b, plan.goal_rate_b_rad_s = (
        total_b_nms / actuators.rotor_momentum_nms,
        goal_rate_b_rad_s,
    )
    plan.tried = plan.found = plan.judged = plan.point = plan.best = 0
    plan.best_score, plan.wanted_b = -math.inf, _to_hold_b(actuators, rate_b_rad_s)
    for cmg in actuators.cmgs:
        cmg.goal_rad = cmg.angle_rad


@kernel
def _handed_over(actuators: Actuators) -> float:
    """The share of the failed rotor's momentum at which the branches are told apart."""
    return 1.0 - math.exp(-actuators.rotor_decay_per_s * _LOOK_AHEAD_S)


@kernel
def _solve_for_start(plan: CmgPlan, actuators: Actuators, steps: int) -> tuple[float, float, int]:
    wanted_b = plan.wanted_b + _failed_b(actuators) * _handed_over(actuators)
    return solve_angles(actuators, plan.angles_rad, wanted_b, steps)


@kernel
def _apart_rad(first_rad: Floats, second_rad: Floats) -> float:
    apart_rad = 0.0
    for i in range(len(first_rad)):
        apart_rad = max(apart_rad, abs(wrapped(first_rad[i] - second_rad[i])))
    return apart_rad


@kernel
def _try_start(plan: CmgPlan, actuators: Actuators) -> int:
    """Keeps the branch that it leads to, if that is new. Returns the work."""
    digits = plan.tried - 1
    for i, cmg in enumerate(actuators.cmgs):
        plan.angles_rad[i] = cmg.angle_rad
        if cmg.healthy and plan.tried:
            plan.angles_rad[i] = (digits % 4 + 0.4 + 0.1 * i) * (0.5 * math.pi)
            digits = digits // 4 + 16 * (digits % 4)
    work, plan.tried = _solve_for_start(plan, actuators, _SEARCH_STEPS)[2], plan.tried + 1
    for branch in range(plan.found):
        if _apart_rad(plan.angles_rad, plan.branches_rad[branch]) < _SAME_BRANCH_RAD:
            return work
    copy_floats(plan.angles_rad, plan.branches_rad[plan.found], 0)
    plan.found += 1
    return work


@kernel
def _begin_branch(plan: CmgPlan, actuators: Actuators) -> int:
    copy_floats(plan.branches_rad[plan.judged], plan.angles_rad, 0)
    miss, plan.first_measure, work = _solve_for_start(plan, actuators, _TRACKING_STEPS)
    travel_rad = 0.0
    for i, cmg in enumerate(actuators.cmgs):
        travel_rad = max(travel_rad, abs(wrapped(plan.angles_rad[i] - cmg.angle_rad)))
    plan.first_score = -100.0 * miss - 0.2 * travel_rad
    plan.point, plan.path_score, plan.least_measure = 1, 0.0, 1.0
    return work


@kernel
def _follow_branch(plan: CmgPlan, actuators: Actuators) -> int:
    """One point more. Above all, how long it lasts; then how far it stays from singularity."""
    share, after_s = _handed_over(actuators), _FURTHEST_S * plan.point / _PATH_POINTS
    if actuators.rotor_decay_per_s > 0.0:
        share += (1.0 - share) * plan.point / _PATH_POINTS
        after_s = min(after_s, -math.log(max(1.0 - share, 1e-3)) / actuators.rotor_decay_per_s)
    turned_b = unrotate(from_rotation_vector(plan.goal_rate_b_rad_s * after_s), plan.total_b)
    wanted_b = plan.wanted_b + _failed_b(actuators) * share + turned_b - plan.total_b
    miss, measure, work = solve_angles(actuators, plan.angles_rad, wanted_b, 2 * _TRACKING_STEPS)
    if miss <= HELD:
        plan.least_measure = min(plan.least_measure, measure)
        plan.path_score += 1.0 if 2 * plan.point <= _PATH_POINTS else 0.05
        plan.path_score += 0.5 * min(plan.least_measure, _AMPLE_MEASURE)
    # One that is out of reach from the start goes on, since the run-down may bring it back.
    ended = plan.point == _PATH_POINTS or (miss > HELD and plan.path_score > 0.0)
    plan.point += 1
    if ended:
        if plan.first_score + plan.path_score > plan.best_score:
            plan.best_score = plan.first_score + plan.path_score
            plan.best, plan.measure = plan.judged, plan.first_measure
        plan.judged, plan.point = plan.judged + 1, 0
    return work


@kernel
def _search(plan: CmgPlan, actuators: Actuators) -> None:
    work = 0
    while work < _STEPS_PER_SHARE * planning_shares(actuators):
        if plan.tried < _STARTS:
            work += _try_start(plan, actuators)
        elif plan.judged == plan.found:
            return
        elif plan.point:
            work += _follow_branch(plan, actuators)
        else:
            work += _begin_branch(plan, actuators)


@kernel
def advance_plan(plan: CmgPlan, actuators: Actuators, rate_b_rad_s: Vec3, dt_s: float) -> bool:
    """Search a little more. Once that is done, keep the goals on the momentum and return true."""
    failed_b = _failed_b(actuators)
    total_b = unrotate(from_rotation_vector(rate_b_rad_s * dt_s), plan.wanted_b + failed_b)
    expected_b = total_b - failed_b * (1.0 - actuators.rotor_decay_per_s * dt_s)
    weight = dt_s / (dt_s + _SMOOTHING_S)
    plan.wanted_b = expected_b + (_to_hold_b(actuators, rate_b_rad_s) - expected_b) * weight
    if plan.tried < _STARTS or plan.judged < plan.found:
        _search(plan, actuators)
        return False
    copy_floats(plan.branches_rad[plan.best], plan.angles_rad, 0)
    solve_angles(actuators, plan.angles_rad, plan.wanted_b, _SEARCH_STEPS // 2)
    for i, cmg in enumerate(actuators.cmgs):
        cmg.goal_rad = plan.angles_rad[i]
    return True


@kernel
def branch_reach(plan: CmgPlan, actuators: Actuators, toward_b: Vec3) -> float:
    """How much more momentum the present branch can take in a direction before it nears its end."""
    for i, cmg in enumerate(actuators.cmgs):
        plan.angles_rad[i] = cmg.angle_rad
    now_b, gram = cluster_at(actuators, plan.angles_rad)
    before, step_b = singularity_measure(gram), limit_norm(toward_b, _REACH_STEP)
    for point in range(_REACH_POINTS):
        miss, measure, _ = solve_angles(
            actuators, plan.angles_rad, now_b + step_b * (point + 1.0), _TRACKING_STEPS
        )
        if miss > HELD or measure < min(before, _LEAST_MEASURE):
            share = max(before - _LEAST_MEASURE, 0.0) / max(before - measure, 1e-9)
            return _REACH_STEP * (point + (min(share, 1.0) if miss <= HELD else 0.0))
        before = measure
    return _REACH_STEP * _REACH_POINTS
