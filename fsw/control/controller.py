"""Which law drives which actuator in each mode."""

import math

from fsw.actuators import healthy_cmgs, stored_momentum_b_nms
from fsw.control.cmg_planning import advance_plan, branch_reach
from fsw.control.cmg_steering import (
    cmg_capacity,
    steer_as_published,
    steer_robustly,
)
from fsw.control.guidance import steer
from fsw.control.lqg import estimate_tilt, regulating_dipole
from fsw.control.magnetic import b_dot_dipole, cross_product_dipole, drive_rods
from fsw.control.predictive_dumping import drive_rods_to_plan, plan_dump
from fsw.control.rate import integrate_error, pi_acceleration
from fsw.control.rearrangement import move_gimbals
from fsw.control.wheels import drive_wheels, hold_wheels, wheel_capacity
from fsw.events import Event, post
from fsw.interface.frames import Mode
from fsw.models.algebra import X_AXIS, Y_AXIS, Z_AXIS, ZERO, Vec3, cross, norm, unit
from fsw.models.compiled import kernel
from fsw.models.rotations import unrotate
from fsw.models.units import DEG
from fsw.sequencing.dual_spin import command_turn
from fsw.sequencing.supervisor import has_field
from fsw.state import Flight

_UNLOAD_PER_S = _GENTLE_DUMP_PER_S = 0.002
_USABLE_REACH, _LEAST_REACH, _REACH_SMOOTHING_S = 0.7, 0.02, 3.0
_PLANNED_SLACK = 0.1  # The rate loop removes what a planned move leaves.
_SEARCH_AXES = (X_AXIS, Y_AXIS, Z_AXIS)
_SEARCH_LEG_RAD = 3.2
_WAIT_BEFORE_SEARCH_S = 10.0


@kernel
def excess_momentum_b_nms(flight: Flight) -> Vec3:
    return stored_momentum_b_nms(flight.actuators) - flight.dumping.target_b_nms


@kernel
def _as_published(flight: Flight) -> bool:
    steering = flight.steering
    return flight.actuators.use_cmgs and steering.as_published and not steering.on_plan


@kernel
def _deliver(flight: Flight, torque_b_nm: Vec3) -> bool:
    """Give the torque to the cluster in charge. Returns whether it fell short.

    The idle cluster keeps its momentum, or while dumping hands it over slowly to be dumped too.
    """
    actuators, steering, commands = flight.actuators, flight.steering, flight.commands
    unload_per_s = _UNLOAD_PER_S if flight.dumping.enabled else 0.0
    if actuators.use_cmgs:
        for wheel in actuators.wheels:
            wheel.held_speed_rad_s *= 1.0 - unload_per_s * flight.period_s
        hold_wheels(actuators, commands)
        if _as_published(flight):
            steer_as_published(actuators, torque_b_nm, steering.cutoff, commands)
            return False
        short = steer_robustly(
            actuators, torque_b_nm, steering.null_gain_per_s, steering.on_plan, flight.t_s, commands
        )
        steering.stalled_s = max(
            steering.stalled_s + (1.0 if short else -1.0) * flight.period_s, 0.0
        )
        return short
    steering.stalled_s = 0.0
    if unload_per_s > 0.0 and healthy_cmgs(actuators) >= 3:
        unload_b_nm = unload_per_s * actuators.cmg_momentum_b_nms
        steer_robustly(actuators, unload_b_nm, 0.0, False, flight.t_s, commands)
    return drive_wheels(actuators, torque_b_nm, commands)


@kernel
def _track_rate(flight: Flight, rate_b_rad_s: Vec3, acceleration_b_rad_s2: Vec3) -> None:
    actuators, loop = flight.actuators, flight.rate_loop
    inertia, now_b_rad_s = actuators.inertia_kg_m2, flight.navigator.rate_b_rad_s
    error_b_rad_s = rate_b_rad_s - now_b_rad_s
    torque_b_nm = inertia @ (acceleration_b_rad_s2 + pi_acceleration(loop, error_b_rad_s))
    if not _as_published(flight):
        torque_b_nm += cross(now_b_rad_s, inertia @ now_b_rad_s + stored_momentum_b_nms(actuators))
        torque_b_nm -= cross(actuators.dipole_b_am2, flight.field_b_t)
        torque_b_nm -= actuators.failed_momentum_b_nms * actuators.rotor_decay_per_s
    integrate_error(loop, error_b_rad_s, flight.period_s, _deliver(flight, torque_b_nm))
    flight.telemetry.torque_b_nm = torque_b_nm


@kernel
def _search_rate_b_rad_s(flight: Flight) -> Vec3:
    """Half a turn about each axis in turn, until a sensor finds what it needs."""
    searching_s = flight.t_s - flight.modes.entered_t_s - _WAIT_BEFORE_SEARCH_S
    if searching_s < 0.0:
        return ZERO
    rate_rad_s = flight.guidance.search_rate_rad_s
    return _SEARCH_AXES[int(searching_s * rate_rad_s / _SEARCH_LEG_RAD) % 3] * rate_rad_s


