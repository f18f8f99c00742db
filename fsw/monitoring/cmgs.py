"""Finds a failed CMG from its tachometer and its encoder."""

import math
from collections.abc import Sequence

from fsw.actuators import Actuators, CmgUnit, Shaft, is_sane
from fsw.devices.sensor import blur
from fsw.devices.vehicle import Vehicle
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Commands
from fsw.models.algebra import wrapped
from fsw.models.units import DEG, RPM
from fsw.repeats import beyond_chance, coarseness
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_PERSISTENCE = 3
_MEMORY_S, _UNTOLD_LATE_S = 10.0, 0.1
_SMOOTH_STEP_RAD = 0.5 * DEG
_CALIBRATION_SHARE, _FROZEN_SAMPLES = 0.03, 30


class CmgWatch(Struct):
    """A model of one gimbal that forgets old disagreement, and the counts of new."""

    expected_rad: float = math.nan
    expected_rad_s: float = 0.0
    travel_rad: float = 0.0
    gimbal_strikes: int = 0
    rotor_strikes: int = 0
    usual_rad_s: float = 0.0  # What its rotor's sensor reads when all is well.
    samples: int = 0
    swing_rad: float = 0.0  # Since it was isolated.


class CmgMonitor(Struct):
    watches: Sequence[CmgWatch]
    rotor_speed_rad_s: float
    rotor_tolerance_rad_s: float
    gimbal_tolerance_rad: float
    late_s: float


def build_cmg_monitor(vehicle: Vehicle) -> CmgMonitor:
    cmg, speeds, angles = vehicle.cmg, vehicle.tachometers, vehicle.encoders
    noise_rad_s = blur(speeds.noise_rpm, speeds.resolution_rpm) * RPM
    angle_deg = (angles.noise_deg, angles.resolution_deg)
    speed_rad_s = cmg.rotor_speed_rad_s if cmg else 0.0
    return CmgMonitor(
        watches=[CmgWatch() for _ in (cmg.axes() if cmg else [])],
        rotor_speed_rad_s=speed_rad_s,
        rotor_tolerance_rad_s=max(5.0 * noise_rad_s, 5e-5 * speed_rad_s),
        gimbal_tolerance_rad=max(8.0 * blur(*angle_deg), 0.5) * DEG,
        late_s=_UNTOLD_LATE_S + angles.latency_s,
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
def _is_steady(monitor: CmgMonitor, watch: CmgWatch, shaft: Shaft) -> bool:
    """A sensor may be a little out from the start, but a rotor's speed does not change."""
    if not abs(shaft.reading / monitor.rotor_speed_rad_s - 1.0) < _CALIBRATION_SHARE:
        return False
    off_rad_s = shaft.reading - watch.usual_rad_s
    tolerance_rad_s = monitor.rotor_tolerance_rad_s * math.sqrt(1.0 + 1.0 / max(watch.samples, 1))
    count_rad_s = coarseness(shaft.repeats) if shaft.repeats.noise else 0.0
    if watch.samples and abs(off_rad_s) > max(tolerance_rad_s, 1.5 * count_rad_s):
        return False
    watch.samples += 1
    watch.usual_rad_s += off_rad_s / watch.samples
    return True


@kernel
def _watch_swing(watch: CmgWatch, cmg: CmgUnit) -> None:
    step_rad, watch.expected_rad = wrapped(cmg.angle_rad - watch.expected_rad), cmg.angle_rad
    watch.swing_rad = watch.swing_rad + step_rad if abs(step_rad) < _SMOOTH_STEP_RAD else 0.0
    cmg.loose |= abs(watch.swing_rad) > 5.0 * _SMOOTH_STEP_RAD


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
        watch, repeats = monitor.watches[i], cmg.gimbal_shaft.repeats
        if not cmg.healthy:
            _watch_swing(watch, cmg)
            continue
        if actuators.speeds_fresh:
            steady = _is_steady(monitor, watch, cmg.rotor_shaft)
            watch.rotor_strikes = 0 if steady else watch.rotor_strikes + 1
        command_rad_s = last.gimbal_rate_rad_s[i]
        stray_rad = _stray_rad(watch, cmg.angle_rad, command_rad_s, actuators.gimbal_lag_s, dt_s)
        if actuators.angles_fresh:
            # Half the recent travel allows for a late command and a misjudged lag.
            allowed_rad = 0.5 * watch.travel_rad + monitor.late_s * abs(watch.expected_rad_s)
            strays = abs(stray_rad) > monitor.gimbal_tolerance_rad + allowed_rad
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
        elif beyond_chance(repeats, repeats.count, 1, _FROZEN_SAMPLES):
            post(events, Event.GIMBAL_ANGLE_FROZEN, i + 1.0, cmg.angle_rad / DEG, 0.0)
        else:
            continue
        cmg.healthy, failed = False, True
    return failed
