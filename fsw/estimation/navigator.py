"""Runs the attitude filter: starts it from nothing, feeds it, and restarts it when it is lost."""

import math
from collections.abc import Sequence

from fsw.actuators import Actuators
from fsw.devices.vehicle import Vehicle
from fsw.estimation.first_fix import Sighting, completes_fix, triad
from fsw.estimation.mekf import Mekf, update
from fsw.estimation.motion import (
    UNKNOWN_RATE_RAD_S,
    Motion,
    build_motion,
    estimated_rate_b_rad_s,
    move,
)
from fsw.estimation.rates import Rates
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import IDENTITY, NULL, ZERO, Mat3, Vec3, inverse, norm, trace, unit
from fsw.models.rotations import (
    Quat,
    conjugate,
    from_rotation_vector,
    to_rotation_vector,
    turn_between,
    unrotate,
)
from fsw.models.sky import Sky
from fsw.models.units import DEG, NT
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sensing.source import Gives, Source
from fsw.settings import Estimator

_SEED_SIGMA_RAD = 20.0 * DEG
_SETTLING_S, _LASTING_S = 30.0, 1000.0
# An attitude sensor that comes back is believed this far, even against two coarser sensors.
_BLIND_S, _RETURN_RAD, _DRIFT_S = 30.0, 0.2 * DEG, 100.0
_RUN_TO_END_DISPUTE = 3  # A noisy sensor is right now and then by chance.
_ADRIFT_RAD = 90.0 * DEG  # After a long gap, a fresh start beats a linear correction.


class Channel(Struct):
    """How one sensor's samples fare in the filter."""

    source: Source
    nis: float = math.nan
    innovation_rad: float = math.nan
    accepted_t_s: float = -math.inf
    sampled_t_s: float = -math.inf
    rejected_since_s: float = math.inf
    accepted_run: int = 0
    residual_rad: Vec3 = ZERO
    mean_residual_rad: Vec3 = ZERO
    blind_b: Vec3 = ZERO
    sigma_rad: float = 0.0
    lasting_rad: float = 0.0


class Navigator(Struct):
    gate: float
    reset_s: float
    known_rad: float
    field_error_t: float
    mekf: Mekf
    motion: Motion
    sighting: Sighting
    channels: Sequence[Channel]
    seeded: bool = False
    attitude_known: bool = False
    settled_t_s: float = math.inf  # From when a dispute cannot be put down to a poor start.
    overruled: bool = False  # The sensors made it start afresh on this tick.
    rate_b_rad_s: Vec3 = ZERO


def build_navigator(
    vehicle: Vehicle, settings: Estimator, scale: float, sources: Sequence[Source], rates: Rates
) -> Navigator:
    mekf = Mekf()
    aiding = sorted((s for s in sources if s.gives <= Gives.FIELD), key=lambda source: source.gives)
    return Navigator(
        gate=settings.gate,
        reset_s=settings.reset_s,
        known_rad=settings.known_deg * DEG,
        field_error_t=settings.field_error_nt * NT,
        mekf=mekf,
        motion=build_motion(vehicle, settings, scale, rates, mekf),
        sighting=Sighting(),
        channels=[Channel(source=source) for source in aiding],
    )


@kernel
def _seed(navigator: Navigator, q_nb: Quat) -> None:
    mekf = navigator.mekf
    mekf.q_nb, mekf.attitude, mekf.cross = q_nb, IDENTITY * _SEED_SIGMA_RAD**2, NULL
    navigator.seeded = True


@kernel
def _forget_disputes(navigator: Navigator) -> None:
    """What the sensors held against an estimate is no evidence against the next one."""
    for channel in navigator.channels:
        channel.rejected_since_s, channel.mean_residual_rad = math.inf, ZERO


@kernel
def _drop_attitude(navigator: Navigator) -> None:
    navigator.seeded, navigator.sighting.direction_n = False, ZERO
    _forget_disputes(navigator)


@kernel
def reopen(navigator: Navigator, error_rad: float) -> None:
    """Allow for an error of this size, and for the bias that may have been learnt with it."""
    navigator.mekf.attitude += IDENTITY * error_rad**2
    navigator.mekf.bias += IDENTITY * (error_rad / _DRIFT_S) ** 2
    _forget_disputes(navigator)


@kernel
def distrust_rate(navigator: Navigator) -> None:
    """The measured rate has led the estimate astray: let the other sensors bring it back."""
    mekf = navigator.mekf
    mekf.bias, mekf.cross = IDENTITY * UNKNOWN_RATE_RAD_S**2, NULL
    mekf.attitude += IDENTITY * navigator.known_rad**2
    _forget_disputes(navigator)


@kernel
def _doubt_rad2(mekf: Mekf, channel: Channel, blind_b: Vec3, t_s: float) -> float:
    """An error that lasts does not average away. Once the estimate is that good, such a sensor
    counts as one sample for as long as its error lasts."""
    seen_rad2 = trace(mekf.attitude) - blind_b @ (mekf.attitude @ blind_b)
    if seen_rad2 > 2.0 * channel.lasting_rad**2:
        return 0.0
    return channel.lasting_rad**2 * _LASTING_S / max(t_s - channel.sampled_t_s, 1e-6)


