"""Pointing on one wheel: it holds the turn about its axis, and the rods do the rest."""

import math

from fsw.actuators import Actuators
from fsw.belief import Belief
from fsw.control.guidance import Guidance, approach_rate_rad_s
from fsw.control.magnetic import cross_product_dipole
from fsw.models.algebra import ZERO, Vec3, limit_norm, norm, unit
from fsw.models.rotations import from_rotation_vector, rotate, turn_between, unrotate
from fsw.models.units import DEG, RPM
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import MomentumBias

_USABLE_SPEEDS, _USUAL_SPEED = (0.2, 0.8), 0.6  # As shares of the wheel's limit.
_SLEW_SHARE, _BRAKING_SHARE = 0.15, 0.3  # Of its momentum, and of its torque.
_SPEED_WEIGHT = 0.3  # Its speed can wait for a better field. The attitude cannot.
_SPUN_UP_SHARE = 0.4
_FIRM_RAD, _FIRMNESS = 0.2 * DEG, 4.0
_LARGEST_RAD = 30.0 * DEG  # The momentum is steered along an arc, and not through zero.


class BiasLaw(Struct):
    axis_b: Vec3
    full_nms: float
    torque_nm: float
    steering_per_s: float
    damping_per_s: float
    held_nms: float  # NaN until it has been chosen.


def build_bias_law(settings: MomentumBias, actuators: Actuators) -> BiasLaw:
    wheels = actuators.wheels
    axis_b = wheels[0].axis_b if len(wheels) else ZERO
    speed_rad_s = math.nan if settings.wheel_speed_rpm is None else settings.wheel_speed_rpm * RPM
    return BiasLaw(
        axis_b=axis_b,
        full_nms=sum(wheel.inertia_kg_m2 * wheel.max_speed_rad_s for wheel in wheels),
        torque_nm=sum(wheel.max_torque_nm for wheel in wheels),
        steering_per_s=settings.steering_per_s,
        damping_per_s=min(settings.damping_per_s, 0.1 / actuators.period_s),
        held_nms=speed_rad_s * sum(wheel.inertia_kg_m2 for wheel in wheels),
    )


@kernel
def _choose_momentum(law: BiasLaw, actuators: Actuators, goal_rate_b_rad_s: Vec3) -> None:
    """Keep what the wheel has, within reason. One at rest is spun the way that the goal turns."""
    share = actuators.wheel_momentum_b_nms @ law.axis_b / law.full_nms
    if abs(share) < _USABLE_SPEEDS[0]:
        share = math.copysign(_USUAL_SPEED, goal_rate_b_rad_s @ law.axis_b)
    law.held_nms = math.copysign(min(abs(share), _USABLE_SPEEDS[1]), share) * law.full_nms


@kernel
def bias_dipole(law: BiasLaw, actuators: Actuators, guidance: Guidance, belief: Belief) -> Vec3:
    """Damps nutation, steers the momentum to where the goal wants it, and holds its size."""
    inertia, axis_b, field_b_t = actuators.inertia_kg_m2, law.axis_b, belief.field_b_t
    to_goal = from_rotation_vector(guidance.error_b_rad)
    goal_rate_b_rad_s = unrotate(to_goal, guidance.frame_rate_b_rad_s)
    if math.isnan(law.held_nms):
        _choose_momentum(law, actuators, goal_rate_b_rad_s)
    wanted_b_nms = rotate(to_goal, axis_b * law.held_nms + inertia @ goal_rate_b_rad_s)
    now_b_nms = inertia @ belief.rate_b_rad_s + actuators.wheel_momentum_b_nms
    if actuators.wheel_momentum_b_nms @ axis_b * law.held_nms < _SPUN_UP_SHARE * law.held_nms**2:
        # Until the wheel turns the right way, the right momentum could leave the body upside down.
        wanted_b_nms = axis_b * law.held_nms
    elif norm(now_b_nms) > 0.0:
        arc_rad = limit_norm(turn_between(unit(now_b_nms), unit(wanted_b_nms)), _LARGEST_RAD)
        wanted_b_nms = rotate(from_rotation_vector(arc_rad), unit(now_b_nms)) * norm(wanted_b_nms)
    # A high gain would leave a large error lying along the field, and turning with it.
    short_b_nms = wanted_b_nms - now_b_nms
    firm_b_nms = limit_norm(short_b_nms, _FIRM_RAD * abs(law.held_nms)) * _FIRMNESS
    torque_b_nm = (short_b_nms + firm_b_nms) * law.steering_per_s - belief.disturbance_b_nm
    relative_b_rad_s = belief.rate_b_rad_s - guidance.frame_rate_b_rad_s
    across_b_rad_s = relative_b_rad_s - axis_b * (axis_b @ relative_b_rad_s)
    torque_b_nm -= inertia @ across_b_rad_s * law.damping_per_s
    # No torque lies along the field. What is given up for that comes mostly from the wheel's axis.
    spare_b_t = field_b_t + axis_b * ((axis_b @ field_b_t) * (1.0 / _SPEED_WEIGHT - 1.0))
    torque_b_nm -= spare_b_t * ((torque_b_nm @ field_b_t) / (spare_b_t @ field_b_t))
    return cross_product_dipole(field_b_t, -torque_b_nm, 1.0)


@kernel
def pitch_rate_rad_s(law: BiasLaw, actuators: Actuators, guidance: Guidance) -> float:
    """The rate about the wheel's axis that leads to the goal."""
    per_nms = 1.0 / (law.axis_b @ (actuators.inertia_kg_m2 @ law.axis_b))
    error_rad = guidance.error_b_rad @ law.axis_b
    most_rad_s = min(guidance.max_rate_rad_s, _SLEW_SHARE * law.full_nms * per_nms)
    braking_rad_s2 = min(guidance.max_acceleration_rad_s2, _BRAKING_SHARE * law.torque_nm * per_nms)
    closing_rad_s = approach_rate_rad_s(
        abs(error_rad), guidance.gain_per_s, most_rad_s, braking_rad_s2
    )
    return guidance.frame_rate_b_rad_s @ law.axis_b + math.copysign(closing_rad_s, error_rad)
