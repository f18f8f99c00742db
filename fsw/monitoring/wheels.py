"""Finds a wheel, or its tachometer, that does not do what it is told."""

import math
from collections.abc import Sequence

from fsw.actuators import Actuators, WheelUnit, is_needed, is_sane
from fsw.devices.actuators import STICTION_RAD_S, wheel_friction_nm
from fsw.devices.vehicle import Vehicle
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Commands
from fsw.models.algebra import Vec3, clip
from fsw.models.units import RPM
from fsw.monitoring.retries import Retry
from fsw.repeats import beyond_chance, coarseness
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_SAMPLES, _PERSISTENCE_S, _FROZEN_SAMPLES = 3, 1.5, 30
_LAST_MEANS_S, _REVERSALS = 40.0, 6
_MEMORY_S, _MEMORY_TICKS = 10.0, 10.0
_LEAST_TORQUE_SHARE, _STICTION_SHARE, _LEAST_SPEED_SHARE = 0.005, 0.2, 0.002


class WheelWatch(Struct):
    """A model of one wheel that forgets old disagreement."""

    retry: Retry
    expected_rad_s: float = math.nan
    travel_rad_s: float = 0.0
    stray_rad_s: float = 0.0
    strikes: int = 0
    reversals: int = 0  # A wheel strays one way. Only a sensor strays both.
    since_t_s: float = math.inf
    doubted: bool = False


class WheelMonitor(Struct):
    watches: Sequence[WheelWatch]
    servo_lag_s: float


def build_wheel_monitor(vehicle: Vehicle) -> WheelMonitor:
    wheels = vehicle.wheels
    return WheelMonitor(
        watches=[WheelWatch(retry=Retry()) for _ in (wheels.axes_b if wheels else [])],
        servo_lag_s=wheels.servo_lag_s if wheels else 1.0,
    )


@kernel
def _expect(
    watch: WheelWatch, wheel: WheelUnit, step_rad_s: float, doubt_rad_s: float, dt_s: float
) -> float:
    """Move the model on, and return how far the wheel is from it."""
    forgotten = dt_s / (dt_s + max(_MEMORY_S, _MEMORY_TICKS * dt_s))
    watch.expected_rad_s = clip(watch.expected_rad_s + step_rad_s, wheel.max_speed_rad_s)
    stray_rad_s = wheel.speed_rad_s - watch.expected_rad_s
    watch.expected_rad_s += forgotten * stray_rad_s
    watch.travel_rad_s += abs(step_rad_s) + doubt_rad_s - forgotten * watch.travel_rad_s
    return stray_rad_s


@kernel
def _follow_torque(
    watch: WheelWatch, wheel: WheelUnit, command_nm: float, body_rad_s: float, dt_s: float
) -> float:
    per_nm = dt_s / wheel.inertia_kg_m2
    friction_nm = wheel_friction_nm(watch.expected_rad_s, wheel.viscous_nm_s, wheel.dry_nm)
    step_rad_s = (command_nm * wheel.torque_scale - friction_nm) * per_nm - body_rad_s
    doubt_nm = abs(friction_nm) + 8.0 * wheel.friction_sigma_nm
    doubt_nm += _LEAST_TORQUE_SHARE * wheel.max_torque_nm
    if abs(wheel.speed_rad_s) < 2.0 * STICTION_RAD_S + abs(step_rad_s):
        doubt_nm += 2.0 * _STICTION_SHARE * wheel.max_torque_nm
    return _expect(watch, wheel, step_rad_s, doubt_nm * per_nm, dt_s)


@kernel
def _follow_speed(
    watch: WheelWatch, wheel: WheelUnit, command_rad_s: float, lag_s: float, dt_s: float
) -> float:
    step_rad_s = (command_rad_s - watch.expected_rad_s) * (1.0 - math.exp(-dt_s / lag_s))
    most_rad_s = wheel.max_torque_nm * dt_s / wheel.inertia_kg_m2
    _expect(watch, wheel, clip(step_rad_s, most_rad_s), 0.0, dt_s)
    return wheel.speed_rad_s - watch.expected_rad_s


