"""When a sensor is grossly at odds with the estimate, finds out which of the two is wrong."""

import math

from fsw.estimation.channels import Channel
from fsw.estimation.disputes import (
    has_disputed,
    has_stepped,
    is_content,
    is_gross,
    is_heard,
    reopen_motion,
)
from fsw.estimation.navigator import Navigator
from fsw.estimation.rates import Rates
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import cross, norm, trace, unit
from fsw.models.units import DEG
from fsw.monitoring.jolts import Jolts, rate_rattles
from fsw.runtime.compiled import kernel
from fsw.sensing.source import Gives, is_recent

# The rate is blamed first, so that a drifting estimate has time to upset a second sensor.
_RATE_PERSISTENCE_S, _SENSOR_PERSISTENCE_S, _SENSOR_SAMPLES = 1.5, 5.0, 5
_STEP_MEMORY_S = 30.0
_RATE_STRIKES, _MOST_STRAIN, _CALM_RAD_S = 20, 3.5, 3.0 * DEG
_DRIFT_S = 100.0
DOUBTED = 25.0  # Five times as noisy as it should be.


@kernel
def _clears_estimate(witness: Channel, accused: Channel, t_s: float) -> bool:
    """Whether the witness would see the accused's error if it were the estimate's, and does not."""
    if not is_content(witness, t_s):
        return False
    if witness.source.gives == Gives.ATTITUDE:
        return witness.accepted_run > _SENSOR_SAMPLES
    error = accused.residual_rad
    visible_rad = norm(error - witness.blind_b * (witness.blind_b @ error))
    if witness.source.gives != accused.source.gives and norm(accused.blind_b):
        # Two directions can only contradict each other about the angle between them, and the
        # estimate may have been fitted to either.
        return False
    sharp = visible_rad > max(4.0 * witness.sigma_rad, 2.0 * witness.gross_rad)
    return sharp and norm(witness.mean_residual_rad) < 0.3 * visible_rad


@kernel
def _try(accused: Channel, navigator: Navigator, steady: bool, t_s: float) -> Event:
    """The charge that is proved, or MODE for none. `steady` says that the rate is sound."""
    if not has_disputed(accused, t_s, _SENSOR_PERSISTENCE_S, _SENSOR_SAMPLES):
        return Event.MODE
    if not is_gross(accused):
        return Event.MODE
    if steady and has_stepped(accused):
        return Event.SENSOR_STEPPED
    for witness in navigator.channels:
        if _clears_estimate(witness, accused, t_s):
            return Event.SENSOR_OUTVOTED
    return Event.MODE


@kernel
def noise_rad(channel: Channel) -> float:
    return math.sqrt(channel.doubt * trace(channel.source.noise))


@kernel
def is_useless(channel: Channel) -> bool:
    return channel.doubt > DOUBTED and noise_rad(channel) > channel.gross_rad


@kernel
def _turned_by_rad(sun: Channel, field: Channel, t_s: float) -> float:
    """How far the Sun and the field agree that the estimate is turned, or zero."""
    sun_rad, field_rad = norm(sun.mean_residual_rad), norm(field.mean_residual_rad)
    normal = unit(cross(sun.blind_b, field.blind_b))
    discord_rad = abs((sun.mean_residual_rad - field.mean_residual_rad) @ normal)
    agree = discord_rad < 0.3 * max(sun_rad, field_rad)
    heard = has_disputed(sun, t_s, _RATE_PERSISTENCE_S, 3) and is_heard(field, t_s)
    off = sun_rad > sun.gross_rad and field_rad > field.gross_rad
    return max(sun_rad, field_rad) if heard and agree and off else 0.0


@kernel
def _try_leader(navigator: Navigator, t_s: float, events: EventQueue) -> bool:
    """The estimate follows one attitude sensor, and the Sun and the field both say it is turned."""
    off_rad, leaders, leader = 0.0, 0, 0
    for i, first in enumerate(navigator.channels):
        if first.source.gives == Gives.ATTITUDE and is_content(first, t_s):
            leaders, leader = leaders + 1, i
        for second in navigator.channels:
            if first.source.gives == Gives.SUN and second.source.gives == Gives.FIELD:
                off_rad = max(off_rad, _turned_by_rad(first, second, t_s))
    if leaders != 1 or not off_rad:
        return False
    feed = navigator.channels[leader].source.feed
    post(events, Event.STARS_OUTVOTED, float(feed.number), off_rad / DEG, 0.0)
    feed.isolated, measured = True, navigator.motion.measured
    reopen_motion(navigator.mekf.kalman, navigator.channels, 2.0 * off_rad, measured, _DRIFT_S)
    return True


@kernel
def _try_rates(
    rates: Rates, jolts: Jolts, navigator: Navigator, off_rad: float, t_s: float, events: EventQueue
) -> None:
    since_s = t_s - jolts.step_t_s
    drifted = since_s < _STEP_MEMORY_S and off_rad > 0.3 * jolts.step_rad_s * max(since_s, 1.0)
    strained = navigator.strain > _MOST_STRAIN and norm(navigator.rate_b_rad_s) < _CALM_RAD_S
    for each in rates.units:
        feed = each.source.feed
        if feed.isolated or not is_recent(feed, t_s):
            continue
        name, alone = float(feed.number), rates.agreeing == 1 and not each.strikes
        if each.strikes >= _RATE_STRIKES:
            post(events, Event.RATES_DIFFER, name, each.gap_rad_s / DEG, 0.0)
        elif alone and rate_rattles(jolts):
            post(events, Event.RATE_RATTLES, name, norm(jolts.jump_b_rad_s) / DEG, 0.0)
        elif alone and drifted:
            post(events, Event.RATE_JUMPED, name, jolts.step_rad_s / DEG, 0.0)
        elif alone and strained:
            post(events, Event.RATE_OUTVOTED, name, 0.0, 0.0)
        else:
            continue
        feed.isolated = True


@kernel
def vote(navigator: Navigator, rates: Rates, jolts: Jolts, t_s: float, events: EventQueue) -> None:
    disputes, off_rad = 0, 0.0
    for channel in navigator.channels:
        if has_disputed(channel, t_s, _RATE_PERSISTENCE_S, 2):
            disputes, off_rad = disputes + 1, max(off_rad, norm(channel.residual))
    if disputes and _try_leader(navigator, t_s, events):
        return
    _try_rates(rates, jolts, navigator, off_rad, t_s, events)
    steady = navigator.motion.measured and t_s - jolts.step_t_s > _STEP_MEMORY_S
    steady &= jolts.rattles == 0.0 and navigator.strain < 0.5
    for channel in navigator.channels:
        feed = channel.source.feed
        if not (feed.fresh and navigator.attitude_known):
            continue
        if steady and is_useless(channel):
            post(events, Event.SENSOR_NOISY, float(feed.number), noise_rad(channel) / DEG, 0.0)
        elif feed.repeats.count > 2 * _SENSOR_SAMPLES and disputes and is_gross(channel):
            post(events, Event.SENSOR_FROZEN, float(feed.number), float(feed.repeats.count), 0.0)
        elif disputes == 1 and _try(channel, navigator, steady, t_s) != Event.MODE:
            charge = _try(channel, navigator, steady, t_s)
            post(events, charge, float(feed.number), norm(channel.residual) / DEG, 0.0)
        else:
            continue
        feed.isolated = True
