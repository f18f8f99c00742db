"""The sequencing stage: works out which conditions hold, and follows the transition table."""

import math

from fsw.actuators import Actuators, Means, can_control, fullness, has_room
from fsw.belief import ROUGH_RAD, Belief
from fsw.conditions import When
from fsw.devices.vehicle import Vehicle
from fsw.events import Event, EventQueue, post
from fsw.gains import Gains
from fsw.interface.frames import Mode
from fsw.models.algebra import (
    ZERO,
    Vec3,
    norm,
)
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sequencing.dual_spin import Phase, Turn, begin_turn, build_turn, sequence_turn
from fsw.sequencing.modes import (
    ModeManager,
    build_mode_manager,
    enter,
    fact,
    heeds,
    next_mode,
    overdue,
)
from fsw.settings import FlightSettings

_SMOOTHING_S = 1.0
_SETTLED_DEG_S, _MOST_EASING, _EASING_TIME_CONSTANTS = 0.02, 10.0, 120.0
_TUMBLING_SHARE = 6.0  # Of the rate at which detumbling ends.
_STALL_S, _STALL_SHARE = 600.0, 0.6


class Sequencer(Struct):
    modes: ModeManager
    turn: Turn
    detumbled_rad_s: float
    settled_rad_s: float
    dwell_s: float
    easing_s: float  # After this long, a default threshold that noise keeps out of reach widens.
    stalled: bool = False  # The rods do little, as about a field that hardly turns.
    checked_t_s: float = 0.0
    checked_rad_s: float = math.inf
    mean_b_rad_s: Vec3 = ZERO  # Smoothed, or a noisy rate would never look calm.
    calm_since_s: float = math.inf


def build_sequencer(vehicle: Vehicle, settings: FlightSettings, gains: Gains) -> Sequencer:
    return Sequencer(
        modes=build_mode_manager(),
        turn=build_turn(vehicle, settings.dst),
        detumbled_rad_s=settings.detumble.done_deg_s * DEG,
        settled_rad_s=(settings.rate.settled_deg_s or _SETTLED_DEG_S) * DEG,
        easing_s=math.inf
        if settings.rate.settled_deg_s
        else _EASING_TIME_CONSTANTS / gains.kp_per_s,
        dwell_s=settings.rate.settled_s,
    )


@kernel
def watch_rate(sequencer: Sequencer, belief: Belief) -> None:
    weight = belief.dt_s / (belief.dt_s + _SMOOTHING_S) if belief.dt_s else 1.0
    sequencer.mean_b_rad_s += (belief.rate_b_rad_s - sequencer.mean_b_rad_s) * weight
    if heeds(sequencer.modes, When.RATE_SETTLED):
        easing = min((belief.t_s - sequencer.modes.entered_t_s) / sequencer.easing_s, 1.0)
        calm = norm(sequencer.mean_b_rad_s) < sequencer.settled_rad_s * _MOST_EASING ** (easing**4)
        sequencer.calm_since_s = min(sequencer.calm_since_s, belief.t_s) if calm else math.inf
    if belief.t_s - sequencer.checked_t_s > _STALL_S:
        rate_rad_s = norm(sequencer.mean_b_rad_s)
        sequencer.stalled = rate_rad_s > _STALL_SHARE * sequencer.checked_rad_s
        sequencer.checked_t_s, sequencer.checked_rad_s = belief.t_s, rate_rad_s


