"""Checks the measured rate and the rods against the conservation of momentum.

Total momentum changes only by outside torque. What the rods do not explain is the residual.
A step or a rattle in it comes from the rate, and a drift that follows a rod's command from the rod.
"""

import math
from collections.abc import Sequence

from fsw.actuators import Actuators, stored_momentum_b_nms
from fsw.devices.vehicle import Vehicle
from fsw.estimation.rates import Rates
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import ZERO, Vec3, cross, inverse, norm
from fsw.models.rotations import from_rotation_vector, unrotate
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_LEAST_STEP_RAD_S = 0.01 * DEG
_RATTLES = 8.0
_WINDOW_S, _KEPT_PER_WINDOW, _LEAST_WINDOWS = 20.0, 0.8, 3


class RodWatch(Struct):
    impulse_b_nms: Vec3 = ZERO  # What its commands should have given in this window.
    # The squared residual that would be left if it were dead, or reversed.
    if_dead: float = 0.0
    if_reversed: float = 0.0


class Balance(Struct):
    rods: Sequence[RodWatch]
    step_rad_s: float
    disturbance_nm: float
    t_s: float = math.nan
    rate_b_rad_s: Vec3 = ZERO
    stored_b_nms: Vec3 = ZERO
    failed_b_nms: Vec3 = ZERO  # Known only from sensors that may be the fault.
    jump_b_rad_s: Vec3 = ZERO  # The last residual, as a change of rate.
    largest_jump_rad_s: float = 0.0
    jump_t_s: float = -math.inf
    rattles: float = 0.0
    window_s: float = 0.0
    residual_b_nms: Vec3 = ZERO
    if_sound: float = 0.0
    suspect_windows: int = 0


def build_balance(vehicle: Vehicle, disturbance_nm: float, rates: Rates) -> Balance:
    noise_rad_s = math.sqrt(max((each.variance for each in rates.units), default=0.0))
    return Balance(
        rods=[RodWatch() for _ in (vehicle.torquers.axes_b if vehicle.torquers else [])],
        step_rad_s=max(12.0 * noise_rad_s, _LEAST_STEP_RAD_S),
        disturbance_nm=disturbance_nm,
    )


@kernel
def restart_balance(balance: Balance) -> None:
    """After anything that breaks the books, such as a lost command or an isolated device."""
    balance.t_s, balance.jump_t_s, balance.rattles = math.nan, -math.inf, 0.0
    balance.window_s = balance.if_sound = 0.0
    balance.residual_b_nms, balance.suspect_windows = ZERO, 0
    for rod in balance.rods:
        rod.impulse_b_nms, rod.if_dead, rod.if_reversed = ZERO, 0.0, 0.0


@kernel
def keep_balance(
    balance: Balance, actuators: Actuators, rate_b_rad_s: Vec3, field_b_t: Vec3, t_s: float
) -> None:
    """Take in a new rate."""
    inertia, stored_b_nms = actuators.inertia_kg_m2, stored_momentum_b_nms(actuators)
    dt_s = t_s - balance.t_s
    if dt_s > 0.0:
        turn = from_rotation_vector((balance.rate_b_rad_s + rate_b_rad_s) * (0.5 * dt_s))
        expected_b_nms = unrotate(turn, inertia @ balance.rate_b_rad_s + balance.stored_b_nms)
        for i, rod in enumerate(actuators.rods):
            impulse_b_nms = cross(rod.axis_b, field_b_t) * (rod.dipole_am2 * dt_s)
            balance.rods[i].impulse_b_nms += impulse_b_nms
            expected_b_nms += impulse_b_nms
        residual_b_nms = inertia @ rate_b_rad_s + stored_b_nms - expected_b_nms
        balance.residual_b_nms += residual_b_nms
        balance.window_s += dt_s

        compliance = inverse(inertia)
        doubt_rad_s = 0.5 * norm(compliance @ (stored_b_nms - balance.stored_b_nms))
        doubt_rad_s += norm(compliance @ (actuators.failed_momentum_b_nms - balance.failed_b_nms))
        _note_jump(balance, compliance @ residual_b_nms, doubt_rad_s, t_s)
    balance.t_s, balance.rate_b_rad_s, balance.stored_b_nms = t_s, rate_b_rad_s, stored_b_nms
    balance.failed_b_nms = actuators.failed_momentum_b_nms


@kernel
def _note_jump(balance: Balance, jump_b_rad_s: Vec3, doubt_rad_s: float, t_s: float) -> None:
    """A real torque, even from slosh, is smooth. A bias steps, and noise keeps turning back."""
    size_rad_s, last_b_rad_s = norm(jump_b_rad_s), balance.jump_b_rad_s
    large = size_rad_s > balance.step_rad_s + doubt_rad_s
    if large and size_rad_s > 3.0 * norm(last_b_rad_s):
        balance.largest_jump_rad_s, balance.jump_t_s = size_rad_s, t_s
    turns_back = large and jump_b_rad_s @ last_b_rad_s < 0.0
    balance.rattles = balance.rattles + 1.0 if turns_back else max(balance.rattles - 0.5, 0.0)
    balance.jump_b_rad_s = jump_b_rad_s


@kernel
def rate_rattles(balance: Balance) -> bool:
    return balance.rattles >= _RATTLES


@kernel
def watch_rods(balance: Balance, actuators: Actuators, events: EventQueue) -> bool:
    """Isolate a rod whose failure, and no other's, explains a drift above the disturbances."""
    if balance.window_s < _WINDOW_S:
        return False
    residual, suspect, best, second = balance.residual_b_nms, -1, math.inf, math.inf
    balance.if_sound = _KEPT_PER_WINDOW * balance.if_sound + residual @ residual
    for i, rod in enumerate(balance.rods):
        dead, reverse = residual + rod.impulse_b_nms, residual + rod.impulse_b_nms * 2.0
        rod.if_dead = _KEPT_PER_WINDOW * rod.if_dead + dead @ dead
        rod.if_reversed = _KEPT_PER_WINDOW * rod.if_reversed + reverse @ reverse
        rod.impulse_b_nms, left = ZERO, min(rod.if_dead, rod.if_reversed)
        if left < best:
            suspect, best, second = i, left, best
        else:
            second = min(second, left)
    torque_nm = math.sqrt(balance.if_sound * (1.0 - _KEPT_PER_WINDOW)) / balance.window_s
    balance.residual_b_nms, balance.window_s = ZERO, 0.0

    clear = torque_nm > balance.disturbance_nm and best < min(0.2 * balance.if_sound, 0.5 * second)
    balance.suspect_windows = balance.suspect_windows + 1 if clear else 0
    if balance.suspect_windows < _LEAST_WINDOWS:
        return False
    watch = balance.rods[suspect]
    event = Event.ROD_DEAD if watch.if_dead < watch.if_reversed else Event.ROD_REVERSED
    post(events, event, suspect + 1.0, torque_nm, 100.0 * (1.0 - best / balance.if_sound))
    actuators.rods[suspect].healthy = False
    return True
