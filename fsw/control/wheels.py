"""Shares a body torque among the reaction wheels."""

import math

from fsw.actuators import Actuators, WheelUnit
from fsw.devices.actuators import wheel_friction_nm
from fsw.interface.frames import Commands
from fsw.models.algebra import Vec3, clip
from fsw.runtime.compiled import kernel

# Redundant wheels can spin against each other unseen. This bleeds that momentum away.
_NULL_DAMPING_PER_S = 0.005
UNLOAD_PER_S = 0.002
_USABLE_SPEED = 0.9
_USABLE_TORQUE = 0.6
_SERVO_S, _SPEED_DOUBT = 1.0, 0.1


@kernel
def _ramp_speed(wheel: WheelUnit, torque_nm: float, actuators: Actuators) -> None:
    """The command runs ahead of the wheel by no more than its motor could make up."""
    per_nm = 1.0 / wheel.inertia_kg_m2
    reach_rad_s = (
        wheel.max_torque_nm
        * per_nm
        * (_SERVO_S + 2.0 * actuators.period_s + actuators.speeds_age_s)
    )
    reach_rad_s += _SPEED_DOUBT * wheel.max_speed_rad_s
    lead_rad_s = (
        wheel.held_speed_rad_s + torque_nm * per_nm * actuators.period_s - wheel.speed_rad_s
    )
    wheel.held_speed_rad_s = clip(
        wheel.speed_rad_s + clip(lead_rad_s, reach_rad_s), wheel.max_speed_rad_s
    )


@kernel
def drive_wheels(
    actuators: Actuators, torque_b_nm: Vec3, by_speed: bool, commands: Commands
) -> bool:
    """Command the torque, scaled down whole if a wheel cannot. Returns whether it was cut."""
    momentum_b_nms, scale, at_top_speed = actuators.wheel_momentum_b_nms, 1.0, False
    for wheel in actuators.wheels:
        if wheel.healthy:
            share_nm = -(wheel.share_b @ torque_b_nm)
            if abs(share_nm) * scale > wheel.max_torque_nm:
                scale = wheel.max_torque_nm / abs(share_nm)
            if share_nm * wheel.speed_rad_s > 0.0:
                at_top_speed |= abs(wheel.speed_rad_s) > 0.99 * wheel.max_speed_rad_s
    for i, wheel in enumerate(actuators.wheels):
        if wheel.healthy:
            null_nms = wheel.inertia_kg_m2 * wheel.speed_rad_s - wheel.share_b @ momentum_b_nms
            net_nm = -scale * (wheel.share_b @ torque_b_nm) - _NULL_DAMPING_PER_S * null_nms
            if by_speed or wheel.blind:
                _ramp_speed(wheel, net_nm, actuators)
                commands.wheel_holds_speed[i] = 1.0
                commands.wheel_speed_rad_s[i] = wheel.held_speed_rad_s
            else:
                motor_nm = net_nm + wheel_friction_nm(
                    wheel.speed_rad_s, wheel.viscous_nm_s, wheel.dry_nm
                )
                commands.wheel_torque_nm[i] = clip(
                    motor_nm / wheel.torque_scale, wheel.max_torque_nm
                )
                wheel.held_speed_rad_s = clip(wheel.speed_rad_s, wheel.max_speed_rad_s)
    actuators.wheels_full = at_top_speed
    return scale < 1.0 or at_top_speed


@kernel
def unload_wheels(actuators: Actuators) -> None:
    """Hand their momentum to the body, about as fast as the rods can take it from there."""
    for wheel in actuators.wheels:
        wheel.held_speed_rad_s *= 1.0 - UNLOAD_PER_S * actuators.period_s


@kernel
def empty_wheels_rate_rad_s(actuators: Actuators, axis_b: Vec3) -> float:
    """The rate about `axis_b` that would fill a wheel from rest."""
    rate_rad_s = math.inf
    for wheel in actuators.wheels:
        if wheel.healthy:
            load = abs(wheel.share_b @ (actuators.inertia_kg_m2 @ axis_b))
            rate_rad_s = min(
                rate_rad_s, wheel.inertia_kg_m2 * wheel.max_speed_rad_s / max(load, 1e-30)
            )
    return rate_rad_s


@kernel
def hold_wheels(actuators: Actuators, commands: Commands) -> None:
    """Keep each wheel at its `held_speed_rad_s`."""
    for i, wheel in enumerate(actuators.wheels):
        if wheel.healthy:
            commands.wheel_holds_speed[i] = 1.0
            commands.wheel_speed_rad_s[i] = wheel.held_speed_rad_s


@kernel
def wheel_capacity(actuators: Actuators, axis_b: Vec3, rate_b_rad_s: Vec3) -> tuple[float, float]:
    """The rate and the acceleration about `axis_b` that the wheels can give with a margin."""
    per_rate_b = actuators.inertia_kg_m2 @ axis_b
    body_b_nms = actuators.inertia_kg_m2 @ rate_b_rad_s
    rate_rad_s = acceleration_rad_s2 = math.inf
    for wheel in actuators.wheels:
        load = -(wheel.share_b @ per_rate_b)
        if abs(load) > 0.0:
            at_rest_nms = wheel.inertia_kg_m2 * wheel.speed_rad_s + wheel.share_b @ body_b_nms
            full_nms = wheel.inertia_kg_m2 * wheel.max_speed_rad_s
            room_nms = _USABLE_SPEED * full_nms - math.copysign(1.0, load) * at_rest_nms
            rate_rad_s = min(rate_rad_s, max(room_nms, 0.02 * full_nms) / abs(load))
            torque_nm = _USABLE_TORQUE * wheel.max_torque_nm
            acceleration_rad_s2 = min(acceleration_rad_s2, torque_nm / abs(load))
    return rate_rad_s, acceleration_rad_s2