@kernel
def _facts(sequencer: Sequencer, belief: Belief, actuators: Actuators) -> int:
    rate_known = belief.rate_measured or belief.attitude_known
    excess = norm(sequencer.mean_b_rad_s) / sequencer.detumbled_rad_s
    # Rods alone cannot take over a fast tumble, however little B-dot does for it.
    gives_up = sequencer.stalled and (
        actuators.means != Means.RODS or excess < 0.5 * _TUMBLING_SHARE
    )
    slow = norm(belief.rate_b_rad_s) < sequencer.detumbled_rad_s or gives_up
    fast = (
        belief.rate_measured or belief.attitude_sigma_rad < ROUGH_RAD
    ) and excess > _TUMBLING_SHARE
    controllable = can_control(actuators)
    rods_point = actuators.means != Means.FULL and sequencer.modes.mode != Mode.RATE_DAMPING
    roomy = heeds(sequencer.modes, When.HAS_ROOM) and has_room(actuators, belief.rate_b_rad_s)
    on_thrusters = actuators.on_thrusters
    return (
        fact(When.CAN_CONTROL, controllable)
        | fact(When.NO_CONTROL, not (controllable or rods_point))
        | fact(When.RODS_POINT, rods_point)
        | fact(When.TUMBLING, actuators.means == Means.RODS and fast)
        | fact(When.RODS_USABLE, len(actuators.rods) > 0 and norm(belief.field_b_t) > 0.0)
        | fact(When.RODS_USABLE, on_thrusters)  # They stand in for rods in every row.
        | fact(When.NEEDS_THRUSTERS, actuators.needs_thrusters)
        | fact(When.ON_THRUSTERS, on_thrusters)
        | fact(When.THRUSTERS_DONE, on_thrusters and rate_known and slow and controllable and roomy)
        | fact(When.WAS_SAFE, sequencer.modes.previous == Mode.SAFE)
        | fact(When.RATE_KNOWN, rate_known)
        | fact(When.HAS_FIX, belief.attitude_sigma_rad < math.inf)
        | fact(When.DETUMBLED, rate_known and slow)
        | fact(When.TURN_DONE, sequencer.turn.phase == Phase.DONE)
        | fact(When.TURN_REFUSED, sequencer.turn.phase == Phase.REFUSED)
        | fact(When.RATE_SETTLED, belief.t_s - sequencer.calm_since_s >= sequencer.dwell_s)
        | fact(When.HAS_ROOM, roomy)
        | fact(When.SUN_FOUND, norm(belief.sun_b) > 0.0)
    )


@kernel
def _figure(lack: When, belief: Belief, actuators: Actuators, error_rad: float) -> float:
    """The number in that condition's words."""
    if lack == When.HAS_ROOM:
        return fullness(actuators, belief.rate_b_rad_s)
    if lack == When.GOAL_LOCATED:
        return belief.attitude_sigma_rad / DEG
    return (error_rad if lack == When.ARRIVED else norm(belief.rate_b_rad_s)) / DEG


@kernel
def change_mode(
    sequencer: Sequencer,
    belief: Belief,
    actuators: Actuators,
    news: int,
    error_rad: float,
    events: EventQueue,
) -> bool:
    """Make one transition, if one is due. `news` is what the other stages know to hold."""
    modes = sequencer.modes
    facts = _facts(sequencer, belief, actuators) | news
    mode, reason = next_mode(modes, facts)
    if mode == modes.mode and not modes.commanded:
        lack, waited_s = overdue(modes, facts, belief.t_s), belief.t_s - modes.entered_t_s
        if lack != When.COMMANDED:
            figure = _figure(lack, belief, actuators, error_rad)
            post(events, Event.WAITING, float(mode.value), waited_s, float(lack.value), figure)
        return False
    if mode != modes.mode:
        post(events, Event.MODE, float(modes.mode.value), float(mode.value), float(reason.value))
    enter(modes, mode, belief.t_s)
    sequencer.calm_since_s = sequencer.checked_rad_s = math.inf
    sequencer.stalled, sequencer.checked_t_s = False, belief.t_s
    if mode == Mode.DUAL_SPIN_TURN:
        begin_turn(sequencer.turn, belief.t_s)
    return True


@kernel
def follow_turn(
    sequencer: Sequencer, belief: Belief, actuators: Actuators, events: EventQueue
) -> None:
    if sequencer.modes.mode == Mode.DUAL_SPIN_TURN:
        rate_b_rad_s, measured = belief.rate_b_rad_s, belief.rate_measured
        sequence_turn(sequencer.turn, actuators, rate_b_rad_s, measured, belief.t_s, events)
