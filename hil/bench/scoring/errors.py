"""How far the flight software is from the truth, which only the bench can know."""

import math

from fsw.interface.frames import Mode, Telemetry
from fsw.models.algebra import Z_AXIS, Vec3, angle_between, norm
from fsw.models.rotations import conjugate, magnitude, to_rotation_vector, turn_between
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from hil.bench.scoring.goal import Goal, pointing_error_rad
from plant.truth import Errors, Truth


@kernel
def measure_errors(errors: Errors, truth: Truth, goal: Goal, told: Telemetry, fresh: bool) -> None:
    errors.rate_deg_s = norm(truth.rate_b_rad_s) / DEG
    errors.pointing_error_deg = pointing_error_rad(goal, truth) / DEG
    errors.sun_error_deg = angle_between(goal.sun_axis_b, truth.sun_b) / DEG
    error_b_rad = to_rotation_vector(conjugate(told.q_nb) * truth.q_nb)
    claimed = told.attitude_known > 0.0 and magnitude(told.q_nb) > 0.0
    if told.mode == Mode.LQG.value:
        error_b_rad = turn_between(truth.field_b_t, Z_AXIS) - Vec3(told.yaw_rad, told.roll_rad, 0.0)
        claimed = True
    errors.knowledge_error_b_deg = error_b_rad * (1.0 / DEG if fresh and claimed else math.nan)
    errors.knowledge_error_deg = norm(errors.knowledge_error_b_deg)
