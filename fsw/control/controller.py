"""The control stage: which law drives which actuator in each mode."""

import math

import numpy as np

from fsw.actuators import Actuators, stored_momentum_b_nms
from fsw.belief import Belief
from fsw.control.cmg_steering import singularity_measure, torque_gram
from fsw.control.delivery import (
    Steering,
    begin_recovery,
    build_steering,
    deliver,
    has_recovered,
    has_stalled,
    is_as_published,
    recover,
)
from fsw.control.demands import pointing_demand, search_rate_b_rad_s
from fsw.control.dumping import Dumping, build_dumping, dump, excess_momentum_b_nms
from fsw.control.guard import clear_commands, guard_commands
from fsw.control.guidance import Guidance, aim, aim_by_sight, build_guidance, has_arrived
from fsw.control.lqg import Regulator, build_regulator, estimate_tilt, regulating_dipole
from fsw.control.magnetic import BDot, b_dot_dipole, drive_rods, track_field
from fsw.control.rate import RateLoop, integrate_error, pi_acceleration
from fsw.control.wheels import hold_wheels
from fsw.devices.vehicle import Vehicle
from fsw.events import EventQueue
from fsw.interface.frames import Commands, Mode, Telemetry
from fsw.models.algebra import (
    ZERO,
    Vec3,
    clip,
    cross,
    norm,
)
from fsw.models.sky import Sky
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sequencing.dual_spin import Turn, command_turn
from fsw.sequencing.modes import CONTROLLED, ModeManager, When, fact
from fsw.settings import FlightSettings


class Demand(Struct):
    """From a user's own law."""

    has_torque: bool = False
    has_dipole: bool = False
    torque_b_nm: Vec3 = ZERO
    dipole_b_am2: Vec3 = ZERO


class Controller(Struct):
    guidance: Guidance
    rate_loop: RateLoop
    steering: Steering
    dumping: Dumping
    b_dot: BDot
    regulator: Regulator
    demand: Demand
    on_cmgs: bool = False
    torque_b_nm: Vec3 = ZERO


def build_controller(
    vehicle: Vehicle, settings: FlightSettings, actuators: Actuators, rate_hz: float
) -> Controller:
    least_inertia_kg_m2 = float(np.linalg.eigvalsh(vehicle.body.inertia_kg_m2)[0])
    return Controller(
        guidance=build_guidance(settings.pointing),
        rate_loop=RateLoop(kp_per_s=settings.rate.kp_per_s, ki_per_s2=settings.rate.ki_per_s2),
        steering=build_steering(vehicle, settings.cmg),
        dumping=build_dumping(settings.dump, actuators),
        b_dot=BDot(
            gain_nms=settings.detumble.gain_per_s * least_inertia_kg_m2,
            filter_s=settings.detumble.filter_s,
        ),
        regulator=build_regulator(vehicle, settings.lqg, actuators, rate_hz),
        demand=Demand(),
    )


@kernel
def take_bearings(controller: Controller, mode: Mode, belief: Belief, sky: Sky) -> None:
    if belief.field_fresh:
        track_field(controller.b_dot, belief.field_b_t, belief.t_s)
    if mode == Mode.SAFE:
        aim_by_sight(controller.guidance, belief.sun_b)
    elif controller.guidance.goal != Mode.STANDBY:
        aim(controller.guidance, belief.q_nb, sky)


@kernel
def control_facts(controller: Controller, belief: Belief, actuators: Actuators) -> int:
    """The conditions of the mode table that only the laws can judge."""
    guidance, steering = controller.guidance, controller.steering
    return (
        fact(When.CMG_FAILED, has_stalled(steering, belief.t_s))
        | fact(When.GIMBALS_PLACED, has_recovered(steering, actuators, belief.t_s))
        | fact(When.ARRIVED, has_arrived(guidance, belief.rate_b_rad_s))
        | fact(When.HAS_GOAL, guidance.goal != Mode.STANDBY)
        | fact(When.GOAL_INERTIAL, guidance.goal == Mode.INERTIAL)
        | fact(When.GOAL_NADIR, guidance.goal == Mode.NADIR)
        | fact(When.GOAL_SUN, guidance.goal == Mode.SUN)
    )


@kernel
def begin_mode(
    controller: Controller, mode: Mode, belief: Belief, actuators: Actuators, events: EventQueue
) -> None:
    guidance = controller.guidance
    guidance.branch_rate_rad_s = 0.0
    for wheel in actuators.wheels:
        wheel.held_speed_rad_s = clip(wheel.speed_rad_s, wheel.max_speed_rad_s)
    if mode == Mode.SAFE:
        guidance.goal, guidance.slew_rate_b_rad_s = Mode.SUN, belief.rate_b_rad_s
        aim_by_sight(guidance, belief.sun_b)
    elif mode == Mode.SLEW:
        guidance.slew_rate_b_rad_s = belief.rate_b_rad_s - guidance.frame_rate_b_rad_s
    elif mode in (Mode.RATE_DAMPING, Mode.STANDBY, Mode.DETUMBLE):
        controller.rate_loop.integral_rad = ZERO
    elif mode == Mode.CMG_RECOVERY:
        begin_recovery(controller.steering, actuators, belief, guidance.frame_rate_b_rad_s, events)


