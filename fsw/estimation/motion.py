"""Carries the filter from one frame to the next: on the measured rate, or on the dynamics."""

import math

from fsw.actuators import Actuators, stored_momentum_b_nms
from fsw.devices.vehicle import Vehicle
from fsw.estimation.dynamics import (
    Dynamics,
    build_dynamics,
    next_rate_b_rad_s,
    spread_rate,
    wheel_noise_rad_s,
)
from fsw.estimation.kalman import (
    add_noise,
    block_at,
    clear_slopes,
    drive,
    fade,
    forget,
    set_slope,
    set_slopes,
)
from fsw.estimation.rates import Rates
from fsw.estimation.states import (
    ATTITUDE,
    RATE,
    RATE_BIAS,
    RATE_LAG,
    RATE_SCALE,
    RATE_SHEAR,
    Mekf,
    stretch,
)
from fsw.models.algebra import (
    IDENTITY,
    ZERO,
    Mat3,
    Vec3,
    cross,
    load,
    norm,
    skew,
    store,
    transpose,
    unit,
)
from fsw.models.rotations import from_rotation_vector, inverse_matrix, normalised
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import Estimator

_NOISE_BAND_SIGMAS = 7.0
_UNLEARNT_SCALE_SHARE = 0.25
_MISSED_SHARE = 0.3  # Of a change of rate whose course within the step is not known.
_LEAST_HANDOVER_RAD_S = 0.1 * DEG


class Motion(Struct):
    scale_variance: float
    dynamics: Dynamics
    measured: bool = False
    misled_rad_s: float = 0.0  # How far, by the sensor that has been dropped.
    rate_b_rad_s: Vec3 = ZERO  # As the dynamics last predicted it.
    reading_b_rad_s: Vec3 = ZERO  # Between samples, carried on the dynamics.
    unsampled_s: float = 0.0
    surprise_rad_s: float = 0.0
    noise_rad_s: float = 0.0  # Of the measured rate.
    speeding_rad_s2: float = 0.0
    # The rate, deaf to changes that could be noise. A slope made of the noise itself would teach
    # the filter that the sensor's scale is zero.
    steady_b_rad_s: Vec3 = ZERO
    stored_b_nms: Vec3 = ZERO


def build_motion(vehicle: Vehicle, settings: Estimator) -> Motion:
    scale = _UNLEARNT_SCALE_SHARE * settings.rate_scale_sigma()
    return Motion(scale_variance=scale**2, dynamics=build_dynamics(vehicle, settings))


@kernel
def estimated_rate_b_rad_s(motion: Motion, mekf: Mekf) -> Vec3:
    kalman = mekf.kalman
    if not motion.measured:
        return load(kalman.values, RATE)
    unbiased = motion.reading_b_rad_s - load(kalman.values, RATE_BIAS)
    scaled, sheared = stretch(unbiased)
    return (
        unbiased
        - scaled @ load(kalman.values, RATE_SCALE)
        - sheared @ load(kalman.values, RATE_SHEAR)
    )


@kernel
def free_acceleration(actuators: Actuators, rate_b_rad_s: Vec3, stored_b_nms: Vec3) -> Vec3:
    momentum_b_nms = actuators.inertia_kg_m2 @ rate_b_rad_s + stored_b_nms
    return actuators.compliance @ cross(momentum_b_nms, rate_b_rad_s)


@kernel
def _choose_source(motion: Motion, mekf: Mekf, rates: Rates, dt_s: float) -> None:
    kalman, measured = mekf.kalman, rates.agreeing > 0
    if measured == motion.measured:
        return
    before = estimated_rate_b_rad_s(motion, mekf)
    motion.measured, motion.reading_b_rad_s = measured, rates.reading_b_rad_s
    if measured and motion.misled_rad_s:  # Its bias is whatever sets it apart from the estimate.
        forget(kalman, RATE_BIAS, 9)
        store(kalman.values, RATE_BIAS, rates.reading_b_rad_s - before)
        add_noise(kalman, RATE_BIAS, (block_at(kalman, RATE) + IDENTITY * rates.variance) * 4.0)
        motion.misled_rad_s = 0.0
    kalman.idle = ATTITUDE if measured else 0
    if measured:
        motion.steady_b_rad_s, motion.unsampled_s = estimated_rate_b_rad_s(motion, mekf), 0.0
        step_rad = norm(motion.steady_b_rad_s - before) * (dt_s + rates.latency_s)
        add_noise(kalman, ATTITUDE, IDENTITY * step_rad**2)
    else:
        forget(kalman, 0, RATE)
        for state in range(RATE, RATE + 3):
            fade(kalman, state, 0.0, max(motion.misled_rad_s, _LEAST_HANDOVER_RAD_S) ** 2)
        store(kalman.values, RATE, before)
        motion.rate_b_rad_s = before
        add_noise(kalman, RATE, block_at(kalman, RATE_BIAS))


@kernel
def _steady_change(motion: Motion, rate_b_rad_s: Vec3, noise_rad_s: float) -> Vec3:
    change = rate_b_rad_s - motion.steady_b_rad_s
    if norm(change) <= _NOISE_BAND_SIGMAS * noise_rad_s:
        return ZERO
    motion.steady_b_rad_s = rate_b_rad_s
    return change


@kernel
def _turn(mekf: Mekf, turn_b_rad: Vec3) -> Mat3:
    """Returns the mean, over a steady turn of any size, of the matrix from body to inertial."""
    start = transpose(inverse_matrix(mekf.q))
    mekf.q = normalised(mekf.q * from_rotation_vector(turn_b_rad))
    angle, axis = norm(turn_b_rad), skew(unit(turn_b_rad))
    if angle < 1e-3:
        return start
    first, second = (1.0 - math.cos(angle)) / angle, 1.0 - math.sin(angle) / angle
    return start @ (IDENTITY + axis * first + axis @ axis * second)