@kernel
def _fuse(
    navigator: Navigator, channel: Channel, t_s: float, residual: Vec3, blind_b: Vec3, noise: Mat3
) -> None:
    doubt_rad2 = _doubt_rad2(navigator.mekf, channel, blind_b, t_s)
    channel.nis = update(navigator.mekf, residual, blind_b, noise, navigator.gate, doubt_rad2)
    channel.innovation_rad = norm(residual)
    if channel.nis <= navigator.gate:
        channel.accepted_t_s, channel.accepted_run = t_s, channel.accepted_run + 1
        if (
            channel.accepted_run >= _RUN_TO_END_DISPUTE
            or channel.sampled_t_s == channel.rejected_since_s
        ):
            channel.rejected_since_s = math.inf
    else:
        channel.rejected_since_s, channel.accepted_run = min(channel.rejected_since_s, t_s), 0
    weight = min(t_s - channel.sampled_t_s, 1.0)
    channel.mean_residual_rad += (residual - channel.mean_residual_rad) * weight
    channel.residual_rad, channel.blind_b, channel.sampled_t_s = residual, blind_b, t_s
    channel.sigma_rad = math.sqrt(trace(noise) / 3.0)


@kernel
def _fuse_direction(navigator: Navigator, channel: Channel, t_s: float, known_n: Vec3) -> None:
    earlier, seen_b = navigator.sighting, unit(channel.source.value)
    if not navigator.seeded:
        if not completes_fix(earlier, seen_b, known_n):
            return
        _seed(navigator, triad(seen_b, known_n, earlier.direction_b, earlier.direction_n))
    expected_b = unrotate(navigator.mekf.q_nb, known_n)
    _fuse(
        navigator, channel, t_s, turn_between(seen_b, expected_b), expected_b, channel.source.noise
    )


@kernel
def last_accepted_t_s(navigator: Navigator, gives: Gives) -> float:
    t_s = -math.inf
    for channel in navigator.channels:
        if channel.source.gives == gives:
            t_s = max(t_s, channel.accepted_t_s)
    return t_s


@kernel
def _fuse_attitude(navigator: Navigator, channel: Channel, t_s: float) -> None:
    mekf, noise = navigator.mekf, channel.source.noise
    if not navigator.seeded:
        _seed(navigator, channel.source.q)
    residual = to_rotation_vector(conjugate(mekf.q_nb) * channel.source.q)
    returns = (
        t_s - max(channel.sampled_t_s, last_accepted_t_s(navigator, Gives.ATTITUDE)) > _BLIND_S
    )
    if returns and residual @ (inverse(mekf.attitude + noise) @ residual) > 0.5 * navigator.gate:
        sun_t_s = last_accepted_t_s(navigator, Gives.SUN)
        confirmed = t_s - min(sun_t_s, last_accepted_t_s(navigator, Gives.FIELD)) < _BLIND_S
        reopen(navigator, _RETURN_RAD if confirmed else max(norm(residual), _RETURN_RAD))
    _fuse(navigator, channel, t_s, residual, ZERO, noise)


@kernel
def _is_lost(navigator: Navigator, t_s: float) -> bool:
    """True when the best sensor has disagreed for so long that the estimate must be wrong."""
    limit_s = t_s - navigator.reset_s
    for channel in navigator.channels:
        if channel.source.feed.fresh and channel.rejected_since_s < limit_s:
            backed = False
            for other in navigator.channels:
                as_good = other.source.gives in (Gives.ATTITUDE, channel.source.gives)
                backed |= (
                    as_good and other.accepted_t_s > limit_s and other.rejected_since_s > limit_s
                )
            if not backed:
                return True
    return False


@kernel
def navigate(
    navigator: Navigator,
    rates: Rates,
    actuators: Actuators,
    sky: Sky,
    field_b_t: Vec3,
    dt_s: float,
    events: EventQueue,
) -> None:
    t_s = sky.t_s
    mekf, sighting = navigator.mekf, navigator.sighting
    turn_b_rad = move(navigator.motion, mekf, rates, actuators, field_b_t, dt_s)
    if navigator.seeded and not trace(mekf.attitude) < _ADRIFT_RAD**2:
        _drop_attitude(navigator)
    if not navigator.seeded:
        sighting.direction_b = unrotate(from_rotation_vector(turn_b_rad), sighting.direction_b)

    for channel in navigator.channels:
        source, channel.nis, channel.innovation_rad = channel.source, math.nan, math.nan
        if source.feed.fresh and source.gives == Gives.ATTITUDE:
            _fuse_attitude(navigator, channel, t_s)
        elif source.feed.fresh and source.gives == Gives.SUN:
            channel.lasting_rad = source.lasting
            _fuse_direction(navigator, channel, t_s, sky.sun_n)
        elif source.feed.fresh and norm(sky.field_n_t) > 0.0:
            channel.lasting_rad = navigator.field_error_t / norm(sky.field_n_t)
            _fuse_direction(navigator, channel, t_s, unit(sky.field_n_t))
    navigator.rate_b_rad_s = estimated_rate_b_rad_s(navigator.motion, mekf)

    navigator.overruled = navigator.seeded and _is_lost(navigator, t_s)
    if navigator.overruled:
        _drop_attitude(navigator)
        if navigator.motion.measured:  # The cause may be a bias that has moved.
            mekf.bias += IDENTITY * (0.1 * DEG) ** 2
    sigma_rad = math.sqrt(trace(mekf.attitude))
    margin = 3.0 if navigator.attitude_known else 1.0
    known = navigator.seeded and sigma_rad < margin * navigator.known_rad
    if known != navigator.attitude_known:
        event = Event.ATTITUDE_FOUND if known else Event.ATTITUDE_LOST
        post(events, event, sigma_rad / DEG, 0.0, 0.0)
        navigator.settled_t_s = t_s + _SETTLING_S if known else math.inf
    navigator.attitude_known = known