@kernel
def _wanted_motion(
    controller: Controller, modes: ModeManager, belief: Belief, actuators: Actuators
) -> tuple[Vec3, Vec3]:
    """The body rate to fly, and the acceleration to feed forward."""
    mode, guidance, plan = modes.mode, controller.guidance, controller.steering.plan
    if mode == Mode.RATE_DAMPING:
        return ZERO, ZERO
    if mode == Mode.ACQUISITION or (mode == Mode.SAFE and norm(belief.sun_b) == 0.0):
        return search_rate_b_rad_s(guidance, belief.t_s - modes.entered_t_s), ZERO
    rate_b_rad_s, acceleration = pointing_demand(guidance, plan, actuators, belief.rate_b_rad_s)
    # On target that acceleration is only the estimate's noise, differentiated.
    return rate_b_rad_s, acceleration if mode == Mode.SLEW else ZERO


@kernel
def _hold_attitude(
    controller: Controller,
    modes: ModeManager,
    belief: Belief,
    actuators: Actuators,
    commands: Commands,
) -> None:
    loop, steering, inertia = controller.rate_loop, controller.steering, actuators.inertia_kg_m2
    if controller.demand.has_torque:
        torque_b_nm, error_b_rad_s, loop.integral_rad = controller.demand.torque_b_nm, ZERO, ZERO
    else:
        rate_b_rad_s, acceleration_b_rad_s2 = _wanted_motion(controller, modes, belief, actuators)
        now_b_rad_s, error_b_rad_s = belief.rate_b_rad_s, rate_b_rad_s - belief.rate_b_rad_s
        torque_b_nm = inertia @ (acceleration_b_rad_s2 + pi_acceleration(loop, error_b_rad_s))
        if not is_as_published(steering, actuators):
            torque_b_nm += cross(
                now_b_rad_s, inertia @ now_b_rad_s + stored_momentum_b_nms(actuators)
            )
            torque_b_nm -= cross(actuators.dipole_b_am2, belief.field_b_t)
            torque_b_nm -= actuators.failed_momentum_b_nms * actuators.rotor_decay_per_s
    unloading, controller.torque_b_nm = controller.dumping.enabled, torque_b_nm
    short = deliver(steering, actuators, torque_b_nm, unloading, belief.t_s, commands)
    integrate_error(loop, error_b_rad_s, actuators.period_s, short)


@kernel
def control(
    controller: Controller,
    modes: ModeManager,
    turn: Turn,
    belief: Belief,
    actuators: Actuators,
    sky: Sky,
    commands: Commands,
    events: EventQueue,
) -> None:
    mode, demand = modes.mode, controller.demand
    if actuators.use_cmgs != controller.on_cmgs:
        controller.on_cmgs, controller.rate_loop.integral_rad = actuators.use_cmgs, ZERO
    controller.torque_b_nm = ZERO
    clear_commands(commands, actuators)

    if demand.has_torque or mode in CONTROLLED:
        _hold_attitude(controller, modes, belief, actuators, commands)
    elif mode == Mode.DUAL_SPIN_TURN:
        command_turn(turn, actuators, belief.t_s, actuators.period_s, commands)
    elif mode != Mode.STANDBY:
        hold_wheels(actuators, commands)
        if mode == Mode.CMG_RECOVERY:
            recover(controller.steering, actuators, belief, commands, events)
        elif mode == Mode.LQG:
            estimate_tilt(controller.regulator, belief, actuators.dipole_b_am2)

    if demand.has_dipole:
        drive_rods(actuators, demand.dipole_b_am2, commands)
    elif mode == Mode.DETUMBLE and belief.field_measured and not demand.has_torque:
        drive_rods(actuators, b_dot_dipole(controller.b_dot), commands)
    elif mode == Mode.LQG and belief.field_measured and not demand.has_torque:
        drive_rods(actuators, regulating_dipole(controller.regulator), commands)
    elif controller.dumping.enabled and mode in CONTROLLED and norm(belief.field_b_t) > 0.0:
        dump(controller.dumping, actuators, belief, sky, controller.guidance, commands)
    guard_commands(commands, actuators)


@kernel
def report_control(
    controller: Controller, mode: Mode, actuators: Actuators, out: Telemetry
) -> None:
    out.goal_mode, out.target_q = controller.guidance.goal.value, controller.guidance.target_q
    out.torque_b_nm = controller.torque_b_nm
    out.excess_momentum_b_nms = excess_momentum_b_nms(controller.dumping, actuators)
    out.singularity_measure = singularity_measure(torque_gram(actuators))
    out.yaw_rad = out.roll_rad = math.nan
    if mode == Mode.LQG:
        out.yaw_rad, out.roll_rad = (
            controller.regulator.estimate[0],
            controller.regulator.estimate[1],
        )
