"""The body rate that each mode asks for, within what the actuators can give."""

import math

from fsw.actuators import Actuators, healthy_cmgs
from fsw.control.cmg_planning import CmgPlan, branch_reach
from fsw.control.cmg_steering import cmg_capacity
from fsw.control.guidance import Guidance, steer
from fsw.control.wheels import empty_wheels_rate_rad_s, wheel_capacity
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import X_AXIS, Y_AXIS, Z_AXIS, ZERO, Vec3, norm, perpendicular, unit
from fsw.models.rotations import from_rotation_vector, rotate
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel

_USABLE_REACH, _LEAST_REACH, _REACH_SMOOTHING_S = 0.7, 0.02, 3.0
_SEARCH_AXES = (X_AXIS, Y_AXIS, Z_AXIS)
_SPENT_SHARE, _LEFT_ALONE_RAD = 0.1, 5.0 * DEG
_LEAST_SLEW_RAD = 1.0 * DEG  # That is worth an event.
_SEARCH_LEG_RAD = 3.2
_WAIT_BEFORE_SEARCH_S = 10.0
_GOLDEN_ANGLE_RAD = 1.2  # Of half a turn: no two circles fall close together.


@kernel
def capacity(actuators: Actuators, axis_b: Vec3, rate_b_rad_s: Vec3) -> tuple[float, float]:
    """The rate and the acceleration about `axis_b` that the actuators in use can give."""
    if actuators.use_cmgs:
        return cmg_capacity(actuators, axis_b, rate_b_rad_s)
    return wheel_capacity(actuators, axis_b, rate_b_rad_s)


@kernel
def sun_search_rate_b_rad_s(guidance: Guidance, actuators: Actuators, searched_s: float) -> Vec3:
    """Whole turns that each sweep the Sun axis round a new great circle."""
    if searched_s < _WAIT_BEFORE_SEARCH_S or guidance.search_rate_rad_s == 0.0:
        return ZERO
    rate_rad_s = max(guidance.search_rate_rad_s, 0.7 * guidance.max_rate_rad_s)
    if not actuators.use_cmgs:
        for axis_b in _SEARCH_AXES:
            rate_rad_s = min(rate_rad_s, 0.5 * empty_wheels_rate_rad_s(actuators, axis_b))
    turns = int((searched_s - _WAIT_BEFORE_SEARCH_S) * rate_rad_s / math.tau)
    twist = from_rotation_vector(guidance.sun_axis_b * (turns * _GOLDEN_ANGLE_RAD))
    return rotate(twist, perpendicular(guidance.sun_axis_b)) * rate_rad_s


@kernel
def search_rate_b_rad_s(guidance: Guidance, in_mode_s: float) -> Vec3:
    """Half a turn about each axis in turn, until a sensor finds what it needs."""
    searching_s = in_mode_s - _WAIT_BEFORE_SEARCH_S
    if searching_s < 0.0:
        return ZERO
    rate_rad_s = guidance.search_rate_rad_s
    return _SEARCH_AXES[int(searching_s * rate_rad_s / _SEARCH_LEG_RAD) % 3] * rate_rad_s


@kernel
def _rate_on_branch_rad_s(
    guidance: Guidance, plan: CmgPlan, actuators: Actuators, axis_b: Vec3, rate_b_rad_s: Vec3
) -> float:
    """Three CMGs cannot pass a singularity, so a slew is kept slow enough to stop short of one."""
    per_rate_b = actuators.inertia_kg_m2 @ axis_b / actuators.rotor_momentum_nms
    reach = branch_reach(plan, actuators, -unit(per_rate_b))
    able_rad_s = _USABLE_REACH * (max(axis_b @ rate_b_rad_s, 0.0) + reach / norm(per_rate_b))
    weight = actuators.period_s / (actuators.period_s + _REACH_SMOOTHING_S)
    guidance.branch_rate_rad_s += (able_rad_s - guidance.branch_rate_rad_s) * weight
    return max(guidance.branch_rate_rad_s, _LEAST_REACH / norm(per_rate_b))


@kernel
def spare_loose_gimbals(actuators: Actuators, wanted_b: Vec3) -> Vec3:
    """Less what lies along the torque axis of a rotor that spins on a free gimbal.

    A push about that axis only swings the gimbal, and moves momentum that the others must hold.
    """
    for cmg in actuators.cmgs:
        rotor_nms = actuators.rotor_inertia_kg_m2 * cmg.rotor_speed_rad_s
        if cmg.loose and rotor_nms > _SPENT_SHARE * actuators.rotor_momentum_nms:
            wanted_b -= cmg.torque_axis_b * (cmg.torque_axis_b @ wanted_b)
    return wanted_b


@kernel
def say_slew_limit(
    guidance: Guidance, actuators: Actuators, rate_b_rad_s: Vec3, events: EventQueue
) -> None:
    angle_rad, axis_b = norm(guidance.error_b_rad), unit(guidance.error_b_rad)
    if angle_rad < _LEAST_SLEW_RAD:
        return
    relative_b_rad_s = rate_b_rad_s - guidance.frame_rate_b_rad_s
    able_rad_s, able_rad_s2 = capacity(actuators, axis_b, relative_b_rad_s)
    held_rad_s = min(able_rad_s, guidance.max_rate_rad_s)
    peak_rad_s = math.sqrt(angle_rad * min(able_rad_s2, guidance.max_acceleration_rad_s2))
    limit = (
        Event.SLEW_TORQUE if able_rad_s2 < guidance.max_acceleration_rad_s2 else Event.SLEW_SHORT
    )
    if held_rad_s < peak_rad_s:
        limit = Event.SLEW_MOMENTUM if able_rad_s < guidance.max_rate_rad_s else Event.SLEW_RATE
    post(events, limit, angle_rad / DEG, min(held_rad_s, peak_rad_s) / DEG, 0.0)


@kernel
def pointing_demand(
    guidance: Guidance, plan: CmgPlan, actuators: Actuators, rate_b_rad_s: Vec3
) -> tuple[Vec3, Vec3]:
    """The body rate to fly, and the acceleration that it takes."""
    axis_b = unit(guidance.error_b_rad) if norm(guidance.error_b_rad) > 0.0 else X_AXIS
    relative_b_rad_s = rate_b_rad_s - guidance.frame_rate_b_rad_s
    able_rad_s, able_rad_s2 = capacity(actuators, axis_b, relative_b_rad_s)
    on_three_cmgs = actuators.use_cmgs and healthy_cmgs(actuators) == 3
    if on_three_cmgs and norm(guidance.error_b_rad) > guidance.arrived_rad:
        able_rad_s = _rate_on_branch_rad_s(guidance, plan, actuators, axis_b, relative_b_rad_s)
    acceleration = steer(guidance, able_rad_s, able_rad_s2, actuators.period_s)
    slew_b_rad_s = guidance.slew_rate_b_rad_s
    if norm(guidance.error_b_rad) < _LEFT_ALONE_RAD:
        slew_b_rad_s = spare_loose_gimbals(actuators, slew_b_rad_s)
    return guidance.frame_rate_b_rad_s + slew_b_rad_s, acceleration
