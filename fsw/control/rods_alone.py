"""Pointing with rods alone: a linear-quadratic regulator on the field that is to come.

The state is the turn θ from the goal, and w, the excess momentum in the goal's axes over the
inertia. In those axes the torque that the field allows is the same at any attitude. The cost to
come is θᵀ P_aa θ + 2 θᵀ P_aw w + wᵀ P_ww w + 2 s_aᵀ θ + 2 s_wᵀ w. It is swept back from the
horizon, a few steps on each tick. In a step the rods give a kick, and the body then drifts.
"""

import math

import numpy as np

from fsw.actuators import Actuators
from fsw.belief import Belief
from fsw.control.guidance import Guidance, goal_then
from fsw.control.magnetic import cross_product_dipole
from fsw.interface.frames import Mode
from fsw.models import earth
from fsw.models.algebra import (
    IDENTITY,
    NULL,
    ZERO,
    Mat3,
    Vec3,
    clip,
    cross,
    flag,
    inverse,
    limit_norm,
    outer,
    skew,
    transpose,
)
from fsw.models.orbit import orbit_state_n
from fsw.models.rotations import (
    NO_ROTATION,
    Quat,
    conjugate,
    from_rotation_vector,
    inverse_matrix,
    rotate,
    to_rotation_vector,
    unrotate,
)
from fsw.models.sky import Sky, field_at_n_t, up_b_per_s
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import RodsAlone

_STEPS, _STEP_S = 120, 25.0
# The noise of a modelled rate would work the rods, whose errors would then spoil that rate.
_FASTEST_RAD_S, _FASTEST_ON_MODEL_RAD_S = 0.015, 0.008
_LARGEST_RAD = 40.0 * DEG  # A larger error is steered as if it were this.
_ROLL_WEIGHT = 0.3  # About the Sun. Without any, the body would spin away from the forecast.
_TORQUE_MEMORY_S = 6000.0


class Cost(Struct):
    p_aa: Mat3 = NULL
    p_aw: Mat3 = NULL
    p_ww: Mat3 = NULL
    s_a: Vec3 = ZERO
    s_w: Vec3 = ZERO


class RodsLaw(Struct):
    damping_s: float
    effort_per_am2: float
    steps_per_tick: int
    sweeping: Cost
    ready: Cost
    step: int = 0  # Still to be swept.
    start_t_s: float = 0.0
    goal_q: Quat = NO_ROTATION
    steady_b_nm: Vec3 = ZERO  # The mean outside torque, less the dipole's and gravity's.


def build_rods_law(settings: RodsAlone, actuators: Actuators, rate_measured: bool) -> RodsLaw:
    size_kg_m2 = float(np.linalg.eigvalsh(actuators.inertia_kg_m2)[-1])
    per_am2 = earth.USUAL_FIELD_T / size_kg_m2
    able_rad_s2 = (
        per_am2
        * actuators.rod_duty
        * min((rod.max_dipole_am2 for rod in actuators.rods), default=1.0)
    )
    pace_rad_s = settings.bandwidth_rad_s or min(
        _FASTEST_RAD_S if rate_measured else _FASTEST_ON_MODEL_RAD_S,
        2.0 * math.sqrt(able_rad_s2 / _LARGEST_RAD),
    )
    return RodsLaw(
        damping_s=settings.damping_s,
        effort_per_am2=per_am2 / pace_rad_s**2,
        steps_per_tick=math.ceil(_STEPS * min(actuators.period_s / _STEP_S, 1.0)),
        sweeping=Cost(),
        ready=Cost(),
    )