@kernel
def _integrate(before: Vec3, after: Vec3, bend: Vec3, dt_s: float) -> tuple[Vec3, float]:
    """The turn, to fourth order, and how much of it may be missed. `bend` is the fall in ω̇."""
    coning, curving = cross(before, after) * (dt_s**2 / 12.0), bend * (dt_s**2 / 12.0)
    turn = (before + after) * (0.5 * dt_s) + coning + curving
    return turn, norm(curving) + norm(coning) * min(turn @ turn, 3.0)


@kernel
def _move_on_readings(
    motion: Motion, mekf: Mekf, rates: Rates, actuators: Actuators, dt_s: float
) -> Vec3:
    kalman = mekf.kalman
    before, steady = estimated_rate_b_rad_s(motion, mekf), motion.steady_b_rad_s
    speeding = free_acceleration(actuators, before, motion.stored_b_nms)
    if rates.fresh:
        motion.reading_b_rad_s = rates.reading_b_rad_s
    else:
        midway = before + speeding * (0.5 * dt_s)
        motion.reading_b_rad_s += free_acceleration(actuators, midway, motion.stored_b_nms) * dt_s
    after = estimated_rate_b_rad_s(motion, mekf)
    ending = free_acceleration(actuators, after, stored_momentum_b_nms(actuators))
    change = _steady_change(motion, after, math.sqrt(rates.variance))
    turn, missed_rad = _integrate(before, after, speeding - ending, dt_s)
    lag_s = rates.latency_s + float(kalman.values[RATE_LAG])
    turn += (after - before) * lag_s
    missed_rad += norm(change) * norm(turn) * 0.5 * lag_s**2 / max(dt_s, abs(lag_s), 1e-9)
    if rates.fresh:
        surprise = after - before - (speeding + ending) * (0.5 * dt_s)
        turn += surprise * (0.5 * motion.unsampled_s)
        motion.surprise_rad_s, motion.unsampled_s = min(norm(surprise), norm(change)), 0.0
    else:
        motion.unsampled_s += dt_s
    missed_rad += _MISSED_SHARE * motion.surprise_rad_s * max(rates.period_s, dt_s)

    motion.noise_rad_s = math.sqrt(rates.variance)
    motion.speeding_rad_s2 = norm(ending) + motion.surprise_rad_s / rates.period_s

    to_n = _turn(mekf, turn)
    clear_slopes(kalman)
    set_slopes(kalman, RATE_BIAS, to_n * -dt_s)
    scaled, sheared = stretch((steady + change * 0.5) * -dt_s)
    set_slopes(kalman, RATE_SCALE, to_n @ scaled)
    set_slopes(kalman, RATE_SHEAR, to_n @ sheared)
    set_slope(kalman, RATE_LAG, to_n @ change)
    variance = rates.variance * rates.period_s * dt_s + motion.scale_variance * (turn @ turn)
    variance += rates.rounding_rad2_s * dt_s
    drive(kalman, ATTITUDE, IDENTITY * (variance + missed_rad**2))
    add_noise(
        kalman, RATE_BIAS, IDENTITY * ((rates.bias_walk_rad2_s3 + rates.rounding_rad2_s3) * dt_s)
    )
    return turn


@kernel
def _move_on_dynamics(motion: Motion, mekf: Mekf, actuators: Actuators, dt_s: float) -> Vec3:
    kalman, dynamics = mekf.kalman, motion.dynamics
    before = load(kalman.values, RATE)
    after = next_rate_b_rad_s(dynamics, kalman, actuators, motion.stored_b_nms, dt_s)
    noise_rad_s = wheel_noise_rad_s(dynamics, actuators)
    # What the samples have corrected is no change of the body's.
    motion.steady_b_rad_s += before - motion.rate_b_rad_s
    change = _steady_change(motion, after, noise_rad_s)
    motion.rate_b_rad_s = after
    store(kalman.values, RATE, after)
    spread_rate(dynamics, mekf, actuators, motion.steady_b_rad_s - change * 0.5, change, dt_s)
    turn, missed_rad = _integrate(before, after, ZERO, dt_s)
    change_rad_s = max(norm(after - before) - 3.0 * noise_rad_s, 0.0)
    missed_rad += (_MISSED_SHARE * change_rad_s + noise_rad_s) * (dt_s + actuators.speeds_age_s)
    motion.noise_rad_s, motion.speeding_rad_s2 = noise_rad_s, change_rad_s / dt_s

    to_n = _turn(mekf, turn)
    clear_slopes(kalman)
    set_slopes(kalman, RATE, to_n * dt_s)
    drive(kalman, ATTITUDE, IDENTITY * missed_rad**2)
    return turn


@kernel
def move(motion: Motion, mekf: Mekf, rates: Rates, actuators: Actuators, dt_s: float) -> Vec3:
    """Propagate the filter over `dt_s`, and return the turn it made."""
    _choose_source(motion, mekf, rates, dt_s)
    turn_b_rad = ZERO
    if dt_s > 0.0 and motion.measured:
        turn_b_rad = _move_on_readings(motion, mekf, rates, actuators, dt_s)
    elif dt_s > 0.0:
        turn_b_rad = _move_on_dynamics(motion, mekf, actuators, dt_s)
    motion.stored_b_nms = stored_momentum_b_nms(actuators)
    return turn_b_rad
