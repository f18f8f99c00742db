"""The control stage: which law drives which actuator in each mode."""

import math

import numpy as np

from fsw.actuators import Actuators, Means, can_control, has_room, stored_momentum_b_nms
from fsw.belief import ROUGH_RAD, Belief
from fsw.conditions import When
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
from fsw.control.demands import pointing_demand, search_rate_b_rad_s, sun_search_rate_b_rad_s
from fsw.control.detumbling import BDot, b_dot_dipole, track_field
from fsw.control.dumping import Dumping, build_dumping, dump, excess_momentum_b_nms
from fsw.control.guard import clear_commands, guard_commands
from fsw.control.guidance import Guidance, aim, aim_by_sight, build_guidance, has_arrived
from fsw.control.lqg import Regulator, build_regulator, estimate_tilt, regulating_dipole
from fsw.control.magnetic import commanded_dipole_b_am2, drive_rods
from fsw.control.probing import probe_am2, probe_rods
from fsw.control.rate import RateLoop, integrate_error, pi_acceleration
from fsw.control.shaping import Shaper, build_shaper, shaped_demand, shapes
from fsw.control.thrusting import (
    Thrusting,
    build_thrusting,
    damping_torque_b_nm,
    dumping_torque_b_nm,
    fire,
)
from fsw.control.underactuated import (
    Underactuated,
    build_underactuated,
    can_steer,
    damp_nutation,
    hold_pitch,
    point_by_rods,
)
from fsw.control.wheels import hold_wheels, unload_wheels
from fsw.devices.vehicle import Vehicle
from fsw.events import EventQueue
from fsw.gains import Gains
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
from fsw.sequencing.dual_spin import Phase, Turn, command_turn
from fsw.sequencing.modes import CONTROLLED, POINTING, ModeManager, fact
from fsw.settings import FlightSettings

_FULL_S = 60.0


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
    underactuated: Underactuated
    shaper: Shaper
    thrusting: Thrusting
    demand: Demand
    drives_speed: bool
    has_damper: bool
    probe_am2: float
    full_s: float = 0.0
    searched_s: float = 0.0
    on_cmgs: bool = False


def build_controller(
    vehicle: Vehicle,
    settings: FlightSettings,
    gains: Gains,
    actuators: Actuators,
    commands: Commands,
    rate_hz: float,
) -> Controller:
    least_inertia_kg_m2 = float(np.linalg.eigvalsh(vehicle.body.inertia_kg_m2)[0])
    latencies_s = [u.sensor.latency_s for u in vehicle.units() if "field_b_t" in u.kind.stimulus]
    probes = settings.fdir.enabled and settings.fdir.probe_rods
    return Controller(
        guidance=build_guidance(
            settings.pointing, vehicle.epoch, gains.pointing_per_s, actuators.means
        ),
        rate_loop=RateLoop(
            kp_per_s=gains.kp_per_s, ki_per_s2=gains.ki_per_s2, memory=gains.memory(rate_hz)
        ),
        steering=build_steering(vehicle, settings.cmg),
        dumping=build_dumping(settings.dump, gains.dump_per_s, actuators),
        b_dot=BDot(
            gain_per_s=settings.detumble.gain_per_s,
            least_inertia_kg_m2=least_inertia_kg_m2,
            field_latency_s=max(latencies_s, default=0.0),
            filter_s=settings.detumble.filter_s,
        ),
        regulator=build_regulator(vehicle, settings.lqg, actuators, rate_hz),
        underactuated=build_underactuated(settings, actuators),
        shaper=build_shaper(vehicle.flexible_modes() if settings.pointing.shaped else [], rate_hz),
        thrusting=build_thrusting(vehicle, settings, gains, actuators, commands),
        demand=Demand(),
        has_damper=bool(vehicle.damper),
        drives_speed=gains.drives_speed,
        probe_am2=probe_am2(gains.stiffness_nm_rad) if probes else 0.0,
    )


