"""Learns each wheel's friction from the speed that its torque commands give."""

import math
from collections.abc import Sequence

from fsw.actuators import Actuators, WheelUnit
from fsw.devices.actuators import STICTION_RAD_S, wheel_friction_nm
from fsw.interface.frames import Commands, Telemetry
from fsw.models.algebra import ZERO, Mat3, Vec3, outer
from fsw.repeats import coarseness
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct

_WINDOW_S, _MEMORY_S, _GATE = 4.0, 1e5, 16.0
_TORQUE_SCALE_SIGMA, _LATE_S = 0.1, 0.3


class WheelFit(Struct):
    """Least squares on dry friction, viscous friction and the error in the motor's torque."""

    values: Vec3
    prior: Mat3
    covariance: Mat3
    window_s: float = math.nan
    start_nms: float = 0.0
    start_nm: float = 0.0
    slopes: Vec3 = ZERO


class Friction(Struct):
    fits: Sequence[WheelFit]
    noise_nms: float
    report: Floats


def build_friction(actuators: Actuators, noise_nms: float, telemetry: Telemetry) -> Friction:
    fits = []
    for wheel in actuators.wheels:
        dry, viscous = wheel.friction_sigma_nm, wheel.friction_sigma_nm / wheel.max_speed_rad_s
        prior = Mat3(
            Vec3(dry**2, 0.0, 0.0),
            Vec3(0.0, viscous**2, 0.0),
            Vec3(0.0, 0.0, _TORQUE_SCALE_SIGMA**2),
        )
        values = Vec3(wheel.dry_nm, wheel.viscous_nm_s, 0.0)
        fits.append(WheelFit(values=values, prior=prior, covariance=prior))
    report = telemetry.view("dry_friction_nm", 4 * len(fits))
    return Friction(fits=fits, noise_nms=noise_nms, report=report)


@kernel
def _update(fit: WheelFit, lost_nms: float, noise_nms: float) -> None:
    fit.covariance += fit.prior * (fit.window_s / _MEMORY_S)
    gain, residual_nms = fit.covariance @ fit.slopes, lost_nms - fit.slopes @ fit.values
    spread = fit.slopes @ gain + noise_nms**2
    if residual_nms**2 > _GATE * spread:  # If it goes on, the friction has changed.
        fit.covariance += fit.prior * 0.05 + fit.covariance * 0.5
    elif spread > 0.0:
        fit.values += gain * (residual_nms / spread)
        fit.covariance -= outer(gain, gain) * (1.0 / spread)


@kernel
def _is_turning_freely(wheel: WheelUnit) -> bool:
    speed_rad_s = abs(wheel.speed_rad_s)
    return wheel.healthy and 2.0 * STICTION_RAD_S < speed_rad_s < 0.97 * wheel.max_speed_rad_s


@kernel
def learn_friction(
    friction: Friction, actuators: Actuators, last: Commands, rate_b_rad_s: Vec3, dt_s: float
) -> None:
    count = len(friction.fits)
    for i, wheel in enumerate(actuators.wheels):
        fit, speed_rad_s = friction.fits[i], wheel.speed_rad_s
        motor_nm = last.wheel_torque_nm[i] * wheel.torque_scale
        slopes = Vec3(wheel_friction_nm(speed_rad_s, 0.0, 1.0), speed_rad_s, motor_nm)
        fit.slopes, fit.window_s = fit.slopes + slopes * dt_s, fit.window_s + dt_s
        if last.wheel_holds_speed[i] or not _is_turning_freely(wheel):
            fit.window_s = math.nan
        elif actuators.speeds_fresh and not fit.window_s < _WINDOW_S:
            now_nms = wheel.inertia_kg_m2 * (speed_rad_s + wheel.axis_b @ rate_b_rad_s)
            if fit.window_s > 0.0:
                late_nms = abs(motor_nm - fit.start_nm) * (_LATE_S + actuators.speeds_age_s)
                noise_nms = 2.0 * friction.noise_nms + late_nms + 0.02 * abs(fit.slopes.z)
                noise_nms += wheel.inertia_kg_m2 * 0.5 * coarseness(wheel.shaft.repeats)
                noise_nms += 1e-4 * wheel.max_torque_nm * fit.window_s
                _update(fit, fit.start_nms + fit.slopes.z - now_nms, noise_nms)
                wheel.dry_nm, wheel.viscous_nm_s = fit.values.x, fit.values.y
            fit.window_s, fit.slopes, fit.start_nms, fit.start_nm = 0.0, ZERO, now_nms, motor_nm
        here = Vec3(1.0, abs(speed_rad_s), 0.0)
        wheel.friction_sigma_nm = math.sqrt(max(here @ (fit.covariance @ here), 0.0))
        out = friction.report
        out[i], out[count + i] = fit.values.x, math.sqrt(fit.covariance.x.x)
        out[2 * count + i], out[3 * count + i] = fit.values.y, math.sqrt(fit.covariance.y.y)
