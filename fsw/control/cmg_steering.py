"""Turns a body torque into gimbal rates: τ = −h T γ̇, with T the healthy modules' torque axes."""

import math

from fsw.actuators import Actuators, healthy_cmgs
from fsw.interface.frames import Commands
from fsw.models.algebra import (
    IDENTITY,
    NULL,
    ZERO,
    Mat3,
    Vec3,
    clip,
    determinant,
    inverse,
    norm,
    outer,
)
from fsw.models.spectral import pseudo_inverse
from fsw.runtime.compiled import kernel

_DAMPING = 0.02
_LEAST_DAMPING, _DAMPING_S = 0.001, 0.1
_DAMPING_FADE = 12.0
_DITHER = 0.3
_DITHER_RAD_S = 0.5
_NULL_SHARE_OF_LIMIT = 0.2


@kernel
def torque_gram(actuators: Actuators) -> Mat3:
    """T Tᵀ."""
    gram = NULL
    for cmg in actuators.cmgs:
        if cmg.healthy:
            gram += outer(cmg.torque_axis_b, cmg.torque_axis_b)
    return gram


@kernel
def singularity_measure(gram: Mat3) -> float:
    """√det(T Tᵀ): zero where some direction of torque is out of reach."""
    return math.sqrt(max(determinant(gram), 0.0))


@kernel
def steer_as_published(
    actuators: Actuators, torque_b_nm: Vec3, cutoff: float, commands: Commands
) -> None:
    """Jin and Leeghim's law: γ̇ = −T⁺ τ / h, each rate clipped on its own."""
    weights = pseudo_inverse(torque_gram(actuators), cutoff) @ torque_b_nm
    for i, cmg in enumerate(actuators.cmgs):
        if cmg.healthy:
            rate_rad_s = -(cmg.torque_axis_b @ weights) / actuators.rotor_momentum_nms
            commands.gimbal_rate_rad_s[i] = clip(rate_rad_s, actuators.max_gimbal_rate_rad_s)


@kernel
def _damped_inverse(gram: Mat3, most_damping: float, t_s: float) -> Mat3:
    """(T Tᵀ + λE)⁻¹. λ fades away from singularity; E's slow dither slides off a locked one."""
    damping = most_damping * math.exp(-_DAMPING_FADE * determinant(gram))
    a, b = _DITHER * math.sin(_DITHER_RAD_S * t_s), _DITHER * math.cos(_DITHER_RAD_S * t_s)
    dither = Mat3(Vec3(0.0, -a, b), Vec3(-a, 0.0, a), Vec3(b, a, 0.0))
    return inverse(gram + (IDENTITY + dither) * damping)


@kernel
def steer_robustly(
    actuators: Actuators,
    torque_b_nm: Vec3,
    null_gain_per_s: float,
    on_plan: bool,
    t_s: float,
    commands: Commands,
) -> bool:
    """Damped inverse plus null motion, scaled whole to the rate limit.

    `on_plan`, a branch has been chosen, and a small demand is met even close to its end.
    Returns whether the torque given falls short of the torque asked for.
    """
    gram, rates = torque_gram(actuators), commands.gimbal_rate_rad_s
    demand_b = -torque_b_nm / actuators.rotor_momentum_nms
    damping = min(_LEAST_DAMPING + _DAMPING_S * norm(demand_b), _DAMPING) if on_plan else _DAMPING
    damped, limit_rad_s = _damped_inverse(gram, damping, t_s), actuators.max_gimbal_rate_rad_s

    # Climb the gradient of the singularity measure; the inverse below cancels its torque.
    climb_b = ZERO
    if healthy_cmgs(actuators) > 3:
        gain = null_gain_per_s * singularity_measure(gram)
        for i, cmg in enumerate(actuators.cmgs):
            if cmg.healthy:
                slope = -(cmg.spin_axis_b @ (damped @ cmg.torque_axis_b))
                rates[i] = clip(gain * slope, _NULL_SHARE_OF_LIMIT * limit_rad_s)
                climb_b += cmg.torque_axis_b * float(rates[i])

    weights, fastest_rad_s = damped @ (demand_b - climb_b), limit_rad_s
    for i, cmg in enumerate(actuators.cmgs):
        if cmg.healthy:
            rates[i] += cmg.torque_axis_b @ weights
            fastest_rad_s = max(fastest_rad_s, abs(rates[i]))
    given_b = ZERO
    for i, cmg in enumerate(actuators.cmgs):
        rates[i] = clip(rates[i] * (limit_rad_s / fastest_rad_s), limit_rad_s)
        given_b += cmg.torque_axis_b * float(rates[i])
    return fastest_rad_s > limit_rad_s or norm(given_b - demand_b) > 0.5 * norm(demand_b)


@kernel
def cmg_capacity(actuators: Actuators, axis_b: Vec3, rate_b_rad_s: Vec3) -> tuple[float, float]:
    """The rate and the acceleration about `axis_b` that the CMGs can give with a margin."""
    per_rate_b = actuators.inertia_kg_m2 @ axis_b
    toward_b, h_nms = -per_rate_b / norm(per_rate_b), actuators.rotor_momentum_nms
    at_rest_nms, reach_nms = toward_b @ (actuators.inertia_kg_m2 @ rate_b_rad_s), 0.0
    for cmg in actuators.cmgs:
        if cmg.healthy:
            at_rest_nms += h_nms * (toward_b @ cmg.spin_axis_b)
            reach_nms += h_nms * math.sqrt(max(1.0 - (toward_b @ cmg.gimbal_axis_b) ** 2, 0.0))
    # Inner singularities begin at about a third of the envelope.
    room_nms = max(reach_nms / 3.0 - at_rest_nms, 0.1 * h_nms)
    torque_nm = 0.3 * h_nms * actuators.max_gimbal_rate_rad_s
    return room_nms / norm(per_rate_b), torque_nm / norm(per_rate_b)
