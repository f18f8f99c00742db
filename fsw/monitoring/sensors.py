"""Checks each attitude sensor and the gyro by itself: impossible, frozen or silent."""

import math

from fsw.estimation.navigator import Navigator
from fsw.estimation.readings import Readings, Source
from fsw.events import Event, EventQueue, Sensor, post
from fsw.models.algebra import Vec3, angle_between, norm, unit, vector
from fsw.models.compiled import kernel
from fsw.models.hardware import sensors
from fsw.models.hardware.vehicle import Vehicle
from fsw.models.rotations import rotate, unrotate
from fsw.models.sky import Sky
from fsw.models.structs import Struct
from fsw.models.sun import above_limb_rad
from fsw.models.units import DEG

_PERSISTENCE, _FROZEN_SAMPLES = 3, 8
_LEAST_SILENCE_S, _SILENT_SAMPLES = 3.0, 10.0
_MARGIN_RAD = 10.0 * DEG


class SensorWatch(Struct):
    sensor: Sensor
    source: Source
    fitted: bool
    has_noise: bool  # Without any, equal samples prove nothing.
    patience_s: float
    silent_s: float = 0.0


class SensorMonitor(Struct):
    magnetometer: SensorWatch
    gyro: SensorWatch
    sun: SensorWatch
    star: SensorWatch
    sun_boresight_b: Vec3
    sun_half_cone_rad: float
    star_boresight_b: Vec3
    star_max_rate_rad_s: float
    star_sun_rad: float
    star_earth_rad: float


def build_sensor_monitor(vehicle: Vehicle, readings: Readings, rate_hz: float) -> SensorMonitor:
    def watch(sensor: Sensor, source: Source, noise_key: str) -> SensorWatch:
        settings = getattr(vehicle, sensor.name.lower())
        period_s = (settings or sensors.Sensor()).period_s(rate_hz)
        return SensorWatch(
            sensor=sensor,
            source=source,
            fitted=settings is not None,
            has_noise=getattr(settings, noise_key, 0.0) > 0.0,
            patience_s=max(_LEAST_SILENCE_S, _SILENT_SAMPLES * period_s),
        )

    sun, star = (
        vehicle.sun_sensor or sensors.SunSensor(),
        vehicle.star_tracker or sensors.StarTracker(),
    )
    earth_deg = star.earth_exclusion_deg if vehicle.orbit else None
    return SensorMonitor(
        magnetometer=watch(Sensor.MAGNETOMETER, readings.magnetometer, "noise_nt"),
        gyro=watch(Sensor.GYRO, readings.gyro, "noise_deg_sqrt_h"),
        sun=watch(Sensor.SUN_SENSOR, readings.sun, "noise_deg"),
        star=watch(Sensor.STAR_TRACKER, readings.star, "noise_arcsec"),
        sun_boresight_b=vector(sun.boresight_b),
        sun_half_cone_rad=sun.half_cone_deg * DEG,
        star_boresight_b=unit(vector(star.boresight_b)),
        star_max_rate_rad_s=(star.max_rate_deg_s or math.inf) * DEG,
        star_sun_rad=(star.sun_exclusion_deg or 0.0) * DEG,
        star_earth_rad=-math.inf if earth_deg is None else earth_deg * DEG,
    )


@kernel
def _should_see_sun(monitor: SensorMonitor, navigator: Navigator, sky: Sky) -> bool:
    off_rad = angle_between(unrotate(navigator.mekf.q_nb, sky.sun_n), monitor.sun_boresight_b)
    return sky.sunlit == 1.0 and off_rad < monitor.sun_half_cone_rad - _MARGIN_RAD


@kernel
def _should_see_stars(monitor: SensorMonitor, navigator: Navigator, sky: Sky) -> bool:
    boresight_n = rotate(navigator.mekf.q_nb, monitor.star_boresight_b)
    limb_rad = above_limb_rad(boresight_n, sky.position_n_m) if sky.has_orbit else 0.0
    return (
        norm(navigator.rate_b_rad_s) < 0.8 * monitor.star_max_rate_rad_s
        and angle_between(boresight_n, sky.sun_n) > monitor.star_sun_rad + _MARGIN_RAD
        and limb_rad > monitor.star_earth_rad + _MARGIN_RAD
    )


@kernel
def _is_quiet(watch: SensorWatch, t_s: float) -> bool:
    return watch.fitted and t_s - watch.source.t_s > watch.patience_s / _SILENT_SAMPLES


@kernel
def _check(watch: SensorWatch, due_s: float, events: EventQueue) -> None:
    """`due_s` is how much of the last tick the sensor had reason to speak in."""
    source, name = watch.source, float(watch.sensor.value)
    if source.isolated or not watch.fitted:
        return
    if source.impossible >= _PERSISTENCE and not source.silent:
        post(events, Event.SENSOR_IMPOSSIBLE, name, float(source.impossible), 0.0)
        source.silent = True  # Such samples are never used, so it may safely come back.
    elif watch.has_noise and source.fresh and source.repeats >= _FROZEN_SAMPLES:
        post(events, Event.SENSOR_FROZEN, name, float(source.repeats), 0.0)
        source.isolated = True
    elif source.fresh:
        if source.silent:
            post(events, Event.SENSOR_BACK, name, 0.0, 0.0)
        watch.silent_s, source.silent = 0.0, False
    elif not source.silent:
        watch.silent_s = watch.silent_s + due_s if due_s > 0.0 else 0.0
        if watch.silent_s > watch.patience_s:
            post(events, Event.SENSOR_SILENT, name, watch.silent_s, 0.0)
            source.silent = True


@kernel
def watch_sensors(
    monitor: SensorMonitor,
    navigator: Navigator,
    sky: Sky,
    t_s: float,
    period_s: float,
    events: EventQueue,
) -> None:
    known = navigator.attitude_known
    sun_due = known and _is_quiet(monitor.sun, t_s) and _should_see_sun(monitor, navigator, sky)
    stars_due = (
        known and _is_quiet(monitor.star, t_s) and _should_see_stars(monitor, navigator, sky)
    )
    _check(monitor.magnetometer, period_s, events)
    _check(monitor.gyro, period_s, events)
    _check(monitor.sun, period_s * sun_due, events)
    _check(monitor.star, period_s * stars_due, events)
