"""From a pointing goal to the body rate that reaches it within the slew limits."""

import math
from datetime import datetime

from fsw.actuators import Means
from fsw.control.tracking import Tracking, build_tracking, track, track_then
from fsw.interface.frames import Mode
from fsw.models.algebra import ZERO, Vec3, limit_norm, norm, unit, vector
from fsw.models.goals import GoalFrames, site_at_n_m, target_frame
from fsw.models.rotations import (
    Quat,
    conjugate,
    from_roll_pitch_yaw,
    to_rotation_vector,
    turn_between,
    unrotate,
)
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import Pointing

# Braking is planned on part of the acceleration, leaving the rest to correct with.
_BRAKING_SHARE = 0.7
_ARRIVED_DEG = {Means.FULL: 0.05, Means.BIAS: 1.0, Means.RODS: 15.0}
_PASSING_RAD_S = 0.1 * DEG
_MOST_EASING, _EASING_TIME_CONSTANTS = 40.0, 15.0


class Guidance(Struct):
    goal: Mode  # STANDBY when there is none.
    frames: GoalFrames
    tracking: Tracking
    target_q: Quat
    sun_axis_b: Vec3
    gain_per_s: float
    max_rate_rad_s: float
    max_acceleration_rad_s2: float
    arrived_rad: float
    passing_rad_s: float  # At this rate, the rods could not stop it at the goal.
    search_rate_rad_s: float
    eases: bool  # A default threshold widens if noise keeps it out of reach.
    near_s: float = 0.0
    error_b_rad: Vec3 = ZERO
    frame_rate_b_rad_s: Vec3 = ZERO
    frame_acceleration_b_rad_s2: Vec3 = ZERO  # Of the goal `track` alone.
    slew_rate_b_rad_s: Vec3 = ZERO
    branch_rate_rad_s: float = 0.0  # The most that three CMGs allow, smoothed.


def build_guidance(
    settings: Pointing, epoch: datetime, gain_per_s: float, means: Means
) -> Guidance:
    return Guidance(
        goal=Mode.STANDBY if settings.goal == "none" else Mode[settings.goal.upper()],
        frames=settings.frames(epoch),
        tracking=build_tracking(settings),
        target_q=from_roll_pitch_yaw(settings.target_deg),
        sun_axis_b=unit(vector(settings.sun_axis_b)),
        gain_per_s=gain_per_s,
        max_rate_rad_s=settings.max_rate_deg_s * DEG,
        max_acceleration_rad_s2=settings.max_acceleration_deg_s2 * DEG,
        arrived_rad=(settings.arrived_deg or _ARRIVED_DEG[means]) * DEG,
        eases=settings.arrived_deg is None and means == Means.FULL,
        passing_rad_s=_PASSING_RAD_S if means == Means.RODS else math.inf,
        search_rate_rad_s=settings.search_rate_deg_s * DEG,
    )


@kernel
def attitude_error_b_rad(q_nb: Quat, goal_q_nb: Quat) -> Vec3:
    """The shortest turn from the attitude to the goal."""
    return to_rotation_vector(conjugate(q_nb) * goal_q_nb)


@kernel
def aim(guidance: Guidance, q_nb: Quat, sky: Sky) -> None:
    """Find the error from the goal, and how fast the goal itself turns."""
    guidance.frame_rate_b_rad_s = ZERO
    if guidance.goal == Mode.SUN:
        guidance.error_b_rad = turn_between(guidance.sun_axis_b, unrotate(q_nb, sky.sun_n))
        return
    if guidance.goal == Mode.TRACK:
        goal_q, rate_n_rad_s, acceleration_n_rad_s2 = track(guidance.tracking, guidance.frames, sky)
        guidance.error_b_rad = attitude_error_b_rad(q_nb, goal_q)
        guidance.frame_rate_b_rad_s = unrotate(q_nb, rate_n_rad_s)
        guidance.frame_acceleration_b_rad_s2 = unrotate(q_nb, acceleration_n_rad_s2)
        return
    nadir = guidance.goal == Mode.NADIR
    frame_q, rate_n_rad_s = target_frame(
        guidance.frames, nadir, sky.position_n_m, sky.velocity_n_m_s
    )
    guidance.error_b_rad = attitude_error_b_rad(q_nb, frame_q * guidance.target_q)
    guidance.frame_rate_b_rad_s = unrotate(q_nb, rate_n_rad_s)


