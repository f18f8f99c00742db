"""The sequencing stage: works out which conditions hold, and follows the transition table."""

import math

from fsw.actuators import Actuators, can_control
from fsw.belief import Belief
from fsw.devices.vehicle import Vehicle
from fsw.events import Event, EventQueue, post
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
from fsw.sequencing.modes import ModeManager, When, build_mode_manager, fact, next_mode
from fsw.settings import FlightSettings

_SMOOTHING_S = 1.0


class Sequencer(Struct):
    modes: ModeManager
    turn: Turn
    detumbled_rad_s: float
    settled_rad_s: float
    dwell_s: float
    mean_b_rad_s: Vec3 = ZERO  # Smoothed, or a noisy rate would never look calm.
    calm_since_s: float = math.inf


def build_sequencer(vehicle: Vehicle, settings: FlightSettings) -> Sequencer:
    return Sequencer(
        modes=build_mode_manager(),
        turn=build_turn(vehicle, settings.dst),
        detumbled_rad_s=settings.detumble.done_deg_s * DEG,
        settled_rad_s=settings.rate.settled_deg_s * DEG,
        dwell_s=settings.rate.settled_s,
    )


@kernel
def watch_rate(sequencer: Sequencer, belief: Belief) -> None:
    weight = belief.dt_s / (belief.dt_s + _SMOOTHING_S) if belief.dt_s else 1.0
    sequencer.mean_b_rad_s += (belief.rate_b_rad_s - sequencer.mean_b_rad_s) * weight
    calm = norm(sequencer.mean_b_rad_s) < sequencer.settled_rad_s
    sequencer.calm_since_s = min(sequencer.calm_since_s, belief.t_s) if calm else math.inf


@kernel
def _facts(sequencer: Sequencer, belief: Belief, actuators: Actuators) -> int:
    rate_known = belief.rate_measured or belief.attitude_known
    slow = rate_known and norm(belief.rate_b_rad_s) < sequencer.detumbled_rad_s
    controllable = can_control(actuators)
    return (
        fact(When.CAN_CONTROL, controllable)
        | fact(When.NO_CONTROL, not controllable)
        | fact(When.RODS_USABLE, len(actuators.rods) > 0 and belief.field_measured)
        | fact(When.WAS_SAFE, sequencer.modes.previous == Mode.SAFE)
        | fact(When.DETUMBLED, slow)
        | fact(When.TURN_DONE, sequencer.turn.phase == Phase.DONE)
        | fact(When.TURN_REFUSED, sequencer.turn.phase == Phase.REFUSED)
        | fact(When.RATE_SETTLED, belief.t_s - sequencer.calm_since_s >= sequencer.dwell_s)
        | fact(When.ATTITUDE_KNOWN, belief.attitude_known)
        | fact(When.ATTITUDE_LOST, not belief.attitude_known)
    )


@kernel
def change_mode(
    sequencer: Sequencer, belief: Belief, actuators: Actuators, news: int, events: EventQueue
) -> bool:
    """Make one transition, if one is due. `news` is what the other stages know to hold."""
    modes = sequencer.modes
    facts = _facts(sequencer, belief, actuators) | news
    mode = modes.commanded_mode if modes.commanded else next_mode(modes, facts)
    if mode == modes.mode and not modes.commanded:
        return False
    if mode != modes.mode:
        post(events, Event.MODE, float(modes.mode.value), float(mode.value), 0.0)
    modes.previous, modes.mode, modes.entered_t_s = modes.mode, mode, belief.t_s
    modes.commanded, sequencer.calm_since_s = False, math.inf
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
