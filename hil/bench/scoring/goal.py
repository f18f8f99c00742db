"""The goal that the scenario and its telecommands set, whatever the flight software makes of it."""

import math

from fsw.interface.frames import Mode
from fsw.models.algebra import Z_AXIS, Vec3, angle_between, norm, vector
from fsw.models.orbit import nadir_frame
from fsw.models.rotations import (
    NO_ROTATION,
    Quat,
    conjugate,
    from_roll_pitch_yaw,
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
    target_q: Quat
    sun_axis_b: Vec3


def first_goal(settings: FlightSettings) -> Goal:
    pointing, mode = settings.pointing, Mode[settings.mode.upper()]
    later = Mode.STANDBY if pointing.goal == "none" else Mode[pointing.goal.upper()]
    return Goal(
        commanded=mode,
        pointing=mode if mode in POINTING else Mode.SUN if mode == Mode.SAFE else later,
        target_q=from_roll_pitch_yaw(pointing.target_deg),
        sun_axis_b=vector(pointing.sun_axis_b),
    )


def moves_goal(goal: Goal, order: Telecommand) -> bool:
    return bool(order.mode or (order.target_deg and goal.pointing in (Mode.INERTIAL, Mode.NADIR)))


def move_goal(goal: Goal, order: Telecommand) -> None:
    """An order that the software refuses moves the goal all the same."""
    if order.mode:
        goal.commanded = mode = Mode[order.mode.upper()]
        if mode in POINTING:
            goal.pointing, goal.target_q = mode, NO_ROTATION
        elif mode in (Mode.SAFE, Mode.RATE_DAMPING):
            goal.pointing = Mode.SUN if mode == Mode.SAFE else Mode.STANDBY
    if order.target_deg:
        goal.target_q = from_roll_pitch_yaw(order.target_deg)


@kernel
def final_mode(goal: Goal) -> Mode:
    """The mode in which software that does as it is told ends up."""
    stays = goal.commanded in (Mode.STANDBY, Mode.SAFE, Mode.LQG) or goal.pointing == Mode.STANDBY
    return goal.commanded if stays else goal.pointing


@kernel
def pointing_error_rad(goal: Goal, truth: Truth) -> float:
    """In the true frame, so that a wrong onboard orbit or Sun shows. NaN without a goal."""
    if goal.commanded == Mode.LQG:
        return angle_between(truth.field_b_t, Z_AXIS)
    if goal.pointing == Mode.SUN:
        return angle_between(goal.sun_axis_b, truth.sun_b)
    goal_q = goal.target_q
    if goal.pointing == Mode.NADIR:
        goal_q = nadir_frame(truth.position_n_m, truth.velocity_n_m_s)[0] * goal_q
    elif goal.pointing != Mode.INERTIAL:
        return math.nan
    return norm(to_rotation_vector(conjugate(truth.q_nb) * goal_q))
