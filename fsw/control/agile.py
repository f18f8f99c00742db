"""A fast slew on CMGs: choose the gimbals' path, go to its foot, and fly a least-time profile."""

import math
from enum import IntEnum

import numpy as np

from fsw.actuators import Actuators, healthy_cmgs, planning_shares
from fsw.belief import Belief
from fsw.control.cmg_steering import cmg_capacity
from fsw.control.demands import say_slew_limit
from fsw.control.gimbal_path import (
    CANDIDATES,
    POINTS,
    GimbalPath,
    begin_path,
    begin_trial,
    build_gimbal_path,
    extend_trial,
    keep_trial,
    steer_along,
    stride_rad,
)
from fsw.control.guidance import Guidance
from fsw.control.magnetic import commanded_dipole_b_am2
from fsw.control.rearrangement import move_gimbals
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Commands, Mode
from fsw.models.algebra import ZERO, Vec3, cross, flag, norm, unit, wrapped
from fsw.models.rotations import from_rotation_vector, to_rotation_vector
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct, Table

_LEAST_RAD, _STILL_RAD_S = 1.0 * DEG, 0.3 * DEG
_GIMBAL_SHARE, _MOMENTUM_SHARE = 0.85, 0.96  # The rest is for corrections.
_PLACED_RAD, _LONGEST_PLACING_S, _LONGEST_SETTLING_S = 0.05, 10.0, 10.0
_STIFFNESS = 0.35  # The angle's gain over the rate's.
_HALVINGS = 24
# What a microcontroller can do in a tick, and what judging a path costs, in steps of the solver.
_STEPS_PER_SHARE, _JUDGING_STEPS = 140, 30


class Stage(IntEnum):
    IDLE = 0
    PLANNING = 1
    PLACING = 2
    FLYING = 3


class Agile(Struct):
    path: GimbalPath
    able_rad_s2: Floats  # Between each two rows of the path.
    kp_per_s: float
    stage: Stage = Stage.IDLE
    stage_s: float = 0.0
    tried: int = 0
    best_s: float = math.inf
    axis_b: Vec3 = ZERO
    row_rad_s: float = 0.0  # The rate that each row adds.
    heaviness: float = 1.0  # The inertia about the axis, over what the software was told.
    start_nms: Vec3 = ZERO
    remaining_rad: float = 0.0
    rate_rad_s: float = 0.0
    rising_rad_s2: float = 0.0


def build_agile(modules: int, kp_per_s: float) -> Agile:
    return Agile(path=build_gimbal_path(modules), able_rad_s2=np.zeros(POINTS), kp_per_s=kp_per_s)


@kernel
def begin_agile(agile: Agile, actuators: Actuators, guidance: Guidance, rate_b_rad_s: Vec3) -> None:
    """It is used from rest, if the rate limit asks for more than lies inside the singularities."""
    axis_b, relative = unit(guidance.error_b_rad), rate_b_rad_s - guidance.frame_rate_b_rad_s
    fit = actuators.use_cmgs and healthy_cmgs(actuators) > 3 and norm(relative) < _STILL_RAD_S
    if (
        fit
        and norm(guidance.error_b_rad) > _LEAST_RAD
        and cmg_capacity(actuators, axis_b, relative)[0] < guidance.max_rate_rad_s
    ):
        per_rate_b = actuators.inertia_kg_m2 @ axis_b
        begin_path(agile.path, actuators, -unit(per_rate_b))
        begin_trial(agile.path, actuators, 0)
        agile.stage, agile.tried, agile.best_s, agile.axis_b = Stage.PLANNING, 0, math.inf, axis_b
        agile.row_rad_s = agile.path.stride * actuators.rotor_momentum_nms / norm(per_rate_b)


@kernel
def _rate_the_path(
    agile: Agile, actuators: Actuators, guidance: Guidance, rows: Table, top: int
) -> None:
    for point in range(top):
        rows_per_s = _GIMBAL_SHARE * actuators.max_gimbal_rate_rad_s / stride_rad(rows, point)
        agile.able_rad_s2[point] = min(
            rows_per_s * agile.row_rad_s, guidance.max_acceleration_rad_s2
        )