@kernel
def take_bearings(controller: Controller, mode: Mode, belief: Belief, sky: Sky) -> None:
    if belief.field_fresh:
        track_field(controller.b_dot, belief.field_sample_b_t, belief.t_s)
    if mode == Mode.SAFE or (controller.guidance.goal == Mode.SUN and not belief.attitude_known):
        aim_by_sight(controller.guidance, belief.sun_b)
    elif controller.guidance.goal != Mode.STANDBY:
        aim(controller.guidance, belief.q_nb, sky)


@kernel
def control_facts(controller: Controller, belief: Belief, actuators: Actuators) -> int:
    """The conditions of the mode table that only the laws can judge."""
    guidance, steering = controller.guidance, controller.steering
    located = belief.attitude_known or (guidance.goal == Mode.SUN and norm(belief.sun_b) > 0.0)
    return (
        fact(When.CMG_FAILED, has_stalled(steering, belief.t_s))
        | fact(When.WHEELS_FULL, controller.full_s > _FULL_S)
        | fact(When.GOAL_LOCATED, located)
        | fact(When.GOAL_LOST, not located)
        | fact(When.GIMBALS_PLACED, has_recovered(steering, actuators, belief.t_s))
        | fact(When.ARRIVED, has_arrived(guidance, belief.rate_b_rad_s))
        | fact(When.HAS_GOAL, guidance.goal != Mode.STANDBY)
        | fact(When.GOAL_INERTIAL, guidance.goal == Mode.INERTIAL)
        | fact(When.GOAL_NADIR, guidance.goal == Mode.NADIR)
        | fact(When.GOAL_SUN, guidance.goal == Mode.SUN)
    )


@kernel
def begin_mode(
    controller: Controller,
    mode: Mode,
    belief: Belief,
    actuators: Actuators,
    last: Commands,
    events: EventQueue,
) -> None:
    guidance = controller.guidance
    guidance.branch_rate_rad_s = guidance.near_s = controller.full_s = 0.0
    for i, wheel in enumerate(actuators.wheels):
        if not last.wheel_holds_speed[i] or last.wheel_speed_rad_s[i] != wheel.held_speed_rad_s:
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
    if (
        guidance.goal == Mode.SUN
        and mode in (Mode.ACQUISITION, Mode.SAFE)
        and not norm(belief.sun_b)
    ):
        controller.searched_s += actuators.period_s
        guidance.slew_rate_b_rad_s = sun_search_rate_b_rad_s(
            guidance, actuators, controller.searched_s
        )
        return guidance.slew_rate_b_rad_s, ZERO
    controller.searched_s = 0.0
    # Turning shows the sensors' errors, but with no measured rate it loses more than it finds.
    if mode == Mode.ACQUISITION and (belief.rate_measured or belief.attitude_sigma_rad > ROUGH_RAD):
        return search_rate_b_rad_s(guidance, belief.t_s - modes.entered_t_s), ZERO
    if mode == Mode.SLEW and shapes(controller.shaper):
        return shaped_demand(controller.shaper, guidance, plan, actuators, belief)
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
            dipole_b_am2 = commanded_dipole_b_am2(actuators, commands)
            torque_b_nm -= cross(dipole_b_am2, belief.field_b_t) + belief.disturbance_b_nm
            torque_b_nm -= actuators.failed_momentum_b_nms * actuators.rotor_decay_per_s
            torque_b_nm -= controller.thrusting.torque_b_nm
    unloading, actuators.asked_b_nm = controller.dumping.enabled, torque_b_nm
    by_speed = controller.drives_speed and not controller.demand.has_torque
    short = deliver(steering, actuators, torque_b_nm, unloading, by_speed, belief.t_s, commands)
    full = actuators.wheels_full and not controller.demand.has_torque
    controller.full_s = max(controller.full_s + actuators.period_s * (1.0 if full else -0.5), 0.0)
    integrate_error(loop, error_b_rad_s, actuators.period_s, short)


