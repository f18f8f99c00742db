"""Finds a wheel, or its tachometer, that does not do what it is told."""

import math
from collections.abc import Sequence

from fsw.actuators import Actuators, WheelUnit, is_sane
from fsw.devices.actuators import wheel_friction_nm
from fsw.devices.sensor import blur
from fsw.devices.vehicle import Vehicle
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Commands
from fsw.models.algebra import Vec3, clip
from fsw.models.units import RPM
from fsw.monitoring.shafts import Repeats, build_repeats, is_frozen
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_PERSISTENCE = 3
_MEMORY_S = 10.0
_LEAST_TORQUE_SHARE = 0.005


class WheelWatch(Struct):
    """A model of one wheel that forgets old disagreement."""

    expected_rad_s: float = math.nan
    travel_rad_s: float = 0.0
    strikes: int = 0
    repeats: Repeats


class WheelMonitor(Struct):
    watches: Sequence[WheelWatch]
    tolerance_rad_s: float
    servo_lag_s: float


def build_wheel_monitor(vehicle: Vehicle) -> WheelMonitor:
    wheels = vehicle.wheels
    speed_rpm = (vehicle.tachometers.noise_rpm, vehicle.tachometers.resolution_rpm)
    return WheelMonitor(
        watches=[
            WheelWatch(repeats=build_repeats(*speed_rpm)) for _ in (wheels.axes_b if wheels else [])
        ],
        tolerance_rad_s=8.0 * blur(*speed_rpm) * RPM,
        servo_lag_s=wheels.servo_lag_s if wheels else 1.0,
    )


@kernel
def _stray_rad_s(
    watch: WheelWatch, wheel: WheelUnit, step_rad_s: float, friction_rad_s: float, dt_s: float
) -> float:
    before_rad_s = watch.expected_rad_s
    watch.expected_rad_s = clip(before_rad_s + step_rad_s, wheel.max_speed_rad_s)
    stray_rad_s, forgotten = wheel.speed_rad_s - watch.expected_rad_s, dt_s / (dt_s + _MEMORY_S)
    watch.expected_rad_s += forgotten * stray_rad_s
    watch.travel_rad_s += abs(step_rad_s) + friction_rad_s - forgotten * watch.travel_rad_s
    return stray_rad_s


@kernel
def watch_wheels(
    monitor: WheelMonitor,
    actuators: Actuators,
    last: Commands,
    rate_change_b_rad_s: Vec3,
    dt_s: float,
    events: EventQueue,
) -> bool:
    """Isolate any wheel whose speed strays from its commands. Returns whether one was."""
    failed = False
    for i, wheel in enumerate(actuators.wheels):
        watch, per_nm = monitor.watches[i], dt_s / wheel.inertia_kg_m2
        if not wheel.healthy or math.isnan(watch.expected_rad_s):
            watch.expected_rad_s = wheel.speed_rad_s if actuators.speeds_fresh else math.nan
            continue
        friction_nm = wheel_friction_nm(watch.expected_rad_s, wheel.viscous_nm_s, wheel.dry_nm)
        step_rad_s = (last.wheel_torque_nm[i] * wheel.torque_scale - friction_nm) * per_nm
        step_rad_s -= wheel.axis_b @ rate_change_b_rad_s
        if last.wheel_holds_speed[i]:
            closing = 1.0 - math.exp(-dt_s / monitor.servo_lag_s)
            gap_rad_s = last.wheel_speed_rad_s[i] - watch.expected_rad_s
            step_rad_s = clip(gap_rad_s * closing, wheel.max_torque_nm * per_nm)
        doubt_nm = 2.0 * abs(friction_nm) + _LEAST_TORQUE_SHARE * wheel.max_torque_nm
        stray_rad_s = _stray_rad_s(watch, wheel, step_rad_s, doubt_nm * per_nm, dt_s)
        if actuators.speeds_fresh:
            # Half the recent travel allows for a late command, and a misjudged inertia or friction.
            strays = abs(stray_rad_s) > monitor.tolerance_rad_s + 0.5 * watch.travel_rad_s
            strays |= not is_sane(wheel.shaft.reading)
            watch.strikes = watch.strikes + 1 if strays else 0
        reading_rpm = wheel.shaft.reading / RPM
        if watch.strikes >= _PERSISTENCE:
            post(events, Event.WHEEL_FAILED, i + 1.0, reading_rpm, watch.expected_rad_s / RPM)
        elif actuators.speeds_fresh and is_frozen(watch.repeats, reading_rpm):
            post(events, Event.WHEEL_SPEED_FROZEN, i + 1.0, reading_rpm, 0.0)
        else:
            continue
        wheel.healthy, watch.strikes, failed = False, 0, True
    return failed
