"""Carries the filter from one frame to the next: on the measured rate, or on the dynamics.

With no measurement, the rate that the spacecraft's momentum predicts stands in for the reading, and
the filter's bias state becomes the error of that prediction.
"""

from fsw.actuators import Actuators, stored_momentum_b_nms
from fsw.devices.vehicle import Vehicle
from fsw.estimation.mekf import Mekf, propagate
from fsw.estimation.rates import Rates
from fsw.models.algebra import (
    IDENTITY,
    NULL,
    ZERO,
    Mat3,
    Vec3,
    cross,
    inverse,
    outer,
    skew,
    transform,
    transpose,
)
from fsw.models.rotations import from_rotation_vector, unrotate
from fsw.models.units import DEG, RPM
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import Estimator

UNKNOWN_RATE_RAD_S = 2.0 * DEG
# The trapezoid rule misses about this share of a step's change of rate, times the step.
_CURVATURE_SHARE = 0.1


class Motion(Struct):
    scale_variance: float
    torque_variance: float
    wheel_noise_nms2: float
    kept_bias_b_rad_s: Vec3 = ZERO  # With its covariance, put aside while no rate is measured.
    kept_bias: Mat3
    measured: bool = False
    reading_b_rad_s: Vec3 = ZERO
    stored_b_nms: Vec3 = ZERO


def build_motion(
    vehicle: Vehicle, settings: Estimator, scale: float, rates: Rates, mekf: Mekf
) -> Motion:
    wheel_kg_m2 = max(vehicle.wheels.inertia_kg_m2) if vehicle.wheels else 0.0
    mekf.bias = IDENTITY * UNKNOWN_RATE_RAD_S**2
    return Motion(
        scale_variance=scale**2,
        torque_variance=settings.torque_sigma_nm**2,
        wheel_noise_nms2=(wheel_kg_m2 * vehicle.tachometers.noise_rpm * RPM) ** 2,
        kept_bias=IDENTITY * rates.bias_sigma_rad_s**2,
    )


@kernel
def estimated_rate_b_rad_s(motion: Motion, mekf: Mekf) -> Vec3:
    return motion.reading_b_rad_s - mekf.bias_b_rad_s


@kernel
def _choose_source(motion: Motion, mekf: Mekf, measured: bool) -> None:
    if measured == motion.measured:
        return
    rate_b_rad_s = estimated_rate_b_rad_s(motion, mekf)
    if measured:
        mekf.bias_b_rad_s, mekf.bias = motion.kept_bias_b_rad_s, motion.kept_bias
    else:
        motion.kept_bias_b_rad_s, motion.kept_bias = mekf.bias_b_rad_s, mekf.bias
        mekf.bias += IDENTITY * (0.05 * UNKNOWN_RATE_RAD_S) ** 2
    motion.reading_b_rad_s = rate_b_rad_s + mekf.bias_b_rad_s
    motion.measured, mekf.cross = measured, NULL


@kernel
def _predict_rate(
    motion: Motion, mekf: Mekf, actuators: Actuators, torque_b_nm: Vec3, dt_s: float
) -> Vec3:
    """The rate after `dt_s`, from conserved momentum. Also carries the covariance of its error."""
    inertia, compliance = actuators.inertia_kg_m2, inverse(actuators.inertia_kg_m2)
    before = after = estimated_rate_b_rad_s(motion, mekf)
    momentum_b_nms = inertia @ before + motion.stored_b_nms + torque_b_nm * dt_s
    for _ in range(3):
        turned = unrotate(from_rotation_vector((before + after) * (0.5 * dt_s)), momentum_b_nms)
        after = compliance @ (turned - stored_momentum_b_nms(actuators))
    slope = compliance @ (skew(momentum_b_nms) - skew(before) @ inertia) * dt_s
    carry = IDENTITY + slope + slope @ slope * 0.5
    mekf.bias, mekf.cross = transform(carry, mekf.bias), mekf.cross @ transpose(carry)
    return after


@kernel
def move(
    motion: Motion, mekf: Mekf, rates: Rates, actuators: Actuators, field_b_t: Vec3, dt_s: float
) -> Vec3:
    """Propagate the filter over `dt_s`, and return the turn that it made."""
    _choose_source(motion, mekf, rates.agreeing > 0)
    before = estimated_rate_b_rad_s(motion, mekf)
    if motion.measured:
        motion.reading_b_rad_s = rates.reading_b_rad_s
        attitude_noise = IDENTITY * (rates.variance * rates.period_s * dt_s)
        bias_noise = IDENTITY * (rates.bias_walk_rad2_s3 * dt_s)
    else:
        torque_b_nm = cross(actuators.dipole_b_am2, field_b_t)
        if dt_s > 0.0:
            predicted = _predict_rate(motion, mekf, actuators, torque_b_nm, dt_s)
            motion.reading_b_rad_s = predicted + mekf.bias_b_rad_s
        compliance = inverse(actuators.inertia_kg_m2)
        attitude_noise = compliance @ compliance * (motion.wheel_noise_nms2 * dt_s * dt_s)
        bias_noise = compliance @ compliance * (motion.torque_variance * dt_s)
    motion.stored_b_nms = stored_momentum_b_nms(actuators)

    after = estimated_rate_b_rad_s(motion, mekf)
    turn_b_rad = (before + after) * (0.5 * dt_s) + cross(before, after) * (dt_s * dt_s / 12.0)
    # A slow or late reading makes the turn lag.
    held_s = max(rates.period_s - dt_s, 0.0) + rates.latency_s if motion.measured else 0.0
    missed_rad = (after - before) * (_CURVATURE_SHARE * dt_s + held_s)
    attitude_noise += outer(missed_rad, missed_rad)
    attitude_noise += IDENTITY * (motion.scale_variance * (turn_b_rad @ turn_b_rad))
    propagate(mekf, turn_b_rad, dt_s, attitude_noise, bias_noise)
    return turn_b_rad
