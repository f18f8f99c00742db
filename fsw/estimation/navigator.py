"""Runs the attitude filter: starts it from nothing, feeds it, and restarts it when it is lost."""

import math
from collections.abc import Sequence

from fsw.actuators import Actuators
from fsw.belief import ROUGH_RAD
from fsw.devices.vehicle import Vehicle
from fsw.estimation.channels import Channel, build_channel, compare, hides_pickup, turning_nis
from fsw.estimation.disputes import (
    RECENT_S,
    clear_scores,
    is_content,
    is_gross,
    is_heard,
    keep_score,
    leads,
    reopen_motion,
    settle,
    weigh,
)
from fsw.estimation.dynamics import dynamics_sigmas, feel_surroundings, needs_strange_torque
from fsw.estimation.first_fix import Sighting, carry, completes_fix, triad
from fsw.estimation.following import adapt_to_samples, follow_samples
from fsw.estimation.kalman import (
    absorb,
    add_noise,
    block_at,
    forget,
    sigma_at,
    unlearn_trace,
    whitener,
)
from fsw.estimation.motion import Motion, build_motion, estimated_rate_b_rad_s, move
from fsw.estimation.rates import Rates
from fsw.estimation.states import (
    ATTITUDE,
    BODY_TURN,
    MOTION_STATES,
    OFFSET,
    PICKUP,
    RATE,
    RATE_BIAS,
    RATE_LAG,
    RATE_SCALE,
    RATE_SHEAR,
    SCALE,
    Mekf,
    attitude_covariance_b,
    build_mekf,
    fold_in_correction,
    in_body_axes,
    own_sigmas,
)
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import IDENTITY, NULL, ZERO, Mat3, Vec3, load, norm, trace, unit
from fsw.models.rotations import Quat
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sensing.source import Gives, Source, is_stale
from fsw.settings import Estimator

_BLIND_S, _SLOW_DRIFT_S, _MISLED_S = 30.0, 100.0, 4.0
_ADRIFT_RAD = 90.0 * DEG  # After a long gap, a fresh start beats a linear correction.
_LED_PERIOD_S = 0.5  # Beside an attitude sensor, coarse ones only learn, and need not hurry.
_KNOWN_MARGIN = 3.0  # An attitude that is known stays so until this many times the limit.
_FOLLOWED_SAMPLES = 5.0  # After a longer gap, two attitudes say nothing of the rate.
_STRAIN_RAD, _STRAIN_MEMORY_S = 1.0 * DEG, 100.0


class Navigator(Struct):
    gate: float
    reset_s: float
    known_rad: float
    mekf: Mekf
    motion: Motion
    sighting: Sighting
    channels: Sequence[Channel]
    seeded: bool = False
    attitude_known: bool = False
    overruled: bool = False  # The sensors made it start afresh on this tick.
    strain: float = 0.0  # How often, lately, the motion has taken the blame for a large error.
    led_t_s: float = -math.inf
    covariance_b: Mat3 = NULL  # Of the attitude.
    sigma_rad: float = math.inf
    rate_b_rad_s: Vec3 = ZERO
    turn_b_rad: Vec3 = ZERO  # On this tick.


def build_navigator(
    vehicle: Vehicle,
    settings: Estimator,
    sources: Sequence[Source],
    rates: Rates,
    actuators: Actuators,
    torque_sigma_nm: float,
) -> Navigator:
    channels, sigmas = [], list[float]()
    for source in sorted((s for s in sources if s.gives <= Gives.FIELD), key=lambda s: s.gives):
        own = own_sigmas(vehicle, settings, source)
        first = MOTION_STATES + len(sigmas)
        channels.append(build_channel(source, first, len(own), settings.uncertainty_scale))
        sigmas += own
    sample_s = min((channel.source.feed.period_s for channel in channels), default=1.0)
    motion = build_motion(vehicle, settings)
    dynamics = dynamics_sigmas(motion.dynamics, actuators, torque_sigma_nm, sample_s)
    return Navigator(
        gate=settings.gate,
        reset_s=settings.reset_s,
        known_rad=settings.known_deg * DEG,
        mekf=build_mekf(settings, rates, dynamics, sigmas),
        motion=motion,
        sighting=Sighting(),
        channels=channels,
    )


