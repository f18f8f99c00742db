"""Which law drives which actuator in each mode."""

from fsw.actuators import healthy_cmgs, stored_momentum_b_nms
from fsw.control.cmg_steering import cmg_capacity, steer_as_published, steer_robustly
from fsw.control.guidance import steer
from fsw.control.lqg import estimate_tilt, regulating_dipole
from fsw.control.magnetic import b_dot_dipole, cross_product_dipole, drive_rods
from fsw.control.rate import integrate_error, pi_acceleration
from fsw.control.rearrangement import move_gimbals
from fsw.control.wheels import drive_wheels, hold_wheels, wheel_capacity
from fsw.interface.frames import Mode
from fsw.models.algebra import X_AXIS, Y_AXIS, Z_AXIS, ZERO, Vec3, cross, norm, unit
from fsw.models.compiled import kernel
from fsw.sequencing.dual_spin import command_turn
from fsw.sequencing.supervisor import has_field
from fsw.state import Flight

_UNLOAD_PER_S = 0.002
_SEARCH_AXES = (X_AXIS, Y_AXIS, Z_AXIS)
_SEARCH_LEG_RAD = 3.2
_WAIT_BEFORE_SEARCH_S = 10.0


@kernel
def excess_momentum_b_nms(flight: Flight) -> Vec3:
    return stored_momentum_b_nms(flight.actuators) - flight.dumping.target_b_nms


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
        if steering.as_published:
            steer_as_published(actuators, torque_b_nm, steering.cutoff, commands)
            return False
        return steer_robustly(
            actuators, torque_b_nm, steering.null_gain_per_s, flight.t_s, commands
        )
    if unload_per_s > 0.0 and healthy_cmgs(actuators) >= 3:
        unload_b_nm = unload_per_s * actuators.cmg_momentum_b_nms
        steer_robustly(actuators, unload_b_nm, 0.0, flight.t_s, commands)
    return drive_wheels(actuators, torque_b_nm, commands)


@kernel
def _track_rate(flight: Flight, rate_b_rad_s: Vec3, acceleration_b_rad_s2: Vec3) -> None:
    actuators, loop = flight.actuators, flight.rate_loop
    inertia, now_b_rad_s = actuators.inertia_kg_m2, flight.navigator.rate_b_rad_s
    error_b_rad_s = rate_b_rad_s - now_b_rad_s
    torque_b_nm = inertia @ (acceleration_b_rad_s2 + pi_acceleration(loop, error_b_rad_s))
    if not (actuators.use_cmgs and flight.steering.as_published):
        torque_b_nm += cross(now_b_rad_s, inertia @ now_b_rad_s + stored_momentum_b_nms(actuators))
        torque_b_nm -= cross(actuators.dipole_b_am2, flight.readings.field_b_t)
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
def _pointing_demand(flight: Flight) -> tuple[Vec3, Vec3]:
    """The body rate to fly, and the acceleration to feed forward."""
    actuators, guidance = flight.actuators, flight.guidance
    axis_b = unit(guidance.error_b_rad) if norm(guidance.error_b_rad) > 0.0 else X_AXIS
    relative_b_rad_s = flight.navigator.rate_b_rad_s - guidance.frame_rate_b_rad_s
    if actuators.use_cmgs:
        able_rad_s, able_rad_s2 = cmg_capacity(actuators, axis_b, relative_b_rad_s)
    else:
        able_rad_s, able_rad_s2 = wheel_capacity(actuators, axis_b, relative_b_rad_s)
    acceleration = steer(guidance, able_rad_s, able_rad_s2, flight.period_s)
    # On target that acceleration is only the estimate's noise, differentiated.
    fed_forward = acceleration if flight.modes.mode == Mode.SLEW else ZERO
    return guidance.frame_rate_b_rad_s + guidance.slew_rate_b_rad_s, fed_forward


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
        flight.steering.furthest_rad = move_gimbals(actuators, flight.period_s, commands)
    elif mode != Mode.STANDBY:
        rate_b_rad_s = acceleration_b_rad_s2 = ZERO
        if mode == Mode.ACQUISITION:
            rate_b_rad_s = _search_rate_b_rad_s(flight)
        elif mode != Mode.RATE_DAMPING:
            rate_b_rad_s, acceleration_b_rad_s2 = _pointing_demand(flight)
        _track_rate(flight, rate_b_rad_s, acceleration_b_rad_s2)
        if flight.dumping.enabled and has_field(flight):
            field_b_t, excess_b_nms = flight.readings.field_b_t, excess_momentum_b_nms(flight)
            dipole_b_am2 = cross_product_dipole(field_b_t, excess_b_nms, flight.dumping.gain_per_s)
            drive_rods(actuators, dipole_b_am2, commands)
