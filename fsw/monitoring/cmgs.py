"""Finds a failed CMG from its tachometer and its encoder."""

import math
from collections.abc import Sequence

from fsw.actuators import Actuators, is_sane
from fsw.devices.sensor import blur
from fsw.devices.vehicle import Vehicle
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Commands
from fsw.models.algebra import wrapped
from fsw.models.units import DEG, RPM
from fsw.monitoring.shafts import Repeats, build_repeats, is_frozen
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_PERSISTENCE = 3
_MEMORY_S = 10.0


class CmgWatch(Struct):
    """A model of one gimbal that forgets old disagreement, and the counts of new."""

    expected_rad: float = math.nan
    expected_rad_s: float = 0.0
    travel_rad: float = 0.0
    gimbal_strikes: int = 0
    rotor_strikes: int = 0
    repeats: Repeats


class CmgMonitor(Struct):
    watches: Sequence[CmgWatch]
    rotor_speed_rad_s: float
    rotor_tolerance_rad_s: float
    gimbal_tolerance_rad: float


def build_cmg_monitor(vehicle: Vehicle) -> CmgMonitor:
    cmg, speeds, angles = vehicle.cmg, vehicle.tachometers, vehicle.encoders
    noise_rad_s = blur(speeds.noise_rpm, speeds.resolution_rpm) * RPM
    angle_deg = (angles.noise_deg, angles.resolution_deg)
    speed_rad_s = cmg.rotor_speed_rad_s if cmg else 0.0
    return CmgMonitor(
        watches=[CmgWatch(repeats=build_repeats(*angle_deg)) for _ in (cmg.axes() if cmg else [])],
        rotor_speed_rad_s=speed_rad_s,
        rotor_tolerance_rad_s=max(5.0 * noise_rad_s, 5e-5 * speed_rad_s),
        gimbal_tolerance_rad=max(8.0 * blur(*angle_deg), 0.5) * DEG,
    )


@kernel
def _stray_rad(
    watch: CmgWatch, angle_rad: float, command_rad_s: float, lag_s: float, dt_s: float
) -> float:
    """How far the gimbal is from where its recent commands should have put it."""
    if math.isnan(watch.expected_rad):
        watch.expected_rad = angle_rad
    closing_rad_s = (command_rad_s - watch.expected_rad_s) * (1.0 - math.exp(-dt_s / lag_s))
    step_rad = command_rad_s * dt_s - closing_rad_s * lag_s
    watch.expected_rad_s += closing_rad_s
    stray_rad = wrapped(angle_rad - watch.expected_rad - step_rad)
    forgotten = dt_s / (dt_s + _MEMORY_S)
    watch.expected_rad += step_rad + forgotten * stray_rad
    watch.travel_rad += abs(step_rad) - forgotten * watch.travel_rad
    return stray_rad


@kernel
def watch_cmgs(
    monitor: CmgMonitor,
    actuators: Actuators,
    last: Commands,
    dt_s: float,
    events: EventQueue,
) -> bool:
    """Isolate any module whose rotor slows or whose gimbal strays. Returns whether one was."""
    failed = False
    for i, cmg in enumerate(actuators.cmgs):
        watch = monitor.watches[i]
        if not cmg.healthy:
            continue
        if actuators.speeds_fresh:
            off_rad_s = abs(cmg.rotor_shaft.reading - monitor.rotor_speed_rad_s)
            steady = off_rad_s <= monitor.rotor_tolerance_rad_s
            watch.rotor_strikes = 0 if steady else watch.rotor_strikes + 1
        command_rad_s = last.gimbal_rate_rad_s[i]
        stray_rad = _stray_rad(watch, cmg.angle_rad, command_rad_s, actuators.gimbal_lag_s, dt_s)
        if actuators.angles_fresh:
            # Half the recent travel allows for a late command and a misjudged lag.
            strays = abs(stray_rad) > monitor.gimbal_tolerance_rad + 0.5 * watch.travel_rad
            strays |= not is_sane(cmg.gimbal_shaft.reading)
            watch.gimbal_strikes = watch.gimbal_strikes + 1 if strays else 0

        if watch.rotor_strikes >= _PERSISTENCE:
            nominal_rad_s = monitor.rotor_speed_rad_s
            post(events, Event.CMG_ROTOR_FAILED, i + 1.0, cmg.rotor_shaft.reading, nominal_rad_s)
        elif watch.gimbal_strikes >= _PERSISTENCE:
            post(
                events,
                Event.CMG_GIMBAL_FAILED,
                i + 1.0,
                abs(stray_rad) / DEG if is_sane(cmg.gimbal_shaft.reading) else math.nan,
                0.0,
            )
        elif actuators.angles_fresh and is_frozen(watch.repeats, cmg.angle_rad):
            post(events, Event.GIMBAL_ANGLE_FROZEN, i + 1.0, cmg.angle_rad / DEG, 0.0)
        else:
            continue
        cmg.healthy, failed = False, True
    return failed
