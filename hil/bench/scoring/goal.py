"""The goal that the scenario and its telecommands set, whatever the flight software makes of it."""

import math
from datetime import datetime

from fsw.interface.frames import Mode
from fsw.models.algebra import Z_AXIS, Vec3, angle_between, norm, vector
from fsw.models.goals import GoalFrames, site_at_n_m, target_frame
from fsw.models.rotations import (
    NO_ROTATION,
    Quat,
    conjugate,
    from_roll_pitch_yaw,
    rotate,
    to_rotation_vector,
)
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sequencing.modes import POINTING
from fsw.settings import FlightSettings
from fsw.telecommands import Telecommand
from plant.truth import Truth


class Goal(Struct):
    commanded: Mode  # The last mode that was asked for.
    pointing: Mode  # Whose frame `target_q` is measured from; STANDBY if there is none.
    frames: GoalFrames
    target_q: Quat
    sun_axis_b: Vec3
    track_axis_b: Vec3


def first_goal(settings: FlightSettings, epoch: datetime) -> Goal:
    pointing, mode = settings.pointing, Mode[settings.mode.upper()]
    later = Mode.STANDBY if pointing.goal == "none" else Mode[pointing.goal.upper()]
    return Goal(
        commanded=mode,
        pointing=mode if mode in POINTING else Mode.SUN if mode == Mode.SAFE else later,
        frames=pointing.frames(epoch),
        target_q=from_roll_pitch_yaw(pointing.target_deg),
        sun_axis_b=vector(pointing.sun_axis_b),
        track_axis_b=vector(pointing.track_axis_b),
    )


def moves_goal(goal: Goal, order: Telecommand) -> bool:
    new_target = order.target_deg and goal.pointing in (Mode.INERTIAL, Mode.NADIR)
    return bool(order.mode or new_target or (order.site and goal.pointing == Mode.TRACK))


def move_goal(goal: Goal, order: Telecommand) -> None:
    """An order that the software refuses moves the goal all the same."""
    # The arithmetic comes first, so that an error in it leaves the goal whole.
    target_q = from_roll_pitch_yaw(order.target_deg) if order.target_deg else None
    site_e_m = order.site.position_e_m() if order.site else None
    if order.mode:
        goal.commanded = mode = Mode[order.mode.upper()]
        if mode in POINTING:
            goal.pointing, goal.target_q = mode, NO_ROTATION
        elif mode in (Mode.SAFE, Mode.RATE_DAMPING):
            goal.pointing = Mode.SUN if mode == Mode.SAFE else Mode.STANDBY
    if target_q is not None:
        goal.target_q = target_q
    if site_e_m is not None:
        goal.frames.site_e_m = site_e_m


@kernel
def final_mode(goal: Goal) -> Mode:
    """The mode in which software that does as it is told ends up."""
    stays = goal.commanded in (Mode.STANDBY, Mode.SAFE, Mode.LQG) or goal.pointing == Mode.STANDBY
    return goal.commanded if stays else goal.pointing


@kernel
def goal_attitude(goal: Goal, position_n_m: Vec3, velocity_n_m_s: Vec3) -> tuple[Quat, Vec3]:
    """With its inertial rate."""
    nadir = goal.pointing == Mode.NADIR
    frame_q, rate_n_rad_s = target_frame(goal.frames, nadir, position_n_m, velocity_n_m_s)
    return frame_q * goal.target_q, rate_n_rad_s


@kernel
def pointing_error_rad(goal: Goal, truth: Truth, t_s: float) -> float:
    """In the true frame, so that a wrong onboard orbit or Sun shows. NaN without a goal."""
    if goal.commanded == Mode.LQG:
        return angle_between(truth.field_b_t, Z_AXIS)
    if goal.pointing == Mode.SUN:
        return angle_between(goal.sun_axis_b, truth.sun_b)
    if goal.pointing == Mode.TRACK and norm(goal.frames.site_e_m) > 0.0:
        to_site_n_m = site_at_n_m(goal.frames, t_s) - truth.position_n_m
        return angle_between(rotate(truth.q_nb, goal.track_axis_b), to_site_n_m)
    if goal.pointing not in (Mode.INERTIAL, Mode.NADIR):
        return math.nan
    goal_q = goal_attitude(goal, truth.position_n_m, truth.velocity_n_m_s)[0]
    return norm(to_rotation_vector(conjugate(truth.q_nb) * goal_q))
