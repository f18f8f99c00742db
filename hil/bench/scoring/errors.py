"""How far the flight software is from the truth, which only the bench can know."""

import math
from collections.abc import Sequence

from fsw.interface.frames import Telemetry
from fsw.models import earth
from fsw.models.algebra import Z_AXIS, Vec3, angle_between, norm
from fsw.models.goals import Cone, least_margin_rad
from fsw.models.rotations import (
    Quat,
    conjugate,
    magnitude,
    rotate,
    to_rotation_vector,
    turn_between,
)
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats
from hil.bench.scoring.goal import Goal, pointing_error_rad
from plant.truth import Errors, Truth

_LENGTH_TOLERANCE = 0.1


@kernel
def _keep_out_margin_rad(cones: Sequence[Cone], truth: Truth) -> float:
    """In eclipse it is no less than the Sun's depth behind the Earth's edge."""
    if len(cones) == 0:
        return math.nan
    margin_rad, distance_m = least_margin_rad(cones, truth.sun_b), norm(truth.position_n_m)
    if truth.sunlit > 0.0 or distance_m == 0.0:
        return margin_rad
    from_nadir_rad = angle_between(rotate(truth.q_nb, truth.sun_b), -truth.position_n_m)
    return max(margin_rad, math.asin(earth.RADIUS_M / distance_m) - from_nadir_rad)


@kernel
def measure_errors(
    errors: Errors, truth: Truth, goal: Goal, cones: Sequence[Cone], t_s: float
) -> None:
    errors.rate_deg_s = norm(truth.rate_b_rad_s) / DEG
    errors.pointing_error_deg = pointing_error_rad(goal, truth, t_s) / DEG
    errors.sun_error_deg = angle_between(goal.sun_axis_b, truth.sun_b) / DEG
    errors.keep_out_margin_deg = _keep_out_margin_rad(cones, truth) / DEG


@kernel
def measure_knowledge(
    errors: Errors, truth: Truth, told: Telemetry, estimate: Floats, regulating: bool, fresh: bool
) -> None:
    """An estimate counts unless the software says that the attitude is not known."""
    q_nb = Quat(estimate[0], estimate[1], estimate[2], estimate[3])
    error_b_rad = to_rotation_vector(conjugate(q_nb) * truth.q_nb)
    claimed = not told.attitude_known <= 0.0 and magnitude(q_nb) > 0.0
    if regulating:
        error_b_rad = turn_between(truth.field_b_t, Z_AXIS) - Vec3(told.yaw_rad, told.roll_rad, 0.0)
        claimed = True
    errors.knowledge_error_b_deg = error_b_rad * (1.0 / DEG if fresh and claimed else math.nan)
    errors.knowledge_error_deg = norm(errors.knowledge_error_b_deg)


@kernel
def is_invalid_estimate(told: Telemetry, estimate: Floats) -> bool:
    """An estimate is withheld by leaving it all NaN, or by saying that it is not known."""
    missing, squares = 0, 0.0
    for part in estimate:
        missing += math.isnan(part)
        squares += part * part
    withheld = missing == len(estimate) or told.attitude_known <= 0.0
    return not (withheld or abs(math.sqrt(squares) - 1.0) <= _LENGTH_TOLERANCE)
