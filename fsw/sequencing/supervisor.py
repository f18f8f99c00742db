"""Works out which conditions hold, follows the transition table, and starts each new mode."""

import math

from fsw.actuators import can_control, healthy_cmgs
from fsw.control.cmg_planning import begin_plan
from fsw.control.guidance import aim_by_sight, has_arrived
from fsw.control.rearrangement import plan_rearrangement
from fsw.events import Event, post
from fsw.interface.frames import Mode
from fsw.models.algebra import ZERO, clip, norm
from fsw.models.compiled import kernel
from fsw.sequencing.dual_spin import Phase, begin_turn, sequence_turn
from fsw.sequencing.modes import When, fact, next_mode
from fsw.state import Flight

_LONGEST_RECOVERY_S = 10.0
_STALL_S, _REPLAN_S = 10.0, 30.0  # A branch that gives out is left for a better one.
_TRANSITIONS_PER_TICK = 4
_SMOOTHING_S = 1.0


@kernel
def has_field(flight: Flight) -> bool:
    """Whether the magnetometer itself has spoken lately, which the laws with no attitude need."""
    recent = flight.t_s - flight.readings.magnetometer.t_s < flight.field_timeout_s
    return recent and norm(flight.readings.field_b_t) > 0.0


@kernel
def _facts(flight: Flight) -> int:
    navigator, guidance, turn = flight.navigator, flight.guidance, flight.turn
    in_mode_s = flight.t_s - flight.modes.entered_t_s
    rate_known = navigator.motion.on_gyro or navigator.attitude_known
    slow = rate_known and norm(navigator.rate_b_rad_s) < flight.b_dot.done_rad_s
    settled = flight.t_s - flight.settling.calm_since_s >= flight.settling.dwell_s
    placed = flight.steering.furthest_rad < flight.steering.placed_rad
    half_turn_s = math.pi / max(flight.actuators.max_gimbal_rate_rad_s, 1e-3)
    controllable = can_control(flight.actuators)
    return (
        fact(When.CAN_CONTROL, controllable)
        | fact(When.NO_CONTROL, not controllable)
        | fact(When.RODS_USABLE, len(flight.actuators.rods) > 0 and has_field(flight))
        | fact(When.WAS_SAFE, flight.modes.previous == Mode.SAFE)
        | fact(When.DETUMBLED, slow)
        | fact(When.TURN_DONE, turn.phase == Phase.DONE)
        | fact(When.TURN_REFUSED, turn.phase == Phase.REFUSED)
        | fact(When.RATE_SETTLED, settled)
        | fact(When.ATTITUDE_KNOWN, navigator.attitude_known)
        | fact(When.ATTITUDE_LOST, not navigator.attitude_known)
        | fact(When.GIMBALS_PLACED, placed or in_mode_s > _LONGEST_RECOVERY_S + half_turn_s)
        | fact(When.ARRIVED, has_arrived(guidance, navigator.rate_b_rad_s))
        | fact(When.HAS_GOAL, guidance.goal != Mode.STANDBY)
        | fact(When.GOAL_INERTIAL, guidance.goal == Mode.INERTIAL)
        | fact(When.GOAL_NADIR, guidance.goal == Mode.NADIR)
        | fact(When.GOAL_SUN, guidance.goal == Mode.SUN)
    )


@kernel
def _enter(flight: Flight, mode: Mode) -> None:
    modes, actuators, guidance = flight.modes, flight.actuators, flight.guidance
    if mode != modes.mode:
        post(flight.events, Event.MODE, float(modes.mode.value), float(mode.value), 0.0)
    modes.previous, modes.mode, modes.entered_t_s = modes.mode, mode, flight.t_s
    flight.settling.calm_since_s, guidance.branch_rate_rad_s = math.inf, 0.0
    for wheel in actuators.wheels:
        wheel.held_speed_rad_s = clip(wheel.speed_rad_s, wheel.max_speed_rad_s)

    if mode == Mode.DUAL_SPIN_TURN:
        begin_turn(flight.turn, flight.t_s)
    elif mode == Mode.SAFE:
        guidance.goal, guidance.slew_rate_b_rad_s = Mode.SUN, flight.navigator.rate_b_rad_s
        aim_by_sight(guidance, flight.sun_b)
    elif mode == Mode.SLEW:
        guidance.slew_rate_b_rad_s = flight.navigator.rate_b_rad_s - guidance.frame_rate_b_rad_s
    elif mode in (Mode.RATE_DAMPING, Mode.STANDBY, Mode.DETUMBLE):
        flight.rate_loop.integral_rad = ZERO
    elif mode == Mode.CMG_RECOVERY:
        steering = flight.steering
        steering.furthest_rad = math.inf if steering.rearranges or steering.plans else 0.0
        steering.on_plan, steering.stalled_s, steering.planned_t_s = steering.plans, 0.0, flight.t_s
        if steering.plans:
            begin_plan(
                flight.cmg_plan,
                actuators,
                flight.navigator.rate_b_rad_s,
                guidance.frame_rate_b_rad_s,
            )
        elif steering.rearranges:
            before, after = plan_rearrangement(actuators, healthy_cmgs(actuators))
            post(flight.events, Event.CMG_REARRANGING, before, after, 0.0)


@kernel
def supervise(flight: Flight) -> None:
    modes, navigator, settling = flight.modes, flight.navigator, flight.settling
    weight = flight.dt_s / (flight.dt_s + _SMOOTHING_S) if flight.dt_s else 1.0
    settling.mean_b_rad_s += (navigator.rate_b_rad_s - settling.mean_b_rad_s) * weight
    calm = norm(settling.mean_b_rad_s) < settling.rate_rad_s
    settling.calm_since_s = min(settling.calm_since_s, flight.t_s) if calm else math.inf

    steering = flight.steering
    stalled = steering.stalled_s > _STALL_S and flight.t_s - steering.planned_t_s > _REPLAN_S
    news = fact(When.CMG_FAILED, flight.health.cmg_failed or (stalled and steering.on_plan))
    news |= fact(When.UNEXPLAINED, flight.health.unexplained)
    for _ in range(_TRANSITIONS_PER_TICK):
        mode = modes.commanded_mode if modes.commanded else next_mode(modes, _facts(flight) | news)
        if mode == modes.mode and not modes.commanded:
            break
        modes.commanded = False
        if mode == Mode.CMG_RECOVERY:
            news = 0
        _enter(flight, mode)

    if modes.mode == Mode.DUAL_SPIN_TURN:
        rate_b_rad_s, on_gyro = navigator.rate_b_rad_s, navigator.motion.on_gyro
        sequence_turn(
            flight.turn, flight.actuators, rate_b_rad_s, on_gyro, flight.t_s, flight.events
        )
