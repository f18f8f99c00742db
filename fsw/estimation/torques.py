"""Learns the outside torques, and what each rod really gives, from the change in momentum.

Momentum is followed in axes that the measured turns hold still, so no attitude is needed.
"""

import math
from collections.abc import Sequence

import numpy as np

from fsw.actuators import Actuators, stored_momentum_b_nms
from fsw.belief import Belief
from fsw.estimation.kalman import (
    Kalman,
    absorb,
    add_noise,
    build_kalman,
    clear_slopes,
    confine,
    drive,
    fade,
    matrix_at,
    predicted,
    project,
    set_matrix_slopes,
    set_slope,
    set_slopes,
    shift,
    sigma_at,
    whitener,
)
from fsw.estimation.outside import INERTIA_SHARE, outside_sigmas
from fsw.estimation.rates import Rates
from fsw.estimation.states import DIPOLE, TORQUE
from fsw.interface.frames import Telemetry
from fsw.models.algebra import (
    IDENTITY,
    NULL,
    ZERO,
    Mat3,
    Vec3,
    load,
    norm,
    outer,
    skew,
    trace,
    transpose,
    unit,
)
from fsw.models.rotations import (
    NO_ROTATION,
    Quat,
    from_rotation_vector,
    inverse_matrix,
    normalised,
    rotate,
)
from fsw.repeats import coarseness
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct

# A rod's state is its gain less one. The inertia's is the error in what the software was told.
_MOMENTUM, _INERTIA, _RODS = 6, 9, 18
_WINDOW_S, _GATE = 2.0, 30.0
_TORQUE_MEMORY_S = 1500.0
_GAIN_SIGMA, _GAIN_MEMORY_S = 0.5, 3000.0
_MOST_INERTIA_SHARE = 0.35
_STORE_DOUBT, _TURN_DOUBT, _FIELD_DOUBT, _LATE_S = 0.1, 0.02, 0.1, 0.3
_FASTEST_TURN_RAD = 0.5  # In a tick. Beyond it the sums below are too coarse.


class RodSum(Struct):
    impulse_nms: Vec3 = ZERO


class Torques(Struct):
    kalman: Kalman
    rods: Sequence[RodSum]
    report: Floats
    sigma_nm: float
    wheel_noise_nms: float
    q_sb: Quat = NO_ROTATION  # From the body to the still axes.
    anchored: bool = False
    # Sums over the window, in the still axes.
    window_s: float = 0.0
    per_torque: Mat3 = NULL
    per_dipole: Mat3 = NULL
    turned_rad: float = 0.0
    stored_b_nms: Vec3 = ZERO
    rate_b_rad_s: Vec3 = ZERO
    failed_b_nms: Vec3 = ZERO


def build_torques(
    actuators: Actuators, sigma_nm: float, wheel_noise_nms: float, telemetry: Telemetry
) -> Torques:
    moments = np.diag(actuators.inertia_kg_m2)
    sigmas = [
        *outside_sigmas(actuators, sigma_nm),
        *[0.0] * 3,
        *INERTIA_SHARE * np.sqrt(np.outer(moments, moments)).ravel(),
        *[_GAIN_SIGMA] * len(actuators.rods),
    ]
    return Torques(
        kalman=build_kalman(sigmas),
        rods=[RodSum() for _ in actuators.rods],
        report=telemetry.view("rod_gain", 2 * len(actuators.rods)),
        sigma_nm=sigma_nm,
        wheel_noise_nms=wheel_noise_nms,
    )


@kernel
def forget_rod(torques: Torques, index: int) -> None:
    fade(torques.kalman, _RODS + index, 0.0, _GAIN_SIGMA**2)


@kernel
def _advance(torques: Torques, actuators: Actuators, drift_rad_s: float) -> None:
    kalman, window_s, to_s = (
        torques.kalman,
        torques.window_s,
        transpose(inverse_matrix(torques.q_sb)),
    )
    clear_slopes(kalman)
    set_slopes(kalman, DIPOLE, torques.per_dipole)
    set_slopes(kalman, TORQUE, torques.per_torque)
    told_nms = ZERO
    for i, rod in enumerate(torques.rods):
        set_slope(kalman, _RODS + i, rod.impulse_nms)
        told_nms += rod.impulse_nms
    shift(kalman, _MOMENTUM, told_nms + predicted(kalman))

    stored_b_nms = stored_momentum_b_nms(actuators)
    doubt_nms = _STORE_DOUBT * norm(stored_b_nms - torques.stored_b_nms)
    doubt_nms += 3.0 * norm(actuators.failed_momentum_b_nms - torques.failed_b_nms)
    slip_rad = _TURN_DOUBT * torques.turned_rad + 3.0 * drift_rad_s * window_s
    doubt_nms += slip_rad * (norm(load(kalman.values, _MOMENTUM)) + norm(stored_b_nms))
    doubt_nms += _FIELD_DOUBT * norm(told_nms)
    doubt_nms += torques.sigma_nm * window_s * min(0.1 + 10.0 * torques.turned_rad, 2.0)
    noise = IDENTITY * doubt_nms**2
    for wheel in actuators.wheels:
        if not wheel.healthy:  # It hands its momentum to the body unseen.
            unseen_nms = to_s @ wheel.axis_b * (wheel.max_torque_nm * window_s)
            noise += outer(unseen_nms, unseen_nms)
    drive(kalman, _MOMENTUM, noise)
    for state in range(TORQUE, TORQUE + 3):
        fade(kalman, state, math.exp(-window_s / _TORQUE_MEMORY_S), kalman.prior[state])
    for state in range(_RODS, len(kalman.values)):
        fade(kalman, state, math.exp(-window_s / _GAIN_MEMORY_S), kalman.prior[state])