@kernel
def _drive_rods(
    controller: Controller,
    mode: Mode,
    belief: Belief,
    actuators: Actuators,
    sky: Sky,
    commands: Commands,
    events: EventQueue,
) -> None:
    demand, has_field = controller.demand, norm(belief.field_b_t) > 0.0
    by_rods = mode in CONTROLLED and actuators.means != Means.FULL
    if mode == Mode.LQG and not demand.has_torque:
        estimate_tilt(controller.regulator, belief, actuators.dipole_b_am2)
    if demand.has_dipole:
        drive_rods(actuators, demand.dipole_b_am2, commands)
    elif by_rods and can_steer(belief):
        point_by_rods(
            controller.underactuated, actuators, controller.guidance, belief, sky, commands
        )
    elif actuators.on_thrusters and not by_rods and mode != Mode.LQG:
        return
    elif (mode == Mode.DETUMBLE or by_rods) and not demand.has_torque:
        if belief.field_measured or (has_field and belief.rate_measured):
            drive_rods(
                actuators, b_dot_dipole(controller.b_dot, belief, actuators, events), commands
            )
    elif mode == Mode.LQG and belief.field_measured and not demand.has_torque:
        drive_rods(actuators, regulating_dipole(controller.regulator), commands)
    elif controller.dumping.enabled and mode in CONTROLLED and has_field:
        dump(controller.dumping, actuators, belief, sky, controller.guidance, commands)
        if mode in POINTING and not demand.has_torque:
            probe_rods(actuators, controller.probe_am2, belief.t_s, commands)


@kernel
def _drive_thrusters(
    controller: Controller, mode: Mode, belief: Belief, actuators: Actuators, events: EventQueue
) -> None:
    law, torque_b_nm = controller.thrusting, ZERO
    dumps = controller.dumping.enabled and mode in CONTROLLED and can_control(actuators)
    if actuators.on_thrusters and dumps:
        # What a slew has borrowed comes back by itself.
        slew_b_rad_s = belief.rate_b_rad_s - controller.guidance.frame_rate_b_rad_s
        excess_b_nms = excess_momentum_b_nms(controller.dumping, actuators)
        excess_b_nms += actuators.inertia_kg_m2 @ slew_b_rad_s
        torque_b_nm = dumping_torque_b_nm(law, excess_b_nms, events)
    else:
        law.dumping = False
        if actuators.on_thrusters and mode == Mode.DETUMBLE and not controller.demand.has_torque:
            torque_b_nm = damping_torque_b_nm(law, actuators, belief)
    fire(law, torque_b_nm, actuators.period_s)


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
    actuators.asked_b_nm, actuators.wheels_full = ZERO, False
    clear_commands(commands, actuators)
    _drive_rods(controller, mode, belief, actuators, sky, commands, events)
    _drive_thrusters(controller, mode, belief, actuators, events)

    if demand.has_torque or (mode in CONTROLLED and actuators.means == Means.FULL):
        _hold_attitude(controller, modes, belief, actuators, commands)
    elif mode in CONTROLLED:
        laws, loop, by_speed = (
            controller.underactuated,
            controller.rate_loop,
            controller.drives_speed,
        )
        hold_pitch(laws, loop, actuators, controller.guidance, belief, by_speed, commands)
    elif mode == Mode.DUAL_SPIN_TURN:
        command_turn(turn, actuators, belief.t_s, actuators.period_s, commands)
        by_rods = belief.field_measured and not (controller.has_damper or demand.has_dipole)
        if turn.phase == Phase.HOLD and by_rods:
            damp_nutation(controller.underactuated, actuators, turn.axis_b, belief, commands)
    elif mode != Mode.STANDBY:
        if mode == Mode.DETUMBLE and can_control(actuators) and not has_room(actuators, ZERO):
            unload_wheels(actuators)
        hold_wheels(actuators, commands)
        if mode == Mode.CMG_RECOVERY:
            recover(controller.steering, actuators, belief, commands, events)
    guard_commands(commands, actuators)


@kernel
def report_control(
    controller: Controller, mode: Mode, actuators: Actuators, out: Telemetry
) -> None:
    out.goal_mode, out.target_q = controller.guidance.goal.value, controller.guidance.target_q
    out.torque_b_nm = actuators.asked_b_nm
    out.excess_momentum_b_nms = excess_momentum_b_nms(controller.dumping, actuators)
    out.singularity_measure = singularity_measure(torque_gram(actuators))
    out.yaw_rad = out.roll_rad = math.nan
    if mode == Mode.LQG:
        out.yaw_rad, out.roll_rad = (
            controller.regulator.estimate[0],
            controller.regulator.estimate[1],
        )