@kernel
def _seed(navigator: Navigator, q_nb: Quat) -> None:
    navigator.mekf.q, navigator.seeded = q_nb, True
    forget(navigator.mekf.kalman, ATTITUDE, 3)


@kernel
def _try_to_seed(navigator: Navigator, channel: Channel, sky: Sky) -> None:
    source, gap_s = channel.source, sky.t_s - channel.sampled_t_s
    earlier, seen_b = navigator.sighting, unit(source.value)
    known_n = sky.sun_n if source.gives == Gives.SUN else unit(sky.field_n_t)
    if source.gives == Gives.ATTITUDE:
        _seed(navigator, source.q)
        if gap_s < _FOLLOWED_SAMPLES * source.feed.period_s and _is_all_there_is(
            navigator, channel, sky.t_s
        ):
            channel.residual = ZERO
            follow_samples(navigator.motion, navigator.mekf, channel, gap_s)
    elif completes_fix(earlier, seen_b, known_n):
        _seed(navigator, triad(seen_b, known_n, earlier.direction_b, earlier.direction_n))


@kernel
def _drop_attitude(navigator: Navigator) -> None:
    """What the sensors held against an estimate is no evidence against the next one."""
    navigator.seeded, navigator.sighting.direction_n = False, ZERO
    clear_scores(navigator.channels)


@kernel
def _start_afresh(navigator: Navigator) -> None:
    """Anything that was learnt may be what led it astray."""
    kalman = navigator.mekf.kalman
    _drop_attitude(navigator)
    forget(kalman, RATE_SCALE, len(kalman.values) - RATE_SCALE)
    if navigator.motion.measured:
        add_noise(kalman, RATE_BIAS, IDENTITY * (0.1 * DEG) ** 2)
    else:
        forget(kalman, 0, ATTITUDE)


@kernel
def _learn_alignments_afresh(navigator: Navigator) -> None:
    """While the attitude was vague, the errors of the linear model passed for misalignment."""
    kalman = navigator.mekf.kalman
    add_noise(kalman, ATTITUDE, IDENTITY * (0.5 * navigator.known_rad) ** 2)
    # The body's turn rests on the sensors' alignments, which must not count twice.
    add_noise(
        kalman, BODY_TURN, IDENTITY * float(kalman.prior[BODY_TURN]) - block_at(kalman, BODY_TURN)
    )
    for channel in navigator.channels:
        offset = channel.first + OFFSET
        if channel.source.gives == Gives.FIELD:
            forget(kalman, channel.first + SCALE, 9)
            add_noise(kalman, offset, IDENTITY * float(kalman.prior[offset]))
        elif channel.source.gives == Gives.SUN:
            forget(kalman, offset, 3)


@kernel
def distrust_rate(navigator: Navigator, error_rad_s: float) -> None:
    """The measured rate has led the estimate astray: let the other sensors bring it back."""
    navigator.motion.misled_rad_s, navigator.strain = error_rad_s, 0.0
    error_rad = min(error_rad_s * _MISLED_S, navigator.known_rad)
    reopen_motion(navigator.mekf.kalman, navigator.channels, error_rad, True, _SLOW_DRIFT_S)


@kernel
def _is_all_there_is(navigator: Navigator, channel: Channel, t_s: float) -> bool:
    for other in navigator.channels:
        if other.first != channel.first and is_heard(other, t_s):
            return False
    return channel.source.gives == Gives.ATTITUDE and not navigator.motion.measured


