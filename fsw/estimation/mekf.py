"""A multiplicative extended Kalman filter on attitude and the bias of the rate.

The error state is a small body-axis rotation δθ, with q_true = q ⊗ exp(δθ), and a bias error δb.
The covariance is kept as three blocks: attitude, cross and bias.
"""

import math

from fsw.models.algebra import (
    IDENTITY,
    NULL,
    ZERO,
    Mat3,
    Vec3,
    inverse,
    norm,
    outer,
    skew,
    trace,
    transform,
    transpose,
    unit,
)
from fsw.models.rotations import NO_ROTATION, Quat, from_rotation_vector, inverse_matrix, normalised
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct


class Mekf(Struct):
    q_nb: Quat = NO_ROTATION
    bias_b_rad_s: Vec3 = ZERO
    attitude: Mat3 = NULL
    cross: Mat3 = NULL
    bias: Mat3 = NULL


@kernel
def _bias_coupling(turn_b_rad: Vec3, dt_s: float) -> Mat3:
    """∂δθ/∂δb over one step, exact for a steady turn of any size."""
    angle, axis = norm(turn_b_rad), skew(unit(turn_b_rad))
    if angle < 1e-6:
        return IDENTITY * -dt_s
    first, second = (1.0 - math.cos(angle)) / angle, 1.0 - math.sin(angle) / angle
    return (IDENTITY - axis * first + axis @ axis * second) * -dt_s


@kernel
def propagate(
    mekf: Mekf, turn_b_rad: Vec3, dt_s: float, attitude_noise: Mat3, bias_noise: Mat3
) -> None:
    step = from_rotation_vector(turn_b_rad)
    mekf.q_nb = normalised(mekf.q_nb * step)
    carry, couple = inverse_matrix(step), _bias_coupling(turn_b_rad, dt_s)
    cross = carry @ mekf.cross + couple @ mekf.bias
    upper = carry @ mekf.attitude + couple @ transpose(mekf.cross)
    mekf.attitude = upper @ transpose(carry) + cross @ transpose(couple) + attitude_noise
    mekf.cross = cross
    mekf.bias += bias_noise


@kernel
def _symmetric(m: Mat3) -> Mat3:
    return (m + transpose(m)) * 0.5


@kernel
def update(
    mekf: Mekf, residual_rad: Vec3, blind_b: Vec3, noise: Mat3, gate: float, doubt_rad2: float
) -> float:
    """Take in a measurement of δθ unless its NIS, which is returned, is above `gate`.

    A direction sensor says nothing about rotation around that direction: pass it as `blind_b`.
    For a full attitude, pass zero. `doubt_rad2` is added to the noise once the sample has passed.
    """
    unseen = outer(blind_b, blind_b)
    seen = IDENTITY - unseen
    spread = transform(seen, mekf.attitude) + noise
    weight = seen @ inverse(spread + unseen * trace(spread))
    nis = residual_rad @ (weight @ residual_rad)
    if not nis <= gate:
        return nis
    if doubt_rad2 > 0.0:
        noise, spread = noise + IDENTITY * doubt_rad2, spread + IDENTITY * doubt_rad2
        weight = seen @ inverse(spread + unseen * trace(spread))

    attitude_gain, bias_gain = mekf.attitude @ weight, transpose(mekf.cross) @ weight
    correction = from_rotation_vector(attitude_gain @ residual_rad)
    mekf.q_nb = normalised(mekf.q_nb * correction)
    mekf.bias_b_rad_s += bias_gain @ residual_rad

    # Joseph's form, block by block, stays positive when a precise sensor meets a vague prior.
    keep = IDENTITY - attitude_gain
    attitude = transform(keep, mekf.attitude) + transform(attitude_gain, noise)
    cross = keep @ (mekf.cross - mekf.attitude @ transpose(bias_gain))
    cross += attitude_gain @ noise @ transpose(bias_gain)
    mekf.bias = _symmetric(mekf.bias - bias_gain @ mekf.cross * 2.0 + transform(bias_gain, spread))

    # Turning the covariance with the estimate keeps an unobserved axis unobserved.
    carry = inverse_matrix(correction)
    mekf.attitude, mekf.cross = _symmetric(transform(carry, attitude)), carry @ cross
    return nis


@kernel
def sigmas(covariance: Mat3) -> Vec3:
    return Vec3(math.sqrt(covariance.x.x), math.sqrt(covariance.y.y), math.sqrt(covariance.z.z))