@kernel
def goal_then(
    guidance: Guidance, now_q: Quat, position_n_m: Vec3, velocity_n_m_s: Vec3, sky: Sky, t_s: float
) -> tuple[Quat, Vec3]:
    """The goal's attitude and body rate at another place on the orbit, given the goal now."""
    if guidance.goal == Mode.TRACK:
        site_n_m = site_at_n_m(guidance.frames, t_s)
        goal_q, rate_n_rad_s = track_then(
            guidance.tracking, site_n_m, position_n_m, velocity_n_m_s, sky.sun_n
        )
        return goal_q, unrotate(goal_q, rate_n_rad_s)
    if guidance.goal != Mode.NADIR:
        return now_q, ZERO
    frame_q, rate_n_rad_s = target_frame(guidance.frames, True, position_n_m, velocity_n_m_s)
    return frame_q * guidance.target_q, unrotate(frame_q * guidance.target_q, rate_n_rad_s)


@kernel
def aim_by_sight(guidance: Guidance, sun_b: Vec3) -> None:
    """At the Sun as it was seen, with no attitude. If it never was, there is no error."""
    guidance.frame_rate_b_rad_s = ZERO
    guidance.error_b_rad = turn_between(guidance.sun_axis_b, sun_b)


@kernel
def approach_rate_rad_s(
    error_rad: float, gain_per_s: float, max_rate_rad_s: float, braking_rad_s2: float
) -> float:
    """Proportional near the goal; further out, the rate from which braking just joins that line."""
    knee_rad = braking_rad_s2 / gain_per_s**2
    if error_rad <= knee_rad:
        return min(gain_per_s * error_rad, max_rate_rad_s)
    return min(math.sqrt(braking_rad_s2 * (2.0 * error_rad - knee_rad)), max_rate_rad_s)


@kernel
def steer(guidance: Guidance, able_rad_s: float, able_rad_s2: float, dt_s: float) -> Vec3:
    """Move the slew rate towards the approach rate, and return the acceleration that takes.

    The `able` limits are what the actuators can give towards the goal.
    """
    acceleration_rad_s2 = min(guidance.max_acceleration_rad_s2, able_rad_s2)
    wanted_b_rad_s = unit(guidance.error_b_rad) * approach_rate_rad_s(
        norm(guidance.error_b_rad),
        guidance.gain_per_s,
        min(guidance.max_rate_rad_s, able_rad_s),
        _BRAKING_SHARE * acceleration_rad_s2,
    )
    step = limit_norm(wanted_b_rad_s - guidance.slew_rate_b_rad_s, acceleration_rad_s2 * dt_s)
    guidance.slew_rate_b_rad_s += step
    near = guidance.eases and norm(guidance.error_b_rad) < _MOST_EASING * guidance.arrived_rad
    guidance.near_s = guidance.near_s + dt_s if near else 0.0
    return step / dt_s


@kernel
def has_arrived(guidance: Guidance, rate_b_rad_s: Vec3) -> bool:
    drift_rad_s = norm(rate_b_rad_s - guidance.frame_rate_b_rad_s)
    easing = (guidance.near_s * guidance.gain_per_s / _EASING_TIME_CONSTANTS) ** 3
    within_rad = guidance.arrived_rad * min(max(easing, 1.0), _MOST_EASING)
    return norm(guidance.error_b_rad) < within_rad and drift_rad_s < min(
        4.0 * guidance.gain_per_s * within_rad, guidance.passing_rad_s
    )