@kernel
def _gives_way(navigator: Navigator, channel: Channel, nis: float, gap_s: float, sky: Sky) -> bool:
    """Whether the estimate has been reopened in favour of this sample."""
    kalman, channels, measured = (
        navigator.mekf.kalman,
        navigator.channels,
        navigator.motion.measured,
    )
    # Samples that are far apart cannot tell a spike from a manoeuvre.
    no_spike = gap_s < math.inf and (channel.rejected_run > 1 or gap_s > RECENT_S)
    if nis > navigator.gate and no_spike and _is_all_there_is(navigator, channel, sky.t_s):
        follow_samples(navigator.motion, navigator.mekf, channel, gap_s)
        clear_scores(channels)
        return True
    returns = channel.source.gives == Gives.ATTITUDE and gap_s > _BLIND_S
    if returns and nis > 0.5 * navigator.gate and leads(channel, channels, sky.t_s):
        reopen_motion(kalman, channels, norm(channel.residual), measured, _SLOW_DRIFT_S)
        channel.contests += 0.5
        return True
    if nis <= navigator.gate:
        return False
    error_rad = settle(kalman, channel, channels, measured, norm(sky.field_n_t), sky.t_s)
    navigator.strain += error_rad > _STRAIN_RAD
    if error_rad > 0.0:
        # The rate's bias has been fitted to its scale, and the two can only be learnt together.
        fitted_rad_s = norm(load(kalman.values, RATE_SCALE)) + norm(load(kalman.values, RATE_SHEAR))
        fitted_rad_s *= norm(navigator.rate_b_rad_s)
        add_noise(kalman, RATE_BIAS, IDENTITY * fitted_rad_s**2)
        forget(kalman, RATE_SCALE, 6)
        forget(kalman, RATE_LAG, 1)
    return error_rad > 0.0


@kernel
def _take(
    navigator: Navigator, channel: Channel, actuators: Actuators, sky: Sky, events: EventQueue
) -> None:
    mekf, feed, t_s = navigator.mekf, channel.source.feed, sky.t_s
    last_residual, gap_s = channel.residual, t_s - channel.sampled_t_s
    unbroken = gap_s < 2.5 * max(feed.period_s, _LED_PERIOD_S)
    for again in (False, True):
        compare(channel, mekf, navigator.motion, actuators, sky)
        whiten, channel.sampled_t_s = whitener(channel.spread), t_s
        nis = norm(whiten @ channel.residual) ** 2
        if again:
            break
        if unbroken:
            weigh(channel, last_residual, whiten, nis <= navigator.gate)
        channel.fitted = nis <= navigator.gate
        if feed.isolated:
            agrees = channel.fitted and not is_gross(channel)
            channel.agrees_since_s = min(channel.agrees_since_s, t_s) if agrees else math.inf
            return
        channel.nis, channel.innovation_rad = turning_nis(channel), norm(channel.residual_rad)
        keep_score(channel, channel.fitted, unbroken, t_s, gap_s)
        if channel.source.gives == Gives.ATTITUDE:
            adapt_to_samples(navigator.motion, nis)
        if not _gives_way(navigator, channel, nis, gap_s, sky):
            break
        if (
            navigator.attitude_known
            and channel.innovation_rad > _KNOWN_MARGIN * navigator.known_rad
        ):
            error_deg = channel.innovation_rad / DEG
            post(events, Event.ATTITUDE_WRONG, float(feed.number), error_deg, 0.0)
            navigator.overruled |= _is_all_there_is(navigator, channel, t_s)
    if nis <= navigator.gate:
        absorb(mekf.kalman, channel.residual, whiten)
        if t_s - navigator.led_t_s > _BLIND_S and hides_pickup(channel, actuators):
            unlearn_trace(mekf.kalman, channel.first + PICKUP, whiten @ channel.residual)
        fold_in_correction(mekf)
        if channel.source.gives == Gives.ATTITUDE:
            navigator.led_t_s = t_s