@kernel
def _rate_on_branch_rad_s(flight: Flight, axis_b: Vec3, rate_b_rad_s: Vec3) -> float:
    """Three CMGs cannot pass a singularity, so a slew is kept slow enough to stop short of one."""
    per_rate_b = flight.actuators.inertia_kg_m2 @ axis_b / flight.actuators.rotor_momentum_nms
    reach = branch_reach(flight.cmg_plan, flight.actuators, -unit(per_rate_b))
    able_rad_s = _USABLE_REACH * (max(axis_b @ rate_b_rad_s, 0.0) + reach / norm(per_rate_b))
    guidance, weight = flight.guidance, flight.period_s / (flight.period_s + _REACH_SMOOTHING_S)
    guidance.branch_rate_rad_s += (able_rad_s - guidance.branch_rate_rad_s) * weight
    return max(guidance.branch_rate_rad_s, _LEAST_REACH / norm(per_rate_b))


@kernel
def _pointing_demand(flight: Flight) -> tuple[Vec3, Vec3]:
    """The body rate to fly, and the acceleration to feed forward."""
    actuators, guidance = flight.actuators, flight.guidance
    axis_b = unit(guidance.error_b_rad) if norm(guidance.error_b_rad) > 0.0 else X_AXIS
    relative_b_rad_s = flight.navigator.rate_b_rad_s - guidance.frame_rate_b_rad_s
    if actuators.use_cmgs:
        able_rad_s, able_rad_s2 = cmg_capacity(actuators, axis_b, relative_b_rad_s)
        if healthy_cmgs(actuators) == 3 and norm(guidance.error_b_rad) > guidance.arrived_rad:
            able_rad_s = _rate_on_branch_rad_s(flight, axis_b, relative_b_rad_s)
    else:
        able_rad_s, able_rad_s2 = wheel_capacity(actuators, axis_b, relative_b_rad_s)
    acceleration = steer(guidance, able_rad_s, able_rad_s2, flight.period_s)
    # On target that acceleration is only the estimate's noise, differentiated.
    fed_forward = acceleration if flight.modes.mode == Mode.SLEW else ZERO
    return guidance.frame_rate_b_rad_s + guidance.slew_rate_b_rad_s, fed_forward


@kernel
def _recover(flight: Flight) -> None:
    actuators, steering, plan = flight.actuators, flight.steering, flight.cmg_plan
    if not steering.plans:
        steering.furthest_rad = move_gimbals(actuators, flight.period_s, flight.commands)
    elif advance_plan(plan, actuators, flight.navigator.rate_b_rad_s, flight.dt_s):
        furthest_rad = move_gimbals(actuators, flight.period_s, flight.commands)
        if math.isinf(steering.furthest_rad):
            post(flight.events, Event.CMG_PLANNED, furthest_rad / DEG, plan.measure, 0.0)
        steering.furthest_rad = furthest_rad * _PLANNED_SLACK


@kernel
def _dump(flight: Flight) -> None:
    actuators, dumping, q_nb = flight.actuators, flight.dumping, flight.navigator.mekf.q_nb
    excess_b_nms, gain_per_s = excess_momentum_b_nms(flight), dumping.gain_per_s
    if dumping.predicts and flight.navigator.attitude_known:
        plan = flight.dump_plan
        if plan_dump(plan, actuators, flight.sky, flight.guidance, q_nb, excess_b_nms, flight.t_s):
            field_b_t = unrotate(q_nb, flight.sky.field_n_t)  # Free of noise, so nothing chatters.
            drive_rods_to_plan(plan, actuators, q_nb, field_b_t, flight.commands)
            return
        gain_per_s = min(gain_per_s, _GENTLE_DUMP_PER_S)
    dipole_b_am2 = cross_product_dipole(flight.field_b_t, excess_b_nms, gain_per_s)
    drive_rods(actuators, dipole_b_am2, flight.commands)


@kernel
def control(flight: Flight) -> None:
    """Fill in the commands, which start every tick as zeros."""
    mode, actuators, commands = flight.modes.mode, flight.actuators, flight.commands
    if mode == Mode.DETUMBLE:
        hold_wheels(actuators, commands)
        if has_field(flight):
            drive_rods(actuators, b_dot_dipole(flight.b_dot), commands)
    elif mode == Mode.DUAL_SPIN_TURN:
        command_turn(flight.turn, actuators, flight.t_s, flight.period_s, commands)
    elif mode == Mode.LQG:
        hold_wheels(actuators, commands)
        estimate_tilt(flight.regulator, flight.readings, actuators.dipole_b_am2)
        if has_field(flight):
            drive_rods(actuators, regulating_dipole(flight.regulator), commands)
    elif mode == Mode.CMG_RECOVERY:
        hold_wheels(actuators, commands)
        _recover(flight)
    elif mode != Mode.STANDBY:
        rate_b_rad_s = acceleration_b_rad_s2 = ZERO
        if mode == Mode.ACQUISITION or (mode == Mode.SAFE and norm(flight.sun_b) == 0.0):
            rate_b_rad_s = _search_rate_b_rad_s(flight)
        elif mode != Mode.RATE_DAMPING:
            rate_b_rad_s, acceleration_b_rad_s2 = _pointing_demand(flight)
        _track_rate(flight, rate_b_rad_s, acceleration_b_rad_s2)
        if flight.dumping.enabled and norm(flight.field_b_t) > 0.0:
            _dump(flight)
