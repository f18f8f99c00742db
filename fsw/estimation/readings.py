"""Turns a sensor frame into calibrated readings, each marked fresh or not."""

import numpy as np

from fsw.actuators import is_sane
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Sensors
from fsw.models.algebra import IDENTITY, ZERO, Mat3, Vec3, matrix, norm, outer, unit, vector
from fsw.models.compiled import kernel
from fsw.models.hardware.sensors import Magnetometer, StarTracker, SunSensor
from fsw.models.hardware.vehicle import Vehicle
from fsw.models.rotations import NO_ROTATION, Quat, magnitude, normalised
from fsw.models.sky import STRONGEST_FIELD_T
from fsw.models.structs import Struct
from fsw.models.units import ARCSEC, DEG, NT

# Even an ideal sensor is given some noise, or the filter's gain would be singular.
FINEST_DIRECTION_RAD = 1e-4
_FINEST_ATTITUDE_RAD = 1e-6


class Source(Struct):
    """The state of one sensor's stream of samples."""

    fresh: bool = False  # This tick brought a usable one.
    t_s: float = -np.inf
    isolated: bool = False
    silent: bool = False
    impossible: int = 0  # Samples in a row that cannot be true.
    repeats: int = 0  # Samples in a row that equal the one before.
    raw: Vec3 = ZERO


class Readings(Struct):
    field_unscale: Mat3
    field_bias_b_t: Vec3
    pickup_t_per_am2: float
    field_noise_t: float
    sun_noise_rad: float
    star_noise: Mat3
    field_flagged: bool = False

    magnetometer: Source
    gyro: Source
    sun: Source
    star: Source
    field_b_t: Vec3 = ZERO
    rate_b_rad_s: Vec3 = ZERO
    sun_b: Vec3 = ZERO
    q_nb: Quat = NO_ROTATION


def build_readings(vehicle: Vehicle) -> Readings:
    magnetometer = vehicle.magnetometer or Magnetometer()
    tracker = vehicle.star_tracker or StarTracker()
    boresight_b = unit(vector(tracker.boresight_b))
    along = outer(boresight_b, boresight_b)
    across_rad = max(tracker.noise_arcsec * ARCSEC, _FINEST_ATTITUDE_RAD)
    twist_rad = max(tracker.twist_noise_arcsec * ARCSEC, _FINEST_ATTITUDE_RAD)
    sun_rad = (vehicle.sun_sensor or SunSensor()).noise_deg * DEG
    return Readings(
        field_unscale=matrix(np.linalg.inv(magnetometer.scale)),
        field_bias_b_t=vector(magnetometer.bias_b_nt) * NT,
        pickup_t_per_am2=magnetometer.pickup_nt_per_am2 * NT,
        field_noise_t=magnetometer.noise_nt * NT,
        sun_noise_rad=max(sun_rad, FINEST_DIRECTION_RAD),
        star_noise=(IDENTITY - along) * across_rad**2 + along * twist_rad**2,
        magnetometer=Source(),
        gyro=Source(),
        sun=Source(),
        star=Source(),
    )


@kernel
def _accept(source: Source, valid: float, possible: bool, raw: Vec3, t_s: float) -> bool:
    source.fresh = valid != 0.0 and possible and not source.isolated
    if valid:
        source.impossible = 0 if possible else source.impossible + 1
        source.repeats = source.repeats + 1 if norm(raw - source.raw) == 0.0 else 0
        source.raw = raw
    if source.fresh:
        source.t_s = t_s
    return source.fresh


@kernel
def take_readings(
    readings: Readings, frame: Sensors, dipole_b_am2: Vec3, events: EventQueue
) -> None:
    """A reading is fresh if its sensor is trusted and calls it valid, and it is possible."""
    field, rate, sun, q, t_s = (
        frame.field_b_t,
        frame.rate_b_rad_s,
        frame.sun_b,
        frame.q_nb,
        frame.t_s,
    )
    possible = 0.0 < norm(field) < STRONGEST_FIELD_T
    if _accept(readings.magnetometer, frame.magnetometer_valid, possible, field, t_s):
        offset_b_t = readings.field_bias_b_t + readings.pickup_t_per_am2 * dipole_b_am2
        readings.field_b_t = readings.field_unscale @ (field - offset_b_t)
    elif (
        frame.magnetometer_valid and norm(field) >= STRONGEST_FIELD_T and not readings.field_flagged
    ):
        readings.field_flagged = True
        post(events, Event.FIELD_IMPLAUSIBLE, norm(field), 0.0, 0.0)

    if _accept(readings.gyro, frame.gyro_valid, is_sane(norm(rate)), rate, t_s):
        readings.rate_b_rad_s = rate
    if _accept(readings.sun, frame.sun_sensor_valid, 0.5 < norm(sun) < 2.0, sun, t_s):
        readings.sun_b = unit(sun)
    possible = 0.5 < magnitude(q) < 2.0
    if _accept(readings.star, frame.star_tracker_valid, possible, Vec3(q.x, q.y, q.z), t_s):
        readings.q_nb = normalised(q)
