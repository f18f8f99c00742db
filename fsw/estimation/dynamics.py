"""The rate from conserved momentum, for a filter that has no sensor of it.

The filter then also learns what would lead that rate astray: the outside torques and the inertia.
"""

import math
from typing import NamedTuple

import numpy as np

from fsw.actuators import Actuators, stored_momentum_b_nms
from fsw.devices.vehicle import Vehicle
from fsw.estimation.kalman import Kalman, clear_slopes, drive, fade, set_slopes
from fsw.estimation.outside import (
    INERTIA_SHARE,
    disturbance_b_nm,
    outside_sigmas,
    usual_torque_nm,
)
from fsw.estimation.states import ATTITUDE, DIPOLE, MOMENTS, PRODUCTS, RATE, TORQUE, Mekf, stretch
from fsw.models.algebra import (
    IDENTITY,
    ZERO,
    Mat3,
    Vec3,
    clip,
    cross,
    inverse,
    load,
    norm,
    skew,
    transpose,
    unit,
)
from fsw.models.rotations import from_rotation_vector, inverse_matrix, unrotate
from fsw.models.sky import Sky, up_b_per_s
from fsw.models.units import DEG
from fsw.repeats import coarseness
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import Estimator

_PRODUCT_SHARE, _MOST_SIGMAS = 0.3, 3.0  # Together they keep the inertia positive.
_THRUST_DOUBT, _ERRORS_LAST_S, _TORQUE_MEMORY_S = 0.1, 5.0, 4000.0
_ACROSS_SHARE = 0.05  # Of the usual torque. What changes quickly is mostly magnetic.
_ROUNDING_LASTS_S = 600.0
_FASTEST_RAD_S, _FASTEST_TURN_RAD = 15.0 * DEG, 20.0 * DEG  # The second is between samples.


class Doubts(NamedTuple):
    """What the model may have wrong, as shares."""

    quick: float  # Of the usual torque.
    slow: float  # The same, for the torque that is learnt.
    least_wander: float  # Of that.
    wander: float  # Of what has been learnt, which is mostly drag.
    change: float  # Of each change of rate.
    strange: float  # So many sigmas of learnt torque show that the attitude is wrong.


# Directions leave a turn unseen, so the filter must lean on the model: most of the usual torque is
# gravity's and the dipole's, which it has. A tracker resolves what it lacks, and needs no help.
_LEANING, _WARY = Doubts(0.01, 0.3, 0.01, 0.2, 0.01, 2.0), Doubts(1.0, 1.0, 0.1, 1.0, 0.03, 3.0)


class Dynamics(Struct):
    doubts: Doubts
    torque_variance: float
    across_variance: float
    rate_per_speed: float  # The most that a wheel's speed can change the body's rate.
    unrest_rad2_s3: float = 0.0  # The walk of the rate that unknown torques have been seen to make.
    field_b_t: Vec3 = ZERO
    up_b_per_s: Vec3 = ZERO
    gradient_b_nm: Vec3 = ZERO


def build_dynamics(vehicle: Vehicle, settings: Estimator) -> Dynamics:
    wheel_kg_m2 = max(vehicle.wheels.inertia_kg_m2) if vehicle.wheels else 0.0
    least_kg_m2 = np.linalg.eigvalsh(vehicle.body.inertia_kg_m2)[0]
    doubts, usual_nm = _WARY if vehicle.star_tracker else _LEANING, usual_torque_nm(vehicle)
    return Dynamics(
        doubts=doubts,
        torque_variance=(settings.torque_sigma_nm or doubts.quick * usual_nm) ** 2,
        across_variance=(_ACROSS_SHARE * usual_nm) ** 2,
        rate_per_speed=wheel_kg_m2 / least_kg_m2,
    )


def dynamics_sigmas(
    dynamics: Dynamics, actuators: Actuators, sigma_nm: float, sample_s: float
) -> list[float]:
    """Of the states before ATTITUDE. `sample_s` is the period of the fastest aiding sensor."""
    x, y, z = np.diag(actuators.inertia_kg_m2) * INERTIA_SHARE
    products = _PRODUCT_SHARE * np.sqrt([y * z, z * x, x * y])
    rate_rad_s = min(_FASTEST_RAD_S, _FASTEST_TURN_RAD / sample_s)
    outside = [
        *outside_sigmas(actuators, sigma_nm)[:TORQUE],
        *[dynamics.doubts.slow * sigma_nm] * 3,
    ]
    return [*outside, x, y, z, *products, *[rate_rad_s] * 3]


@kernel
def needs_strange_torque(dynamics: Dynamics, kalman: Kalman) -> bool:
    """A wrong turn about the field fits the samples too, but only with a torque that steers it."""
    return (
        norm(load(kalman.values, TORQUE))
        > math.sqrt(kalman.prior[TORQUE]) * dynamics.doubts.strange
    )


@kernel
def feel_surroundings(
    dynamics: Dynamics, mekf: Mekf, sky: Sky, field_b_t: Vec3, roughly_known: bool
) -> None:
    dynamics.field_b_t = field_b_t
    dynamics.up_b_per_s = up_b_per_s(sky, mekf.q, sky.position_n_m) if roughly_known else ZERO