@kernel
def _measure(torques: Torques, actuators: Actuators, belief: Belief, noise_rad_s: float) -> None:
    kalman, inertia, to_b = torques.kalman, actuators.inertia_kg_m2, inverse_matrix(torques.q_sb)
    rate_b_rad_s, stored_b_nms = belief.rate_b_rad_s, stored_momentum_b_nms(actuators)
    clear_slopes(kalman)
    set_slopes(kalman, _MOMENTUM, to_b)
    set_matrix_slopes(kalman, _INERTIA, IDENTITY * -1.0, belief.steady_rate_b_rad_s)
    residual = inertia @ rate_b_rad_s + stored_b_nms - predicted(kalman)
    late_nms = norm(stored_b_nms - torques.stored_b_nms)
    late_nms += norm(inertia @ (belief.steady_rate_b_rad_s - torques.rate_b_rad_s))
    late_nms *= (_LATE_S + actuators.speeds_age_s) / torques.window_s
    noise = inertia @ inertia * (2.0 * noise_rad_s**2)
    count_nms = 0.0  # A reading that is rounded stays wrong the same way for many windows.
    for wheel in actuators.wheels:
        count_nms = max(count_nms, 2.0 * wheel.inertia_kg_m2 * coarseness(wheel.shaft.repeats))
    noise += IDENTITY * (2.0 * torques.wheel_noise_nms**2 + count_nms**2 + late_nms**2 + 1e-30)
    whiten = whitener(project(kalman) + noise)
    if torques.anchored and norm(whiten @ residual) ** 2 < _GATE:
        absorb(kalman, residual, whiten)
        # With the wheels still, no inertia and dead rods would fit any tumble, noise and all.
        clear_slopes(kalman)
        set_matrix_slopes(kalman, _INERTIA, IDENTITY, rate_b_rad_s)
        confine(kalman, _MOST_INERTIA_SHARE * norm(inertia @ rate_b_rad_s))
        return
    # Something has changed that the model lacks. It may be a rod, so they are all learnt afresh.
    shift(kalman, _MOMENTUM, transpose(to_b) @ residual)
    add_noise(kalman, _MOMENTUM, IDENTITY * (100.0 * (residual @ residual + trace(noise))))
    for state in range(_RODS, len(kalman.values)):
        fade(kalman, state, 0.7, kalman.prior[state])
    torques.anchored = True


@kernel
def _shared_doubt(torques: Torques, actuators: Actuators) -> float:
    """In a tumble, the gains have shrunk with the inertia, and perhaps for no better reason."""
    told_nms = actuators.inertia_kg_m2 @ torques.rate_b_rad_s
    lost_nms = -(matrix_at(torques.kalman, _INERTIA) @ torques.rate_b_rad_s) @ unit(told_nms)
    return max(lost_nms, 0.0) / (norm(told_nms) + norm(torques.stored_b_nms) + 1e-30)


@kernel
def learn_torques(
    torques: Torques,
    actuators: Actuators,
    belief: Belief,
    turn_b_rad: Vec3,
    rates: Rates,
    drift_rad_s: float,
) -> None:
    """`drift_rad_s` is the 1σ of the rate's bias."""
    half_turn, dt_s = from_rotation_vector(turn_b_rad * 0.5), belief.dt_s
    midway = transpose(inverse_matrix(torques.q_sb * half_turn))
    torques.q_sb = normalised(torques.q_sb * half_turn * half_turn)
    field_b_t = rotate(half_turn, belief.field_b_t)
    torques.per_torque += midway * dt_s
    per_dipole = midway @ skew(field_b_t * -dt_s)
    torques.per_dipole += per_dipole
    for i, rod in enumerate(actuators.rods):
        torques.rods[i].impulse_nms += per_dipole @ rod.axis_b * rod.dipole_am2
    torques.window_s += dt_s
    torques.turned_rad += norm(belief.steady_rate_b_rad_s) * dt_s
    torques.anchored &= belief.rate_measured and norm(turn_b_rad) < _FASTEST_TURN_RAD
    # A pulse is known too roughly to learn anything else beside it.
    torques.anchored &= norm(actuators.thrust_b_nm) == 0.0
    if torques.window_s < _WINDOW_S or (belief.rate_measured and not rates.fresh):
        return
    _advance(torques, actuators, drift_rad_s)
    _measure(torques, actuators, belief, math.sqrt(rates.variance))
    torques.window_s = torques.turned_rad = 0.0
    torques.per_torque = torques.per_dipole = NULL
    torques.stored_b_nms = stored_momentum_b_nms(actuators)
    torques.rate_b_rad_s = belief.steady_rate_b_rad_s
    torques.failed_b_nms = actuators.failed_momentum_b_nms
    doubt = _shared_doubt(torques, actuators)
    for i, rod in enumerate(actuators.rods):
        torques.rods[i].impulse_nms = ZERO
        rod.gain = 1.0 + torques.kalman.values[_RODS + i]
        rod.gain_sigma = math.hypot(sigma_at(torques.kalman, _RODS + i), doubt)
        torques.report[i], torques.report[len(actuators.rods) + i] = rod.gain, rod.gain_sigma
