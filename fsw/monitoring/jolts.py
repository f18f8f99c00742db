"""Notices a step or a rattle in the measured rate that no torque explains."""

import math

from fsw.actuators import Actuators, stored_momentum_b_nms
from fsw.belief import Belief
from fsw.estimation.motion import free_acceleration
from fsw.estimation.rates import Rates
from fsw.models.algebra import ZERO, Vec3, cross, norm
from fsw.models.units import DEG
from fsw.repeats import coarseness
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_LEAST_STEP_RAD_S, _STEP_SIGMAS = 0.01 * DEG, 9.0
_RATTLES = 8.0
_LATE_S = 0.5
STEP_MEMORY_S = 30.0


class Jolts(Struct):
    t_s: float = math.nan
    rate_b_rad_s: Vec3 = ZERO
    stored_b_nms: Vec3 = ZERO
    pushed_rad_s2: float = 0.0  # The hardest that the actuators have lately turned the body.
    jump_b_rad_s: Vec3 = ZERO  # The last change of rate, less the tumble's own.
    step_rad_s: float = 0.0  # The last sudden one, and its time.
    step_t_s: float = -math.inf
    rattles: float = 0.0


@kernel
def restart_jolts(jolts: Jolts) -> None:
    jolts.t_s, jolts.step_t_s, jolts.rattles = math.nan, -math.inf, 0.0


@kernel
def quiet_band_rad_s(rates: Rates) -> float:
    """Noise and rounding never change a sample by more."""
    band_rad_s = _LEAST_STEP_RAD_S
    for each in rates.units:
        counts_rad_s = 2.0 * coarseness(each.source.feed.repeats)
        band_rad_s = max(band_rad_s, _STEP_SIGMAS * math.sqrt(each.variance) + counts_rad_s)
    return band_rad_s


@kernel
def _note_pushes(jolts: Jolts, actuators: Actuators, belief: Belief) -> None:
    compliance, stored_b_nms = actuators.compliance, stored_momentum_b_nms(actuators)
    torque_b_nm = cross(actuators.dipole_b_am2, belief.field_b_t) + actuators.thrust_b_nm
    pushed_rad_s2 = 2.0 * norm(compliance @ torque_b_nm) + norm(compliance @ actuators.asked_b_nm)
    pushed_rad_s2 += norm(compliance @ (stored_b_nms - jolts.stored_b_nms)) / belief.dt_s
    for wheel in actuators.wheels:
        if not wheel.healthy:
            pushed_rad_s2 += norm(compliance @ wheel.axis_b) * wheel.max_torque_nm
    memory_s = _LATE_S + actuators.speeds_age_s
    kept_rad_s2 = jolts.pushed_rad_s2 * memory_s / (memory_s + belief.dt_s)
    jolts.pushed_rad_s2, jolts.stored_b_nms = max(pushed_rad_s2, kept_rad_s2), stored_b_nms


@kernel
def watch_jolts(jolts: Jolts, rates: Rates, actuators: Actuators, belief: Belief) -> None:
    """A real torque, even from slosh, is smooth. A bias steps, and noise keeps turning back."""
    if belief.dt_s > 0.0:
        _note_pushes(jolts, actuators, belief)
    else:
        jolts.stored_b_nms = stored_momentum_b_nms(actuators)
    if not rates.fresh:
        return
    dt_s, rate_b_rad_s = belief.t_s - jolts.t_s, rates.reading_b_rad_s
    if dt_s > 0.0:
        mean_b_rad_s = (rate_b_rad_s + jolts.rate_b_rad_s) * 0.5
        free = free_acceleration(actuators, mean_b_rad_s, jolts.stored_b_nms)
        jump_b_rad_s, before = rate_b_rad_s - jolts.rate_b_rad_s - free * dt_s, jolts.jump_b_rad_s
        doubt_rad_s2 = 1.5 * jolts.pushed_rad_s2 + 0.5 * (norm(free) + mean_b_rad_s @ mean_b_rad_s)
        large = norm(jump_b_rad_s) > quiet_band_rad_s(rates) + doubt_rad_s2 * dt_s
        if large and norm(jump_b_rad_s) > 3.0 * norm(before):
            jolts.step_rad_s, jolts.step_t_s = norm(jump_b_rad_s), belief.t_s
        turns_back = large and jump_b_rad_s @ before < 0.0
        jolts.rattles = jolts.rattles + 1.0 if turns_back else max(jolts.rattles - 0.5, 0.0)
        jolts.jump_b_rad_s = jump_b_rad_s
    jolts.t_s, jolts.rate_b_rad_s = belief.t_s, rate_b_rad_s


@kernel
def recent_step_rad_s(jolts: Jolts, t_s: float) -> float:
    return jolts.step_rad_s if t_s - jolts.step_t_s < STEP_MEMORY_S else 0.0


@kernel
def rate_rattles(jolts: Jolts) -> bool:
    return jolts.rattles >= _RATTLES
