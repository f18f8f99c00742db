"""Runs the monitors, and reconfigures around what they isolate."""

import math

from fsw.actuators import can_control, read_actuators, share_out
from fsw.estimation.navigator import distrust_rate
from fsw.events import Event, post
from fsw.interface.frames import Mode
from fsw.models.algebra import ZERO, norm
from fsw.models.compiled import kernel
from fsw.models.rotations import unrotate
from fsw.models.units import DEG, NT
from fsw.monitoring.balance import keep_balance, restart_balance, watch_rods
from fsw.monitoring.cmgs import watch_cmgs
from fsw.monitoring.sensors import watch_sensors
from fsw.monitoring.voting import field_is_doubted, vote
from fsw.monitoring.wheels import watch_wheels
from fsw.state import Flight

_MOST_LAG_TICKS = 3


@kernel
def forget_commands(flight: Flight) -> None:
    """A device cannot be blamed for commands that never reached it."""
    restart_balance(flight.balance)
    for gimbal in flight.cmg_monitor.watches:
        gimbal.expected_rad, gimbal.expected_rad_s = math.nan, 0.0
    for wheel in flight.wheel_monitor.watches:
        wheel.expected_rad_s = math.nan


@kernel
def _watch_actuators(flight: Flight) -> None:
    actuators, frame, last, events = (
        flight.actuators,
        flight.sensors,
        flight.commands,
        flight.events,
    )
    rate_b_rad_s, dt_s = flight.navigator.rate_b_rad_s, flight.dt_s
    change_b_rad_s = rate_b_rad_s - flight.health.rate_b_rad_s
    flight.health.rate_b_rad_s = rate_b_rad_s
    cmg_failed = watch_cmgs(flight.cmg_monitor, actuators, frame, last, dt_s, events)
    failed = watch_wheels(
        flight.wheel_monitor, actuators, frame, last, change_b_rad_s, dt_s, events
    )
    failed |= watch_rods(flight.balance, actuators, events)
    flight.health.cmg_failed = cmg_failed and actuators.use_cmgs
    if not (failed or cmg_failed):
        return
    share_out(actuators)
    read_actuators(actuators, frame)
    restart_balance(flight.balance)
    if not can_control(actuators):
        actuators.use_cmgs = not actuators.use_cmgs
        if can_control(actuators):
            post(events, Event.ON_CMGS if actuators.use_cmgs else Event.ON_WHEELS, 0.0, 0.0, 0.0)
            flight.rate_loop.integral_rad, flight.health.cmg_failed = ZERO, False
        else:
            actuators.use_cmgs = not actuators.use_cmgs


@kernel
def _blame_pick_up(flight: Flight) -> None:
    """A failed rod upsets the correction for its pick-up, which is no fault of the magnetometer."""
    navigator, readings, actuators = flight.navigator, flight.readings, flight.actuators
    if not (readings.magnetometer.fresh and field_is_doubted(navigator, readings, flight.t_s)):
        return
    error_b_t = readings.field_b_t - unrotate(navigator.mekf.q_nb, flight.sky.field_n_t)
    for i, rod in enumerate(actuators.rods):
        pickup_b_t = rod.axis_b * (rod.dipole_am2 * readings.pickup_t_per_am2)
        for lost, event in ((1.0, Event.ROD_DEAD_BY_FIELD), (2.0, Event.ROD_REVERSED_BY_FIELD)):
            if norm(error_b_t + pickup_b_t * lost) < 0.3 * norm(error_b_t):
                post(flight.events, event, i + 1.0, norm(error_b_t) / NT, 0.0)
                rod.healthy, navigator.field.rejected_since_s = False, math.inf
                share_out(actuators)
                return


@kernel
def _watch_sensors(flight: Flight) -> None:
    navigator, readings, events = flight.navigator, flight.readings, flight.events
    had_gyro = not readings.gyro.isolated
    if readings.gyro.fresh:
        field_b_t, t_s = flight.field_b_t, flight.t_s
        keep_balance(flight.balance, flight.actuators, readings.rate_b_rad_s, field_b_t, t_s)
    watch_sensors(flight.sensor_monitor, navigator, flight.sky, flight.t_s, flight.period_s, events)
    _blame_pick_up(flight)
    vote(navigator, readings, flight.balance, flight.t_s, events)
    if had_gyro and readings.gyro.isolated:
        readings.gyro.t_s = -math.inf
        distrust_rate(navigator)


@kernel
def _watch_pointing(flight: Flight) -> None:
    """What no monitor has explained shows as a lost estimate, or a goal that cannot be held."""
    health, mode, error_rad = flight.health, flight.modes.mode, norm(flight.guidance.error_b_rad)
    pointing = mode in (Mode.INERTIAL, Mode.NADIR, Mode.SUN)
    astray = pointing and error_rad > health.astray_rad
    health.astray_s = max(health.astray_s + (flight.dt_s if astray else -flight.dt_s), 0.0)
    if health.astray_s > health.astray_limit_s:
        post(flight.events, Event.ASTRAY, error_rad / DEG, health.astray_s, 0.0)
        health.unexplained, health.astray_s = True, 0.0
    elif flight.navigator.overruled and (pointing or mode == Mode.SLEW):
        post(flight.events, Event.DISPUTED, flight.navigator.reset_s, 0.0, 0.0)
        health.unexplained = True


@kernel
def monitor(flight: Flight) -> None:
    flight.health.cmg_failed = flight.health.unexplained = False
    if flight.lag_ticks > _MOST_LAG_TICKS or not flight.health.enabled:
        forget_commands(flight)
    if not flight.health.enabled:
        return
    _watch_actuators(flight)
    _watch_sensors(flight)
    _watch_pointing(flight)


@kernel
def devices_out(flight: Flight) -> int:
    """How many devices are isolated or silent."""
    readings, actuators, count = flight.readings, flight.actuators, 0
    for source in (readings.magnetometer, readings.gyro, readings.sun, readings.star):
        count += source.isolated or source.silent
    for wheel in actuators.wheels:
        count += not wheel.healthy
    for cmg in actuators.cmgs:
        count += not cmg.healthy
    for rod in actuators.rods:
        count += not rod.healthy
    return count


def restore_devices(flight: Flight) -> None:
    """Trust every sensor, wheel and rod again. A CMG's rotor has been stopped for good."""
    readings, actuators = flight.readings, flight.actuators
    for source in (readings.magnetometer, readings.gyro, readings.sun, readings.star):
        source.isolated, source.impossible, source.repeats = False, 0, 0
    for wheel in actuators.wheels:
        wheel.healthy = True
    for rod in actuators.rods:
        rod.healthy = True
    share_out(actuators)
    forget_commands(flight)
