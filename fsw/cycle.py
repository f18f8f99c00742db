"""The flight software's tick: sense, estimate, choose the mode, control, report."""

import math

from fsw.actuators import read_actuators, recall_dipoles
from fsw.control.cmg_steering import singularity_measure, torque_gram
from fsw.control.controller import control, excess_momentum_b_nms
from fsw.control.guidance import aim, aim_by_sight
from fsw.control.magnetic import track_field
from fsw.estimation.mekf import sigmas
from fsw.estimation.navigator import navigate
from fsw.estimation.readings import take_readings
from fsw.interface.frames import Mode
from fsw.models.algebra import ZERO, clip, flag, unit
from fsw.models.compiled import kernel
from fsw.models.rotations import from_rotation_vector, unrotate
from fsw.models.sky import observe
from fsw.monitoring.response import devices_out, monitor
from fsw.sequencing.supervisor import supervise
from fsw.state import Flight, Part

_SUN_SMOOTHING = 0.2


@kernel
def _find_field_and_sun(flight: Flight) -> None:
    """Each from its own sensor, which needs no attitude; failing that, from the models."""
    readings, navigator, sky = flight.readings, flight.navigator, flight.sky
    q_nb, known = navigator.mekf.q_nb, navigator.attitude_known
    if flight.t_s - readings.magnetometer.t_s < flight.field_timeout_s:
        flight.field_b_t = readings.field_b_t
    else:
        flight.field_b_t = unrotate(q_nb, sky.field_n_t) if known else ZERO

    flight.sun_b = unrotate(
        from_rotation_vector(navigator.rate_b_rad_s * flight.dt_s), flight.sun_b
    )
    if readings.sun.fresh:
        flight.sun_b = unit(flight.sun_b + (readings.sun_b - flight.sun_b) * _SUN_SMOOTHING)
    elif known and flight.t_s - readings.sun.t_s > navigator.reset_s:
        flight.sun_b = unrotate(q_nb, sky.sun_n)


@kernel
def _estimate(flight: Flight) -> None:
    frame, readings, actuators = flight.sensors, flight.readings, flight.actuators
    flight.dt_s = frame.t_s - flight.t_s if frame.t_s > flight.t_s else 0.0
    flight.t_s = t_s = frame.t_s
    observe(flight.sky, t_s)
    recall_dipoles(actuators, flight.commands)
    take_readings(readings, frame, actuators.dipole_b_am2, flight.events)
    read_actuators(actuators, frame)
    navigate(flight.navigator, readings, actuators, flight.sky, t_s, flight.dt_s, flight.events)
    if readings.magnetometer.fresh:
        track_field(flight.b_dot, readings.field_b_t, t_s)
    _find_field_and_sun(flight)
    if flight.modes.mode == Mode.SAFE:
        aim_by_sight(flight.guidance, flight.sun_b)
    elif flight.guidance.goal != Mode.STANDBY:
        aim(flight.guidance, flight.navigator.mekf.q_nb, flight.sky)


@kernel
def _clear_commands(flight: Flight) -> None:
    """No command outlives its tick, and so none outlives its mode."""
    commands = flight.commands
    commands.damper_on, flight.telemetry.torque_b_nm = 0.0, ZERO
    for i in range(len(commands.wheel_torque_nm)):
        commands.wheel_holds_speed[i] = 0.0
        commands.wheel_torque_nm[i] = commands.wheel_speed_rad_s[i] = 0.0
    for i, cmg in enumerate(flight.actuators.cmgs):
        commands.gimbal_rate_rad_s[i], commands.rotor_stop[i] = 0.0, flag(not cmg.healthy)
    for i in range(len(commands.dipole_am2)):
        commands.dipole_am2[i] = 0.0


@kernel
def _bounded(command: float, limit: float) -> float:
    return 0.0 if math.isnan(command) else clip(command, limit)


@kernel
def _guard_commands(flight: Flight) -> None:
    """Whatever a law produced, nothing that is NaN or over a limit leaves."""
    commands, actuators = flight.commands, flight.actuators
    for i, wheel in enumerate(actuators.wheels):
        commands.wheel_torque_nm[i] = _bounded(commands.wheel_torque_nm[i], wheel.max_torque_nm)
        commands.wheel_speed_rad_s[i] = _bounded(
            commands.wheel_speed_rad_s[i], wheel.max_speed_rad_s
        )
    for i in range(len(actuators.cmgs)):
        rate_rad_s = commands.gimbal_rate_rad_s[i]
        commands.gimbal_rate_rad_s[i] = _bounded(rate_rad_s, actuators.max_gimbal_rate_rad_s)
    for i, rod in enumerate(actuators.rods):
        commands.dipole_am2[i] = _bounded(commands.dipole_am2[i], rod.max_dipole_am2)


@kernel
def _report(flight: Flight) -> None:
    out, navigator = flight.telemetry, flight.navigator
    mekf, motion = navigator.mekf, navigator.motion
    out.mode, out.attitude_known = flight.modes.mode.value, flag(navigator.attitude_known)
    out.q_nb, out.rate_b_rad_s = mekf.q_nb, navigator.rate_b_rad_s
    out.attitude_sigma_b_rad = sigmas(mekf.attitude) * (1.0 if navigator.seeded else math.nan)
    out.gyro_bias_b_rad_s = mekf.bias_b_rad_s if motion.on_gyro else motion.gyro_bias_b_rad_s
    out.gyro_bias_sigma_b_rad_s = sigmas(mekf.bias if motion.on_gyro else motion.gyro_bias)
    out.magnetometer_nis, out.sun_sensor_nis = navigator.field.nis, navigator.sun.nis
    out.star_tracker_nis = navigator.star.nis
    out.magnetometer_innovation_rad = navigator.field.innovation_rad
    out.goal_mode, out.target_q = flight.guidance.goal.value, flight.guidance.target_q
    out.devices_out = devices_out(flight)
    out.yaw_rad = out.roll_rad = math.nan
    if flight.modes.mode == Mode.LQG:
        out.yaw_rad, out.roll_rad = flight.regulator.estimate[0], flight.regulator.estimate[1]
    out.excess_momentum_b_nms = excess_momentum_b_nms(flight)
    out.singularity_measure = singularity_measure(torque_gram(flight.actuators))


@kernel
def step(flight: Flight) -> int:
    """Answer `flight.sensors`. Returns how many events are waiting."""
    if flight.part != Part.ACT:
        _estimate(flight)
        monitor(flight)
        supervise(flight)
    if flight.part != Part.DECIDE:
        _clear_commands(flight)
        control(flight)
        _guard_commands(flight)
        _report(flight)
    return flight.events.posted
