"""How far the flight software is from the truth, which only the bench can know."""

import math

from fsw.interface.frames import Mode, Telemetry
from fsw.interface.layout import Frame
from fsw.models.algebra import Z_AXIS, Vec3, angle_between, norm
from fsw.models.compiled import kernel
from fsw.models.orbit import nadir_frame
from fsw.models.rotations import conjugate, to_rotation_vector, turn_between
from fsw.models.units import DEG
from plant.truth import Truth


class Errors(Frame):
    """Pointing error is NaN without a goal, and knowledge error while the attitude is unknown."""

    rate_deg_s: float
    pointing_error_deg: float
    knowledge_error_deg: float
    knowledge_error_b_deg: Vec3


@kernel
def _pointing_error_rad(truth: Truth, told: Telemetry, sun_axis_b: Vec3) -> float:
    """From the goal in the true frame, so that a wrong onboard orbit or Sun shows."""
    if told.goal_mode == Mode.SUN.value:
        return angle_between(sun_axis_b, truth.sun_b)
    goal_q = told.target_q
    if told.goal_mode == Mode.NADIR.value:
        goal_q = nadir_frame(truth.position_n_m, truth.velocity_n_m_s)[0] * goal_q
    elif told.goal_mode != Mode.INERTIAL.value:
        return math.nan
    return norm(to_rotation_vector(conjugate(truth.q_nb) * goal_q))


@kernel
def measure_errors(
    errors: Errors, truth: Truth, told: Telemetry, fresh: bool, sun_axis_b: Vec3
) -> None:
    errors.rate_deg_s = norm(truth.rate_b_rad_s) / DEG
    errors.pointing_error_deg = _pointing_error_rad(truth, told, sun_axis_b) / DEG
    scale = 1.0 / DEG if fresh and told.attitude_known else math.nan
    errors.knowledge_error_b_deg = to_rotation_vector(conjugate(told.q_nb) * truth.q_nb) * scale
    if told.mode == Mode.LQG.value:
        tilt_b_rad = turn_between(truth.field_b_t, Z_AXIS)
        errors.pointing_error_deg = norm(tilt_b_rad) / DEG
        errors.knowledge_error_b_deg = (tilt_b_rad - Vec3(told.yaw_rad, told.roll_rad, 0.0)) / DEG
    errors.knowledge_error_deg = norm(errors.knowledge_error_b_deg)