@kernel
def _stopping(agile: Agile, rate_rad_s: float, top: int) -> tuple[float, float]:
    """The angle and the time in which this rate can be taken out."""
    angle_rad = time_s = 0.0
    for point in range(top):
        low = point * agile.row_rad_s
        if low >= rate_rad_s:
            break
        high = min(low + agile.row_rad_s, rate_rad_s)
        row_s = (high - low) / agile.able_rad_s2[point]
        angle_rad, time_s = angle_rad + 0.5 * (high + low) * row_s, time_s + row_s
    return angle_rad, time_s


@kernel
def _fastest_rad_s(
    agile: Agile, top: int, angle_rad: float, lead_s: float, most_rad_s: float
) -> float:
    """The highest rate that can be held for `lead_s` and then stopped, within this angle."""
    rate_rad_s, step_rad_s = (
        0.0,
        min(most_rad_s, _MOMENTUM_SHARE * top * agile.row_rad_s / agile.heaviness),
    )
    for _ in range(_HALVINGS):
        step_rad_s *= 0.5
        tried_rad_s = rate_rad_s + step_rad_s
        if _stopping(agile, tried_rad_s, top)[0] + lead_s * tried_rad_s <= angle_rad:
            rate_rad_s = tried_rad_s
    return rate_rad_s


@kernel
def _judge_trial(agile: Agile, actuators: Actuators, guidance: Guidance) -> None:
    """Keeps the path on which the slew is soonest over, counting the move to its foot."""
    path, angle_rad = agile.path, norm(guidance.error_b_rad)
    top, placing_rad = path.trial_top, 0.0
    _rate_the_path(agile, actuators, guidance, path.trial_rad, top)
    peak_rad_s = _fastest_rad_s(agile, top, 0.5 * angle_rad, 0.0, guidance.max_rate_rad_s)
    ramp_rad, ramp_s = _stopping(agile, peak_rad_s, top)
    for i, cmg in enumerate(actuators.cmgs):
        placing_rad = max(placing_rad, abs(wrapped(path.trial_rad[0, i] - cmg.angle_rad)))
    time_s = 2.0 * ramp_s + 2.0 * placing_rad / actuators.max_gimbal_rate_rad_s
    time_s += (angle_rad - 2.0 * ramp_rad) / max(peak_rad_s, 1e-12)
    if top and time_s < agile.best_s:
        agile.best_s = time_s
        keep_trial(path)


@kernel
def _plan(agile: Agile, actuators: Actuators, guidance: Guidance, events: EventQueue) -> None:
    path, angle_rad, work = agile.path, norm(guidance.error_b_rad), 0
    agile.heaviness = 1.0
    while agile.tried < CANDIDATES and work < _STEPS_PER_SHARE * planning_shares(actuators):
        if path.trial_point >= 0:
            work += extend_trial(path, actuators, agile.tried)
        else:
            _judge_trial(agile, actuators, guidance)
            work, agile.tried = work + _JUDGING_STEPS, agile.tried + 1
            begin_trial(path, actuators, agile.tried)
    if agile.tried < CANDIDATES:
        return
    if not path.top:
        agile.stage = Stage.IDLE
        say_slew_limit(guidance, actuators, guidance.frame_rate_b_rad_s, events)
        return
    agile.stage, agile.stage_s = Stage.PLACING, 0.0
    _rate_the_path(agile, actuators, guidance, path.angles_rad, path.top)
    for i, cmg in enumerate(actuators.cmgs):
        cmg.goal_rad = path.angles_rad[0, i]
    peak_rad_s = _fastest_rad_s(agile, path.top, 0.5 * angle_rad, 0.0, guidance.max_rate_rad_s)
    limit = (
        Event.SLEW_SHORT
        if agile.able_rad_s2[0] >= guidance.max_acceleration_rad_s2
        else Event.SLEW_TORQUE
    )
    if peak_rad_s > 0.999 * guidance.max_rate_rad_s:
        limit = Event.SLEW_RATE
    elif peak_rad_s > 0.999 * _MOMENTUM_SHARE * path.top * agile.row_rad_s:
        limit = Event.SLEW_MOMENTUM
    post(events, limit, angle_rad / DEG, peak_rad_s / DEG, 0.0)


