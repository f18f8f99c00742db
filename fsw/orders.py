"""A telecommand as it is on board: numbers, which are refused or carried out together."""

import math
from enum import IntEnum

from fsw.actuators import Actuators, healthy_cmgs
from fsw.control.agile import Stage
from fsw.control.controller import Controller
from fsw.control.tracking import limit_twist, restart_twist
from fsw.estimation.estimator import Estimator
from fsw.interface.frames import Mode
from fsw.models.algebra import Vec3, norm
from fsw.models.rotations import NO_ROTATION, Quat
from fsw.monitoring.monitors import Monitors, restore_devices
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct
from fsw.sequencing.modes import POINTING, ModeManager

_MODES = tuple(Mode)


class Order(Struct):
    """All floats, so that its memory is also how it is sent. NaN leaves a thing as it is."""

    mode: float = math.nan
    target_q: Quat = Quat(*[math.nan] * 4)
    site_e_m: Vec3 = Vec3(*[math.nan] * 3)
    # From here on, none is negative, and a switch is 0 or 1.
    use_cmgs: float = math.nan
    dump: float = math.nan
    restore: float = math.nan
    rate_kp_per_s: float = math.nan
    rate_ki_per_s2: float = math.nan
    pointing_gain_per_s: float = math.nan
    max_rate_rad_s: float = math.nan
    max_acceleration_rad_s2: float = math.nan
    null_gain_per_s: float = math.nan
    dump_gain_per_s: float = math.nan
    dump_predicts: float = math.nan
    gate: float = math.nan
    monitors_enabled: float = math.nan


class Inbox(Struct):
    order: Order
    settings: Floats  # The order's words from `use_cmgs` on.
    # What the hardware allows. The modes are bits.
    modes: int
    can_track_a_site: bool
    can_dump: bool


class Refusal(IntEnum):
    NONE = 0
    MALFORMED = 1
    NOT_FITTED = 2
    FEW_WHEELS = 3
    FEW_CMGS = 4
    NO_FRAME = 5
    NOT_TRACKING = 6
    CANNOT_DUMP = 7


REFUSALS = {
    Refusal.MALFORMED: "a mode is unknown, a setting negative, or a target or site impossible",
    Refusal.NOT_FITTED: "that mode cannot be ordered, or needs a site or device that is lacking",
    Refusal.CANNOT_DUMP: "nothing is fitted that can dump momentum",
    Refusal.FEW_WHEELS: "the healthy wheels do not span three axes",
    Refusal.FEW_CMGS: "fewer than three CMGs are healthy",
    Refusal.NO_FRAME: "a target needs an inertial or nadir goal",
    Refusal.NOT_TRACKING: "a site needs the goal track",
}


def build_inbox(modes: int, can_track_a_site: bool, can_dump: bool) -> Inbox:
    order = Order()
    settings = order._words[Order._fields["use_cmgs"].word :]
    return Inbox(
        order=order,
        settings=settings,
        modes=modes,
        can_track_a_site=can_track_a_site,
        can_dump=can_dump,
    )


@kernel
def _given(value: float) -> bool:
    return not math.isnan(value)


@kernel
def _is_sound(inbox: Inbox) -> bool:
    order, (w, x, y, z) = inbox.order, inbox.order.target_q
    for value in inbox.settings:
        if value < 0.0 or value == math.inf:
            return False
    return (
        (not _given(order.mode) or (0.0 <= order.mode < len(_MODES) and order.mode % 1.0 == 0.0))
        and (not _given(w) or abs(w * w + x * x + y * y + z * z - 1.0) < 1e-6)
        and (not _given(order.site_e_m.x) or norm(order.site_e_m) < 1e7)
    )


