"""The attitude filter's states, and how wrong each may be before the flight.

The attitude's error is a small turn δθ in inertial axes, with q_true = exp(δθ) ⊗ q. In those axes
a direction that no sensor has seen stays the same direction, however the body turns.

q is the attitude of the axes in which the rate is known, and the body is a small, constant turn
from those. No sensor can tell that turn from its own misalignment. Kept out of the dynamics, it
cannot be learnt by accident from the error of a linearisation.
"""

from collections.abc import Sequence

import numpy as np

from fsw.devices.vehicle import Vehicle
from fsw.estimation.kalman import (
    Kalman,
    block_at,
    block_between,
    build_kalman,
    set_slopes,
)
from fsw.estimation.rates import Rates
from fsw.models.algebra import ZERO, Mat3, Vec3, cross, load, store, transform, transpose
from fsw.models.rotations import NO_ROTATION, Quat, from_rotation_vector, inverse_matrix, normalised
from fsw.models.units import DEG, HOUR, NT
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sensing.source import Gives, Source
from fsw.settings import Estimator

# These are in use only while no sensor measures the rate: the residual dipole, the other slow
# torque, the error in the moments and the products of inertia, and the rate itself.
DIPOLE, TORQUE, MOMENTS, PRODUCTS, RATE = 0, 3, 6, 9, 12
# One place is left empty, so that the rest start on a whole number of lanes.
ATTITUDE, RATE_BIAS, RATE_SCALE, RATE_SHEAR, BODY_TURN, RATE_LAG = 16, 19, 22, 25, 28, 31
MOTION_STATES = 32
# Each aiding sensor then has as many of these as its kind needs. The offset is a misalignment,
# or for a field a bias. The wander is error that lasts some minutes.
OFFSET, LAG, WANDER, SCALE, PICKUP = 0, 3, 4, 7, 16

_SEED_SIGMA_RAD = 20.0 * DEG
_LEAST_RATE_BIAS_RAD_S = 2.0 * DEG / HOUR
_SUN_WANDER_SHARE = 0.2
_PICKUP_SHARE = 0.3


class Mekf(Struct):
    kalman: Kalman
    q: Quat = NO_ROTATION


def _field_sigmas(vehicle: Vehicle, settings: Estimator, source: Source) -> list[float]:
    """The smaller the spacecraft, the nearer a sensor is to its steel, currents and rods."""
    size_kg_m2 = float(np.linalg.eigvalsh(vehicle.body.inertia_kg_m2)[-1])
    usual_nt = float(np.clip(1500.0 * size_kg_m2**-0.25, 800.0, 4000.0))
    bias_nt, pickup_nt = settings.field_bias_sigma_nt, settings.pickup_sigma_nt_per_am2
    if pickup_nt is None and vehicle.torquers:
        told_nt = float(np.abs(source.pickup).max()) / NT
        full_nt = max(usual_nt, 1500.0)
        pickup_nt = max(_PICKUP_SHARE * told_nt, full_nt / max(vehicle.torquers.max_dipole_am2))
    return [
        *[(usual_nt if bias_nt is None else bias_nt) * NT] * 3,
        settings.latency_sigma_s,
        *[settings.field_error_nt * NT] * 3,
        *[settings.field_scale_sigma] * 9,
        *[(pickup_nt or 0.0) * NT] * 9,
    ]


def own_sigmas(vehicle: Vehicle, settings: Estimator, source: Source) -> list[float]:
    if source.gives == Gives.FIELD:
        sigmas = _field_sigmas(vehicle, settings, source)
    elif source.gives == Gives.SUN:
        turn_rad = settings.sun_alignment_sigma_deg * DEG
        sigmas = [*[turn_rad] * 3, settings.latency_sigma_s, *[_SUN_WANDER_SHARE * turn_rad] * 3]
    else:
        sigmas = [*[settings.star_alignment_sigma_deg * DEG] * 3, 0.5 * settings.latency_sigma_s]
    return [sigma * settings.uncertainty_scale for sigma in sigmas]


def build_mekf(
    settings: Estimator, rates: Rates, dynamics: Sequence[float], aiding: Sequence[float]
) -> Mekf:
    scale = settings.uncertainty_scale
    sigmas = [
        *[_SEED_SIGMA_RAD] * 3,
        *[max(rates.bias_sigma_rad_s, scale * _LEAST_RATE_BIAS_RAD_S)] * 3,
        *[settings.rate_scale_sigma() if rates.units else 0.0] * 6,
        *[settings.rate_scale_sigma()] * 3,
        scale * 0.5 * settings.latency_sigma_s,
    ]
    return Mekf(kalman=build_kalman([*dynamics, 0.0, *sigmas, *aiding]))


@kernel
def fold_in_correction(mekf: Mekf) -> None:
    values = mekf.kalman.values
    mekf.q = normalised(from_rotation_vector(load(values, ATTITUDE)) * mekf.q)
    store(values, ATTITUDE, ZERO)


@kernel
def body_q_nb(mekf: Mekf) -> Quat:
    return mekf.q * from_rotation_vector(load(mekf.kalman.values, BODY_TURN))


@kernel
def in_body_axes(mekf: Mekf, vector: Vec3) -> Vec3:
    return vector - cross(load(mekf.kalman.values, BODY_TURN), vector)


@kernel
def set_attitude_slopes(mekf: Mekf, per_turn: Mat3) -> None:
    """Of three quantities that change by `per_turn` as the body turns about its own axes."""
    set_slopes(mekf.kalman, ATTITUDE, per_turn @ inverse_matrix(mekf.q))
    set_slopes(mekf.kalman, BODY_TURN, per_turn)


@kernel
def attitude_covariance_b(mekf: Mekf) -> Mat3:
    kalman, to_b = mekf.kalman, inverse_matrix(mekf.q)
    shared = to_b @ block_between(kalman, ATTITUDE, BODY_TURN)
    own = transform(to_b, block_at(kalman, ATTITUDE)) + block_at(kalman, BODY_TURN)
    return own + shared + transpose(shared)


@kernel
def stretch(vector: Vec3) -> tuple[Mat3, Mat3]:
    """How a symmetric matrix's diagonal, and its yz, zx and xy, each change the vector."""
    x, y, z = vector
    scaled = Mat3(Vec3(x, 0.0, 0.0), Vec3(0.0, y, 0.0), Vec3(0.0, 0.0, z))
    return scaled, Mat3(Vec3(0.0, z, y), Vec3(z, 0.0, x), Vec3(y, x, 0.0))