@kernel
def wheel_noise_rad_s(dynamics: Dynamics, actuators: Actuators) -> float:
    """1σ of the error that the wheels' speeds put in the body's rate."""
    noise_rad_s = actuators.speed_noise_rad_s
    for wheel in actuators.wheels:
        noise_rad_s = max(noise_rad_s, coarseness(wheel.shaft.repeats) / math.sqrt(12.0))
    return noise_rad_s * dynamics.rate_per_speed


@kernel
def _learnt_inertia(kalman: Kalman, told: Mat3) -> Mat3:
    for state in range(MOMENTS, RATE):
        limit = _MOST_SIGMAS * math.sqrt(kalman.prior[state])
        kalman.values[state] = clip(kalman.values[state], limit)
    (xx, yy, zz), (yz, zx, xy) = load(kalman.values, MOMENTS), load(kalman.values, PRODUCTS)
    return told + Mat3(Vec3(xx, xy, zx), Vec3(xy, yy, yz), Vec3(zx, yz, zz))


@kernel
def next_rate_b_rad_s(
    dynamics: Dynamics, kalman: Kalman, actuators: Actuators, was_stored_b_nms: Vec3, dt_s: float
) -> Vec3:
    inertia = _learnt_inertia(kalman, actuators.inertia_kg_m2)
    compliance, stored_b_nms = inverse(inertia), stored_momentum_b_nms(actuators)
    dynamics.gradient_b_nm = cross(dynamics.up_b_per_s, inertia @ dynamics.up_b_per_s)
    torque_b_nm = dynamics.gradient_b_nm + disturbance_b_nm(kalman, dynamics.field_b_t)
    torque_b_nm += cross(actuators.dipole_b_am2, dynamics.field_b_t) + actuators.thrust_b_nm
    before = after = load(kalman.values, RATE)
    momentum_b_nms = inertia @ before + was_stored_b_nms + torque_b_nm * dt_s
    for _ in range(3):
        turned = unrotate(from_rotation_vector((before + after) * (0.5 * dt_s)), momentum_b_nms)
        after = compliance @ (turned - stored_b_nms)
    return after


@kernel
def spread_rate(
    dynamics: Dynamics, mekf: Mekf, actuators: Actuators, steady: Vec3, change: Vec3, dt_s: float
) -> None:
    """Carry the covariance over a step in which the rate, less its noise, rose by `change`."""
    kalman, up, doubts = mekf.kalman, dynamics.up_b_per_s, dynamics.doubts
    inertia, rate = _learnt_inertia(kalman, actuators.inertia_kg_m2), load(kalman.values, RATE)
    compliance, momentum_b_nms = inverse(inertia), inertia @ rate + stored_momentum_b_nms(actuators)
    per_torque = compliance * dt_s
    per_rate = per_torque @ (skew(momentum_b_nms) - skew(rate) @ inertia)
    per_turn = per_torque @ (skew(up) @ inertia - skew(inertia @ up)) @ skew(up)
    clear_slopes(kalman)
    set_slopes(kalman, RATE, per_rate + per_rate @ per_rate * 0.5)
    set_slopes(kalman, ATTITUDE, per_turn @ inverse_matrix(mekf.q))
    set_slopes(kalman, DIPOLE, per_torque @ skew(-dynamics.field_b_t))
    set_slopes(kalman, TORQUE, per_torque)
    of_up, of_rate, of_change = stretch(up), stretch(steady), stretch(change)
    for half in range(2):
        turning = skew(up) @ of_up[half] - skew(steady) @ of_rate[half]
        set_slopes(kalman, MOMENTS + 3 * half, per_torque @ turning - compliance @ of_change[half])

    # What is not learnt errs the same way for some seconds.
    lasting = max(_ERRORS_LAST_S, dt_s) * dt_s
    thrust_nm = _THRUST_DOUBT * norm(actuators.thrust_b_nm)
    noise = compliance @ compliance * (dynamics.torque_variance * dt_s + thrust_nm**2 * lasting)
    rods_nm = doubts.change * norm(actuators.dipole_b_am2) * norm(dynamics.field_b_t)
    across = compliance @ skew(unit(dynamics.field_b_t))
    noise += across @ transpose(across) * (dynamics.across_variance * dt_s + rods_nm**2 * lasting)
    misjudged_rad_s2 = doubts.change * (norm(change) / dt_s + steady @ steady)
    rounding = wheel_noise_rad_s(dynamics, actuators) ** 2 * dt_s / _ROUNDING_LASTS_S
    noise += IDENTITY * (misjudged_rad_s2**2 * lasting + rounding + dynamics.unrest_rad2_s3 * dt_s)
    drive(kalman, RATE, noise)
    wander_nm2 = doubts.least_wander**2 * kalman.prior[TORQUE]
    wander_nm2 += (doubts.wander * norm(load(kalman.values, TORQUE))) ** 2
    for state in range(TORQUE, TORQUE + 3):
        fade(kalman, state, math.exp(-dt_s / _TORQUE_MEMORY_S), wander_nm2)
