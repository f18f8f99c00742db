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


class Readings(Struct):
    field_unscale: Mat3
    field_bias_b_t: Vec3
    pickup_t_per_am2: float
    field_noise_t: float
    sun_noise_rad: float
    star_noise: Mat3
    field_flagged: bool = False

    field_fresh: bool = False
    field_b_t: Vec3 = ZERO
    field_t_s: float = -np.inf
    gyro_fresh: bool = False
    rate_b_rad_s: Vec3 = ZERO
    gyro_t_s: float = -np.inf
    sun_fresh: bool = False
    sun_b: Vec3 = ZERO
    sun_t_s: float = -np.inf
    star_fresh: bool = False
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
    )


@kernel
def take_readings(
    readings: Readings, frame: Sensors, dipole_b_am2: Vec3, events: EventQueue
) -> None:
    """A reading is fresh only if its sensor calls it valid and it is physically possible."""
    strength_t = norm(frame.field_b_t)
    readings.field_fresh = frame.magnetometer_valid != 0.0 and 0.0 < strength_t < STRONGEST_FIELD_T
    if readings.field_fresh:
        offset_b_t = readings.field_bias_b_t + readings.pickup_t_per_am2 * dipole_b_am2
        readings.field_b_t = readings.field_unscale @ (frame.field_b_t - offset_b_t)
        readings.field_t_s = frame.t_s
    elif frame.magnetometer_valid and strength_t > 0.0 and not readings.field_flagged:
        readings.field_flagged = True
        post(events, Event.FIELD_IMPLAUSIBLE, strength_t, 0.0, 0.0)

    readings.gyro_fresh = frame.gyro_valid != 0.0 and is_sane(norm(frame.rate_b_rad_s))
    if readings.gyro_fresh:
        readings.rate_b_rad_s, readings.gyro_t_s = frame.rate_b_rad_s, frame.t_s

    readings.sun_fresh = frame.sun_sensor_valid != 0.0 and 0.5 < norm(frame.sun_b) < 2.0
    if readings.sun_fresh:
        readings.sun_b, readings.sun_t_s = unit(frame.sun_b), frame.t_s

    readings.star_fresh = frame.star_tracker_valid != 0.0 and 0.5 < magnitude(frame.q_nb) < 2.0
    if readings.star_fresh:
        readings.q_nb = normalised(frame.q_nb)
