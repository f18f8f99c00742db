"""Runs the attitude filter: starts it from nothing, feeds it, and restarts it when it is lost."""

import math

from fsw.actuators import Actuators
from fsw.estimation.first_fix import Sighting, completes_fix, triad
from fsw.estimation.mekf import Mekf, update
from fsw.estimation.motion import Motion, build_motion, estimated_rate_b_rad_s, move
from fsw.estimation.readings import FINEST_DIRECTION_RAD, Readings
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import IDENTITY, NULL, ZERO, Mat3, Vec3, norm, trace, unit
from fsw.models.compiled import kernel
from fsw.models.hardware.vehicle import Vehicle
from fsw.models.rotations import (
    Quat,
    conjugate,
    from_rotation_vector,
    to_rotation_vector,
    turn_between,
    unrotate,
)
from fsw.models.sky import Sky
from fsw.models.structs import Struct
from fsw.models.units import DEG
from fsw.settings import Estimator

_SEED_SIGMA_RAD = 20.0 * DEG
_ADRIFT_RAD = 90.0 * DEG  # After a long gap, a fresh start beats a linear correction.


class Channel(Struct):
    """How one sensor's samples fare in the filter."""

    nis: float = math.nan
    innovation_rad: float = math.nan
    accepted_t_s: float = -math.inf
    rejected_since_s: float = math.inf


class Navigator(Struct):
    gate: float
    reset_s: float
    known_rad: float
    mekf: Mekf
    motion: Motion
    sighting: Sighting
    star: Channel
    sun: Channel
    field: Channel
    seeded: bool = False
    attitude_known: bool = False
    rate_b_rad_s: Vec3 = ZERO


def build_navigator(vehicle: Vehicle, settings: Estimator, rate_hz: float) -> Navigator:
    mekf = Mekf()
    return Navigator(
        gate=settings.gate,
        reset_s=settings.reset_s,
        known_rad=settings.known_deg * DEG,
        mekf=mekf,
        motion=build_motion(vehicle, settings, rate_hz, mekf),
        sighting=Sighting(),
        star=Channel(),
        sun=Channel(),
        field=Channel(),
    )


@kernel
def _seed(navigator: Navigator, q_nb: Quat) -> None:
    mekf = navigator.mekf
    mekf.q_nb, mekf.attitude, mekf.cross = q_nb, IDENTITY * _SEED_SIGMA_RAD**2, NULL
    navigator.seeded = True
    for channel in (navigator.star, navigator.sun, navigator.field):
        channel.rejected_since_s = math.inf


@kernel
def _fuse(
    navigator: Navigator, channel: Channel, t_s: float, residual: Vec3, blind_b: Vec3, noise: Mat3
) -> None:
    channel.nis = update(navigator.mekf, residual, blind_b, noise, navigator.gate)
    channel.innovation_rad = norm(residual)
    if channel.nis <= navigator.gate:
        channel.rejected_since_s, channel.accepted_t_s = math.inf, t_s
    else:
        channel.rejected_since_s = min(channel.rejected_since_s, t_s)


@kernel
def _fuse_direction(
    navigator: Navigator, channel: Channel, t_s: float, seen_b: Vec3, known_n: Vec3, sigma: float
) -> None:
    earlier = navigator.sighting
    if not navigator.seeded:
        if not completes_fix(earlier, seen_b, known_n):
            return
        _seed(navigator, triad(seen_b, known_n, earlier.direction_b, earlier.direction_n))
    expected_b = unrotate(navigator.mekf.q_nb, known_n)
    residual = turn_between(seen_b, expected_b)
    _fuse(navigator, channel, t_s, residual, expected_b, IDENTITY * sigma**2)


@kernel
def _is_lost(navigator: Navigator, readings: Readings, t_s: float) -> bool:
    """True when the best sensor has disagreed for so long that the estimate must be wrong."""
    limit_s = t_s - navigator.reset_s
    if readings.star_fresh:
        return navigator.star.rejected_since_s < limit_s
    return navigator.star.accepted_t_s < limit_s and (
        (readings.sun_fresh and navigator.sun.rejected_since_s < limit_s)
        or (readings.field_fresh and navigator.field.rejected_since_s < limit_s)
    )


@kernel
def navigate(
    navigator: Navigator,
    readings: Readings,
    actuators: Actuators,
    sky: Sky,
    t_s: float,
    dt_s: float,
    events: EventQueue,
) -> None:
    mekf, sighting = navigator.mekf, navigator.sighting
    turn_b_rad = move(navigator.motion, mekf, readings, actuators, t_s, dt_s)
    if navigator.seeded and not trace(mekf.attitude) < _ADRIFT_RAD**2:
        navigator.seeded, sighting.direction_n = False, ZERO
    if not navigator.seeded:
        sighting.direction_b = unrotate(from_rotation_vector(turn_b_rad), sighting.direction_b)

    for channel in (navigator.star, navigator.sun, navigator.field):
        channel.nis = channel.innovation_rad = math.nan
    if readings.star_fresh:
        if not navigator.seeded:
            _seed(navigator, readings.q_nb)
        residual = to_rotation_vector(conjugate(mekf.q_nb) * readings.q_nb)
        _fuse(navigator, navigator.star, t_s, residual, ZERO, readings.star_noise)
    if readings.sun_fresh:
        sigma = readings.sun_noise_rad
        _fuse_direction(navigator, navigator.sun, t_s, readings.sun_b, sky.sun_n, sigma)
    if readings.field_fresh and norm(sky.field_n_t) > 0.0:
        sigma = max(readings.field_noise_t / norm(sky.field_n_t), FINEST_DIRECTION_RAD)
        seen_b, known_n = unit(readings.field_b_t), unit(sky.field_n_t)
        _fuse_direction(navigator, navigator.field, t_s, seen_b, known_n, sigma)
    navigator.rate_b_rad_s = estimated_rate_b_rad_s(navigator.motion, mekf)

    if navigator.seeded and _is_lost(navigator, readings, t_s):
        navigator.seeded, sighting.direction_n = False, ZERO
    sigma_rad = math.sqrt(trace(mekf.attitude))
    margin = 3.0 if navigator.attitude_known else 1.0
    known = navigator.seeded and sigma_rad < margin * navigator.known_rad
    if known != navigator.attitude_known:
        event = Event.ATTITUDE_FOUND if known else Event.ATTITUDE_LOST
        post(events, event, sigma_rad / DEG, 0.0, 0.0)
    navigator.attitude_known = known