@kernel
def _count_strikes(
    watch: WheelWatch, wheel: WheelUnit, stray_rad_s: float, noise_rad_s: float, t_s: float
) -> None:
    tolerance_rad_s = 8.0 * noise_rad_s + 2.0 * coarseness(wheel.shaft.repeats)
    tolerance_rad_s += _LEAST_SPEED_SHARE * wheel.max_speed_rad_s
    # Half the recent travel allows for a late command, and a misjudged inertia or friction.
    if abs(stray_rad_s) > tolerance_rad_s + 0.5 * watch.travel_rad_s or not is_sane(
        wheel.shaft.reading
    ):
        watch.reversals += watch.strikes > 0 and stray_rad_s * watch.stray_rad_s < 0.0
        watch.strikes, watch.since_t_s = watch.strikes + 1, min(watch.since_t_s, t_s)
        watch.stray_rad_s = stray_rad_s
    else:
        watch.strikes = max(min(watch.strikes, 2 * _SAMPLES) - 2, 0)
    if not watch.strikes:
        watch.reversals, watch.since_t_s = 0, math.inf


@kernel
def _judge(
    watch: WheelWatch, actuators: Actuators, index: int, t_s: float, events: EventQueue
) -> None:
    """The last means of control is kept for as long as it can be of use."""
    wheel, number, strayed_s = actuators.wheels[index], index + 1.0, t_s - watch.since_t_s
    reading_rpm, repeats = wheel.shaft.reading / RPM, wheel.shaft.repeats
    frozen = beyond_chance(repeats, repeats.count, 1, _FROZEN_SAMPLES)
    strays = (
        watch.strikes >= _SAMPLES and strayed_s >= _PERSISTENCE_S + 2.0 * actuators.speeds_age_s
    )
    if not (frozen or strays):
        return
    needed = is_needed(actuators, index)
    if needed and (frozen or watch.reversals >= _REVERSALS or not is_sane(reading_rpm)):
        post(events, Event.WHEEL_BLIND, number, reading_rpm, 0.0)
        wheel.blind = True
    elif needed and strayed_s < _LAST_MEANS_S + 8.0 * actuators.period_s:
        if not watch.doubted:
            post(events, Event.WHEEL_DOUBTED, number, reading_rpm, watch.expected_rad_s / RPM)
        watch.doubted = True
    else:
        event = Event.WHEEL_FAILED if strays else Event.WHEEL_SPEED_FROZEN
        post(events, event, number, reading_rpm, watch.expected_rad_s / RPM)
        wheel.healthy = False


@kernel
def watch_wheels(
    monitor: WheelMonitor,
    actuators: Actuators,
    last: Commands,
    rate_change_b_rad_s: Vec3,
    t_s: float,
    dt_s: float,
    events: EventQueue,
) -> bool:
    """Isolate any wheel whose speed strays from its commands. Returns whether one was."""
    for i, wheel in enumerate(actuators.wheels):
        watch = monitor.watches[i]
        if not wheel.healthy or wheel.blind or math.isnan(watch.expected_rad_s):
            watch.expected_rad_s = wheel.speed_rad_s if actuators.speeds_fresh else math.nan
            watch.strikes, watch.reversals, watch.since_t_s = 0, 0, math.inf
            continue
        if last.wheel_holds_speed[i]:
            command_rad_s = last.wheel_speed_rad_s[i]
            stray_rad_s = _follow_speed(watch, wheel, command_rad_s, monitor.servo_lag_s, dt_s)
        else:
            body_rad_s = wheel.axis_b @ rate_change_b_rad_s
            stray_rad_s = _follow_torque(watch, wheel, last.wheel_torque_nm[i], body_rad_s, dt_s)
        if actuators.speeds_fresh:
            _count_strikes(watch, wheel, stray_rad_s, actuators.speed_noise_rad_s, t_s)
            _judge(watch, actuators, i, t_s, events)
            if not wheel.healthy:
                return True
    return False
