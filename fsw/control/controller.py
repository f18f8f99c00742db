"""Which law drives which actuator in each mode."""

from fsw.actuators import stored_momentum_b_nms
from fsw.control.delivery import deliver, is_as_published, recover
from fsw.control.demands import pointing_demand, search_rate_b_rad_s
from fsw.control.lqg import estimate_tilt, regulating_dipole
from fsw.control.magnetic import b_dot_dipole, cross_product_dipole, drive_rods
from fsw.control.predictive_dumping import drive_rods_to_plan, plan_dump
from fsw.control.rate import integrate_error, pi_acceleration
from fsw.control.wheels import hold_wheels
from fsw.interface.frames import Mode
from fsw.models.algebra import ZERO, Vec3, cross, norm
from fsw.models.compiled import kernel
from fsw.models.rotations import unrotate
from fsw.sequencing.dual_spin import command_turn
from fsw.sequencing.modes import CONTROLLED
from fsw.sequencing.supervisor import has_field
from fsw.state import Flight

_GENTLE_DUMP_PER_S = 0.002


@kernel
def excess_momentum_b_nms(flight: Flight) -> Vec3:
    return stored_momentum_b_nms(flight.actuators) - flight.dumping.target_b_nms


@kernel
def _track_rate(flight: Flight, rate_b_rad_s: Vec3, acceleration_b_rad_s2: Vec3) -> None:
    actuators, loop = flight.actuators, flight.rate_loop
    inertia, now_b_rad_s = actuators.inertia_kg_m2, flight.navigator.rate_b_rad_s
    error_b_rad_s = rate_b_rad_s - now_b_rad_s
    torque_b_nm = inertia @ (acceleration_b_rad_s2 + pi_acceleration(loop, error_b_rad_s))
    if not is_as_published(flight):
        torque_b_nm += cross(now_b_rad_s, inertia @ now_b_rad_s + stored_momentum_b_nms(actuators))
        torque_b_nm -= cross(actuators.dipole_b_am2, flight.field_b_t)
        torque_b_nm -= actuators.failed_momentum_b_nms * actuators.rotor_decay_per_s
    integrate_error(loop, error_b_rad_s, flight.period_s, deliver(flight, torque_b_nm))
    flight.telemetry.torque_b_nm = torque_b_nm


@kernel
def _dump(flight: Flight) -> None:
    actuators, dumping, q_nb = flight.actuators, flight.dumping, flight.navigator.mekf.q_nb
    excess_b_nms, gain_per_s = excess_momentum_b_nms(flight), dumping.gain_per_s
    if dumping.predicts and flight.sky.has_orbit and flight.navigator.attitude_known:
        plan = flight.dump_plan
        if plan_dump(plan, actuators, flight.sky, flight.guidance, q_nb, excess_b_nms, flight.t_s):
            field_b_t = unrotate(q_nb, flight.sky.field_n_t)  # Free of noise, so nothing chatters.
            drive_rods_to_plan(plan, actuators, q_nb, field_b_t, flight.commands)
            return
        gain_per_s = min(gain_per_s, _GENTLE_DUMP_PER_S)
    dipole_b_am2 = cross_product_dipole(flight.field_b_t, excess_b_nms, gain_per_s)
    drive_rods(actuators, dipole_b_am2, flight.commands)


@kernel
def _follow_mode(flight: Flight) -> None:
    mode, actuators, commands = flight.modes.mode, flight.actuators, flight.commands
    if flight.demand.has_torque:
        deliver(flight, flight.demand.torque_b_nm)
        flight.telemetry.torque_b_nm = flight.demand.torque_b_nm
        flight.rate_loop.integral_rad = ZERO
    elif mode == Mode.DETUMBLE:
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
        recover(flight)
    elif mode == Mode.ACQUISITION or (mode == Mode.SAFE and norm(flight.sun_b) == 0.0):
        _track_rate(flight, search_rate_b_rad_s(flight), ZERO)
    elif mode == Mode.RATE_DAMPING:
        _track_rate(flight, ZERO, ZERO)
    elif mode != Mode.STANDBY:
        rate_b_rad_s, acceleration_b_rad_s2 = pointing_demand(flight)
        _track_rate(flight, rate_b_rad_s, acceleration_b_rad_s2)


@kernel
def control(flight: Flight) -> None:
    """Fill in the commands, which start every tick as zeros."""
    _follow_mode(flight)
    if flight.demand.has_dipole:
        drive_rods(flight.actuators, flight.demand.dipole_b_am2, flight.commands)
    elif (
        flight.dumping.enabled and flight.modes.mode in CONTROLLED and norm(flight.field_b_t) > 0.0
    ):
        _dump(flight)