@kernel
def refusal(inbox: Inbox, actuators: Actuators, goal: Mode) -> Refusal:
    order = inbox.order
    has_mode, has_site = _given(order.mode), _given(order.site_e_m.x)
    if not _is_sound(inbox):
        return Refusal.MALFORMED
    tracks = order.mode == Mode.TRACK.value and has_site and inbox.can_track_a_site
    if has_mode and not (inbox.modes >> int(order.mode) & 1 or tracks):
        return Refusal.NOT_FITTED
    if order.dump > 0.0 and not inbox.can_dump:
        return Refusal.CANNOT_DUMP
    if order.use_cmgs == 0.0 and actuators.wheel_axes_spanned < 3:
        return Refusal.FEW_WHEELS
    if order.use_cmgs > 0.0 and healthy_cmgs(actuators) < 3:
        return Refusal.FEW_CMGS
    if _given(order.target_q.w) and not has_mode and goal not in (Mode.INERTIAL, Mode.NADIR):
        return Refusal.NO_FRAME
    if has_site and not has_mode and goal != Mode.TRACK:
        return Refusal.NOT_TRACKING
    return Refusal.NONE


@kernel
def _number(given: float, present: float) -> float:
    return given if _given(given) else present


@kernel
def _switch(given: float, present: bool) -> bool:
    return given > 0.0 if _given(given) else present


@kernel
def retune(
    order: Order,
    controller: Controller,
    estimator: Estimator,
    monitors: Monitors,
    actuators: Actuators,
) -> None:
    loop, guidance, dumping = controller.rate_loop, controller.guidance, controller.dumping
    loop.kp_per_s = _number(order.rate_kp_per_s, loop.kp_per_s)
    controller.agile.kp_per_s = _number(order.rate_kp_per_s, controller.agile.kp_per_s)
    loop.ki_per_s2 = _number(order.rate_ki_per_s2, loop.ki_per_s2)
    guidance.gain_per_s = _number(order.pointing_gain_per_s, guidance.gain_per_s)
    guidance.max_rate_rad_s = _number(order.max_rate_rad_s, guidance.max_rate_rad_s)
    guidance.max_acceleration_rad_s2 = _number(
        order.max_acceleration_rad_s2, guidance.max_acceleration_rad_s2
    )
    limit_twist(guidance.tracking, guidance.max_rate_rad_s, guidance.max_acceleration_rad_s2)
    steering, navigator = controller.steering, estimator.navigator
    steering.null_gain_per_s = _number(order.null_gain_per_s, steering.null_gain_per_s)
    dumping.gain_per_s = _number(order.dump_gain_per_s, dumping.gain_per_s)
    dumping.predicts = _switch(order.dump_predicts, dumping.predicts)
    dumping.enabled = _switch(order.dump, dumping.enabled)
    navigator.gate = _number(order.gate, navigator.gate)
    monitors.enabled = _switch(order.monitors_enabled, monitors.enabled)
    actuators.use_cmgs = _switch(order.use_cmgs, actuators.use_cmgs)
    if order.restore > 0.0:
        restore_devices(monitors, actuators, estimator.torques)


@kernel
def redirect(order: Order, modes: ModeManager, controller: Controller) -> None:
    """Mode changes take effect in the step that follows."""
    guidance = controller.guidance
    has_target, has_site = _given(order.target_q.w), _given(order.site_e_m.x)
    if _given(order.mode):
        mode = _MODES[int(order.mode)]
        if mode in POINTING:
            guidance.goal, guidance.target_q, mode = mode, NO_ROTATION, Mode.ACQUISITION
        elif mode == Mode.RATE_DAMPING:
            guidance.goal = Mode.STANDBY
        modes.commanded, modes.commanded_mode = True, mode
    elif (has_target or has_site) and modes.mode in POINTING:
        modes.commanded, modes.commanded_mode = True, Mode.SLEW
    if has_target or has_site:  # A planned path leads only to the old one.
        controller.agile.stage = Stage.IDLE
    if has_target:
        guidance.target_q = order.target_q
    if has_site:
        guidance.frames.site_e_m = order.site_e_m
        restart_twist(guidance.tracking)