@kernel
def _drift_back(cost: Cost, a: Mat3, f: Mat3, k: Mat3) -> None:
    """Over θ' = a θ + Δ w, and then w' = f w + k θ'."""
    kt, ft, at = transpose(k), transpose(f), transpose(a)
    mixed = cost.p_aw + kt @ cost.p_ww
    p_aa = cost.p_aa + kt @ transpose(cost.p_aw) + mixed @ k
    p_aw, s_a = mixed @ f, cost.s_a + kt @ cost.s_w
    cost.p_ww = ft @ cost.p_ww @ f + (p_aw + transpose(p_aw) + p_aa * _STEP_S) * _STEP_S
    cost.p_aa, cost.p_aw = at @ p_aa @ a, at @ (p_aw + p_aa * _STEP_S)
    cost.s_a, cost.s_w = at @ s_a, ft @ cost.s_w + s_a * _STEP_S


@kernel
def _best_dipole(
    law: RodsLaw, p_ww: Mat3, actuators: Actuators, field_b_t: Vec3
) -> tuple[Mat3, Mat3]:
    """The kick of a dipole, and the dipole that answers a slope of the cost in w."""
    kick, usable = actuators.compliance @ skew(field_b_t * -_STEP_S), NULL
    for rod in actuators.rods:
        usable += outer(rod.axis_b, rod.share_b)
    kick = kick @ usable
    spread = IDENTITY * law.effort_per_am2**2 + transpose(kick) @ p_ww @ kick
    return kick, inverse(spread) @ transpose(kick) * -1.0


@kernel
def _kick_back(law: RodsLaw, actuators: Actuators, field_b_t: Vec3) -> None:
    cost = law.sweeping
    kick, answer = _best_dipole(law, cost.p_ww, actuators, field_b_t)
    on_a, on_w = cost.p_aw @ kick @ answer, cost.p_ww @ kick @ answer
    p_aa, p_ww = cost.p_aa + on_a @ transpose(cost.p_aw), cost.p_ww + on_w @ cost.p_ww
    cost.p_aw += on_a @ cost.p_ww
    cost.p_aa, cost.p_ww = (p_aa + transpose(p_aa)) * 0.5, (p_ww + transpose(p_ww)) * 0.5
    cost.s_a, cost.s_w = cost.s_a + on_a @ cost.s_w, cost.s_w + on_w @ cost.s_w


@kernel
def _sweep(law: RodsLaw, actuators: Actuators, guidance: Guidance, sky: Sky) -> None:
    cost, inertia, stored_b_nms = (
        law.sweeping,
        actuators.inertia_kg_m2,
        actuators.wheel_momentum_b_nms,
    )
    law.step -= 1
    then_s, position_n_m, velocity_n_m_s = law.start_t_s + law.step * _STEP_S, ZERO, ZERO
    if sky.has_orbit:
        position_n_m, velocity_n_m_s = orbit_state_n(sky.ephemeris, then_s)
    q_nb, rate_b_rad_s = goal_then(guidance, law.goal_q, position_n_m, velocity_n_m_s, sky, then_s)
    up, free_b = (
        up_b_per_s(sky, q_nb, position_n_m),
        guidance.sun_axis_b * flag(guidance.goal == Mode.SUN),
    )
    compliance, momentum_b_nms = actuators.compliance, inertia @ rate_b_rad_s + stored_b_nms
    torque_b_nm = law.steady_b_nm + cross(up, inertia @ up)
    per_turn_nm = (skew(up) @ inertia - skew(inertia @ up)) @ skew(up) - skew(torque_b_nm)
    turning = (compliance @ skew(momentum_b_nms) - skew(rate_b_rad_s)) * _STEP_S
    carried = compliance @ inverse_matrix(from_rotation_vector(rate_b_rad_s * _STEP_S)) @ inertia
    cost.p_aa += IDENTITY - outer(free_b, free_b) * (1.0 - _ROLL_WEIGHT)
    cost.p_ww += IDENTITY * law.damping_s**2
    _drift_back(
        cost,
        IDENTITY + turning + turning @ turning * 0.5,
        carried,
        compliance @ per_turn_nm * _STEP_S,
    )
    push_rad_s = compliance @ (torque_b_nm + cross(momentum_b_nms, rate_b_rad_s)) * _STEP_S
    cost.s_a, cost.s_w = cost.s_a + cost.p_aw @ push_rad_s, cost.s_w + cost.p_ww @ push_rad_s
    if law.step:
        _kick_back(law, actuators, unrotate(q_nb, field_at_n_t(sky, position_n_m, then_s)))
    else:
        law.ready.p_aw, law.ready.p_ww, law.ready.s_w = cost.p_aw, cost.p_ww, cost.s_w