@kernel
def _profile(agile: Agile, guidance: Guidance, dt_s: float) -> float:
    """Move the reference on by one tick, and return its acceleration."""
    top, before = agile.path.top, agile.rate_rad_s
    point = min(int(before / agile.row_rad_s), top - 1)
    left_rad = agile.remaining_rad - 0.5 * before * dt_s
    after = _fastest_rad_s(agile, top, left_rad, 0.5 * dt_s, guidance.max_rate_rad_s)
    agile.rate_rad_s = after = min(after, before + agile.able_rad_s2[point] * dt_s)
    agile.remaining_rad = left_rad - 0.5 * after * dt_s if after else 0.0
    return (after - before) / dt_s


@kernel
def _torque_b_nm(
    agile: Agile, actuators: Actuators, guidance: Guidance, rate_b_rad_s: Vec3
) -> Vec3:
    """Follows the reference as the gimbals' lag will show it."""
    axis_b, inertia, lag_s = agile.axis_b, actuators.inertia_kg_m2, actuators.gimbal_lag_s
    relative_b_rad_s, per_rate_b = rate_b_rad_s - guidance.frame_rate_b_rad_s, inertia @ axis_b
    taken_nms = (agile.start_nms - actuators.cmg_momentum_b_nms) @ unit(per_rate_b)
    told_nms = (inertia @ relative_b_rad_s) @ unit(per_rate_b)
    if told_nms > 0.5 * actuators.rotor_momentum_nms:
        agile.heaviness = min(max(taken_nms / told_nms, 0.6), 1.6)
    behind = from_rotation_vector(axis_b * -(agile.remaining_rad + lag_s * agile.rate_rad_s))
    error_b_rad = to_rotation_vector(from_rotation_vector(guidance.error_b_rad) * behind)
    slip_b_rad_s = axis_b * (agile.rate_rad_s - lag_s * agile.rising_rad_s2) - relative_b_rad_s
    agile.rising_rad_s2 = _profile(agile, guidance, actuators.period_s)
    wanted = (slip_b_rad_s + error_b_rad * (_STIFFNESS * agile.kp_per_s)) * agile.kp_per_s
    wanted += axis_b * agile.rising_rad_s2 + cross(guidance.frame_rate_b_rad_s, relative_b_rad_s)
    wanted += guidance.frame_acceleration_b_rad_s2 * flag(guidance.goal == Mode.TRACK)
    momentum_b_nms = inertia @ rate_b_rad_s * agile.heaviness + actuators.cmg_momentum_b_nms
    return inertia @ wanted * agile.heaviness + cross(
        rate_b_rad_s, momentum_b_nms + actuators.wheel_momentum_b_nms
    )


@kernel
def fly_agile(
    agile: Agile,
    actuators: Actuators,
    guidance: Guidance,
    belief: Belief,
    commands: Commands,
    events: EventQueue,
) -> None:
    rate_b_rad_s, dipole_b_am2 = belief.rate_b_rad_s, commanded_dipole_b_am2(actuators, commands)
    outside_b_nm = belief.disturbance_b_nm + cross(dipole_b_am2, belief.field_b_t)
    # The usual law may have to take over at any moment.
    guidance.slew_rate_b_rad_s = rate_b_rad_s - guidance.frame_rate_b_rad_s
    if agile.stage == Stage.PLANNING:
        _plan(agile, actuators, guidance, events)
    agile.stage_s += actuators.period_s
    if agile.stage == Stage.PLACING:
        placed = move_gimbals(actuators, actuators.period_s, commands) < _PLACED_RAD
        if placed or agile.stage_s > _LONGEST_PLACING_S:
            agile.stage, agile.axis_b = Stage.FLYING, unit(guidance.error_b_rad)
            agile.remaining_rad, agile.rate_rad_s, agile.rising_rad_s2 = (
                norm(guidance.error_b_rad),
                0.0,
                0.0,
            )
            agile.start_nms = (
                actuators.cmg_momentum_b_nms + actuators.inertia_kg_m2 @ guidance.slew_rate_b_rad_s
            )
    if agile.stage == Stage.FLYING:
        actuators.asked_b_nm = _torque_b_nm(agile, actuators, guidance, rate_b_rad_s) - outside_b_nm
        steer_along(agile.path, actuators, actuators.asked_b_nm, commands)
        agile.stage_s *= agile.remaining_rad == 0.0
        if agile.stage_s > _LONGEST_SETTLING_S:
            agile.stage = Stage.IDLE
