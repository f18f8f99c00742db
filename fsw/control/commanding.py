"""Which law drives which actuator in each mode."""

from fsw.actuators import Actuators, Means, can_control, has_room, stored_momentum_b_nms
from fsw.belief import ROUGH_RAD, Belief
from fsw.control.agile import Stage, fly_agile
from fsw.control.controller import Controller
from fsw.control.delivery import (
    deliver,
    is_as_published,
    recover,
)
from fsw.control.demands import (
    pointing_demand,
    search_rate_b_rad_s,
    sun_search_rate_b_rad_s,
)
from fsw.control.detumbling import b_dot_dipole
from fsw.control.dumping import dump, excess_momentum_b_nms
from fsw.control.guard import clear_commands, guard_commands
from fsw.control.keep_out import brake_for_cones, find_way
from fsw.control.lqg import estimate_tilt, regulating_dipole
from fsw.control.magnetic import commanded_dipole_b_am2, drive_rods
from fsw.control.probing import probe_rods
from fsw.control.rate import integrate_error, pi_acceleration
from fsw.control.shaping import shaped_demand, shapes
from fsw.control.thrusting import (
    damping_torque_b_nm,
    dumping_torque_b_nm,
    fire,
)
from fsw.control.underactuated import (
    can_steer,
    hold_pitch,
    point_by_rods,
)
from fsw.control.wheels import hold_wheels, unload_wheels
from fsw.events import EventQueue
from fsw.interface.frames import Commands, Mode
from fsw.models.algebra import (
    ZERO,
    Vec3,
    cross,
    norm,
)
from fsw.models.sky import Sky
from fsw.runtime.compiled import kernel
from fsw.sequencing.dual_spin import Phase, Turn, command_turn
from fsw.sequencing.modes import CONTROLLED, POINTING, ModeManager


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
        rate_b_rad_s, acceleration = shaped_demand(
            controller.shaper, guidance, plan, actuators, belief
        )
    else:
        rate_b_rad_s, acceleration = pointing_demand(guidance, plan, actuators, belief.rate_b_rad_s)
    rate_b_rad_s, acceleration = brake_for_cones(
        controller.keep_out, guidance, actuators, rate_b_rad_s, acceleration
    )
    # On target that acceleration is only the estimate's noise, differentiated.
    acceleration = acceleration if mode == Mode.SLEW else ZERO
    if guidance.goal == Mode.TRACK:
        acceleration += guidance.frame_acceleration_b_rad_s2
    return rate_b_rad_s, acceleration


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
    turn: Turn,
    belief: Belief,
    actuators: Actuators,
    sky: Sky,
    commands: Commands,
    events: EventQueue,
) -> None:
    demand, has_field = controller.demand, norm(belief.field_b_t) > 0.0
    by_rods = mode in CONTROLLED and actuators.means != Means.FULL
    ends_turn = (
        mode == Mode.DUAL_SPIN_TURN and turn.phase == Phase.HOLD and not controller.has_damper
    )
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
    elif (mode == Mode.DETUMBLE or by_rods or ends_turn) and not demand.has_torque:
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
    controller.keep_out.yielding = False
    clear_commands(commands, actuators)
    _drive_rods(controller, mode, turn, belief, actuators, sky, commands, events)
    if len(controller.thrusting.valves):
        _drive_thrusters(controller, mode, belief, actuators, events)

    three_axis = mode in CONTROLLED and actuators.means == Means.FULL
    if three_axis and not demand.has_torque:
        find_way(controller.keep_out, controller.guidance, modes, belief, sky, events)
    if controller.keep_out.yielding or demand.has_torque or not actuators.use_cmgs:
        controller.agile.stage = Stage.IDLE

    if controller.agile.stage != Stage.IDLE:
        hold_wheels(actuators, commands)
        fly_agile(controller.agile, actuators, controller.guidance, belief, commands, events)
    elif demand.has_torque or three_axis:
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
    elif mode != Mode.STANDBY:
        if mode == Mode.DETUMBLE and can_control(actuators) and not has_room(actuators, ZERO):
            unload_wheels(actuators)
        hold_wheels(actuators, commands)
        if mode == Mode.CMG_RECOVERY:
            recover(controller.steering, actuators, belief, commands, events)
    guard_commands(commands, actuators)