@kernel
def _is_due(navigator: Navigator, channel: Channel, sky: Sky) -> bool:
    gives, t_s = channel.source.gives, sky.t_s
    if not channel.source.feed.usable or (gives == Gives.FIELD and norm(sky.field_n_t) == 0.0):
        return False
    if gives == Gives.ATTITUDE and is_stale(channel.source.feed):
        return False
    led = gives != Gives.ATTITUDE and t_s - navigator.led_t_s < 1.0
    return not led or t_s - channel.sampled_t_s > _LED_PERIOD_S - 1e-6


@kernel
def _is_lost(navigator: Navigator, t_s: float) -> bool:
    """True when the best sensor has disagreed for so long that the estimate must be wrong."""
    for channel in navigator.channels:
        feed = channel.source.feed
        patience_s = max(navigator.reset_s, 8.0 * feed.period_s)
        if feed.fresh and channel.rejected_since_s < t_s - patience_s:
            backed = False
            for other in navigator.channels:
                as_good = other.source.gives in (Gives.ATTITUDE, channel.source.gives)
                backed |= as_good and is_content(other, t_s)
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
    mekf, sighting = navigator.mekf, navigator.sighting
    if not rates.agreeing:
        rough = navigator.sigma_rad < ROUGH_RAD
        feel_surroundings(navigator.motion.dynamics, mekf, sky, field_b_t, rough)
    navigator.turn_b_rad = move(navigator.motion, mekf, rates, actuators, dt_s)
    navigator.strain *= _STRAIN_MEMORY_S / (_STRAIN_MEMORY_S + dt_s)
    best = navigator.channels[0].source.gives if len(navigator.channels) else Gives.FIELD
    field_only = best == Gives.FIELD and not navigator.motion.measured
    # Directions teach the rate only while there is an estimate, and a new fix needs that rate.
    can_refix = navigator.motion.measured or best == Gives.ATTITUDE
    adrift_rad = _ADRIFT_RAD if can_refix else math.inf
    if navigator.seeded and not trace(block_at(mekf.kalman, ATTITUDE)) < adrift_rad**2:
        _drop_attitude(navigator)
    if not navigator.seeded:
        doubt_rad = sigma_at(mekf.kalman, RATE_SCALE) * norm(navigator.turn_b_rad)
        if not navigator.motion.measured:
            doubt_rad = math.sqrt(trace(block_at(mekf.kalman, RATE))) * dt_s
        # With no better sensor to wait for, a poor start is better than none.
        carry(sighting, navigator.turn_b_rad, 0.0 if best == Gives.FIELD else doubt_rad)

    navigator.overruled = False
    for channel in navigator.channels:
        channel.nis = channel.innovation_rad = math.nan
        if _is_due(navigator, channel, sky):
            if not navigator.seeded and channel.source.feed.fresh:
                _try_to_seed(navigator, channel, sky)
            if navigator.seeded:
                _take(navigator, channel, actuators, sky, events)
            channel.last_q = channel.source.q

    misled = field_only and needs_strange_torque(navigator.motion.dynamics, mekf.kalman)
    if navigator.seeded and (misled or _is_lost(navigator, sky.t_s)):
        navigator.overruled = not misled
        _start_afresh(navigator)
    navigator.rate_b_rad_s = in_body_axes(mekf, estimated_rate_b_rad_s(navigator.motion, mekf))
    navigator.covariance_b = attitude_covariance_b(mekf)
    sigma_rad = math.sqrt(trace(navigator.covariance_b))
    navigator.sigma_rad = sigma_rad if navigator.seeded else math.inf
    margin = _KNOWN_MARGIN if navigator.attitude_known else 1.0
    known = navigator.seeded and sigma_rad < margin * navigator.known_rad
    if known != navigator.attitude_known:
        event = Event.ATTITUDE_FOUND if known else Event.ATTITUDE_LOST
        event = Event.ATTITUDE_DISPUTED if navigator.overruled else event
        event = Event.ATTITUDE_MISLED if misled else event
        post(events, event, sigma_rad / DEG, navigator.reset_s, 0.0)
        if known and sky.t_s - navigator.led_t_s > _BLIND_S:
            _learn_alignments_afresh(navigator)
    navigator.attitude_known = known