@kernel
def _settle_goal(law: RodsLaw, guidance: Guidance, q_nb: Quat) -> None:
    """Any turn about the Sun will do, but the forecast needs one. It yields only when far off."""
    nearest_q = q_nb * from_rotation_vector(guidance.error_b_rad)
    turn_rad = guidance.sun_axis_b @ to_rotation_vector(conjugate(nearest_q) * law.goal_q)
    kept_rad = clip(turn_rad, _LARGEST_RAD) * flag(guidance.goal == Mode.SUN)
    law.goal_q = nearest_q * from_rotation_vector(guidance.sun_axis_b * kept_rad)


@kernel
def _plan(law: RodsLaw, actuators: Actuators, guidance: Guidance, sky: Sky) -> None:
    if not law.step:
        cost, sweep_s = law.sweeping, actuators.period_s * _STEPS / law.steps_per_tick
        cost.p_aa = cost.p_aw = cost.p_ww = NULL
        cost.s_a = cost.s_w = ZERO
        law.step, law.start_t_s = _STEPS, sky.t_s + 1.5 * sweep_s
    for _ in range(min(law.steps_per_tick, law.step)):
        _sweep(law, actuators, guidance, sky)


@kernel
def _unplanned_b_nm(law: RodsLaw, actuators: Actuators, belief: Belief, sky: Sky) -> Vec3:
    """The outside torque that the forecast leaves out. Its steady part goes into the forecast."""
    up = up_b_per_s(sky, belief.q_nb, sky.position_n_m)
    torque_b_nm = (
        belief.disturbance_b_nm - cross(up, actuators.inertia_kg_m2 @ up) - law.steady_b_nm
    )
    drift_b_nm = torque_b_nm - cross(belief.residual_dipole_b_am2, belief.field_b_t)
    law.steady_b_nm += drift_b_nm * (actuators.period_s / _TORQUE_MEMORY_S)
    return torque_b_nm


@kernel
def rods_alone_dipole(
    law: RodsLaw, actuators: Actuators, guidance: Guidance, belief: Belief, sky: Sky
) -> Vec3:
    """The measured field takes the forecast's place in the first step."""
    _settle_goal(law, guidance, belief.q_nb)
    _plan(law, actuators, guidance, sky)
    inertia, stored_b_nms, ready = (
        actuators.inertia_kg_m2,
        actuators.wheel_momentum_b_nms,
        law.ready,
    )
    to_goal, field_b_t = conjugate(belief.q_nb) * law.goal_q, belief.field_b_t
    excess_nms = unrotate(to_goal, inertia @ belief.rate_b_rad_s + stored_b_nms) - stored_b_nms
    excess_rad_s = actuators.compliance @ excess_nms - unrotate(
        to_goal, guidance.frame_rate_b_rad_s
    )
    turn_rad = limit_norm(-to_rotation_vector(to_goal), _LARGEST_RAD)
    slope = transpose(ready.p_aw) @ turn_rad + ready.p_ww @ excess_rad_s + ready.s_w
    answer = _best_dipole(law, ready.p_ww, actuators, unrotate(to_goal, field_b_t))[1]
    cancelling_am2 = cross_product_dipole(
        field_b_t, _unplanned_b_nm(law, actuators, belief, sky), 1.0
    )
    return rotate(to_goal, answer @ slope) + cancelling_am2
