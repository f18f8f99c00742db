"""When a sensor is grossly at odds with the estimate, finds out which of the two is wrong."""

import math

from fsw.estimation.channels import Channel
from fsw.estimation.disputes import (
    clears_estimate,
    has_disputed,
    has_stepped,
    is_gross,
    is_heard,
    reopen_motion,
)
from fsw.estimation.navigator import Navigator
from fsw.estimation.rates import Rates
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import norm, trace
from fsw.models.units import DEG
from fsw.monitoring.jolts import STEP_MEMORY_S, Jolts, rate_rattles
from fsw.runtime.compiled import kernel
from fsw.sensing.source import Gives, is_recent

# The rate is blamed first, so that a drifting estimate has time to upset a second sensor.
_RATE_PERSISTENCE_S, _SENSOR_PERSISTENCE_S, _SENSOR_SAMPLES = 1.5, 5.0, 5
_RATE_STRIKES, _MOST_STRAIN, _CALM_RAD_S = 20, 3.5, 3.0 * DEG
_DRIFT_S = 100.0
_MOST_CONTESTS, _CREDIBLE_DOUBT = 2.5, 10.0
DOUBTED = 25.0  # Five times as noisy as it should be.


@kernel
def _is_outvoted(accused: Channel, navigator: Navigator, t_s: float) -> bool:
    for witness in navigator.channels:
        credible = witness.accepted_run > _SENSOR_SAMPLES and witness.doubt < _CREDIBLE_DOUBT
        if (
            credible
            and witness.contests < _MOST_CONTESTS
            and clears_estimate(witness, accused, t_s)
        ):
            return True
    return False


@kernel
def _is_accused(channel: Channel, t_s: float) -> bool:
    return has_disputed(channel, t_s, _SENSOR_PERSISTENCE_S, _SENSOR_SAMPLES) and is_gross(channel)


@kernel
def noise_rad(channel: Channel) -> float:
    return math.sqrt(channel.doubt * trace(channel.source.noise))


@kernel
def is_useless(channel: Channel) -> bool:
    return channel.doubt > DOUBTED and noise_rad(channel) > channel.gross_rad


@kernel
def _try_leader(navigator: Navigator, t_s: float, events: EventQueue) -> bool:
    """The estimate follows one attitude sensor, against two of the Sun, the field and the rate."""
    off_rad, leaders, leader, against = 0.0, 0, 0, 0
    for i, channel in enumerate(navigator.channels):
        if channel.source.gives == Gives.ATTITUDE:
            if is_heard(channel, t_s) and t_s - channel.accepted_t_s < STEP_MEMORY_S:
                leaders, leader = leaders + 1, i
        elif is_heard(channel, t_s) and t_s - channel.relearnt_t_s < STEP_MEMORY_S:
            against |= 1 << channel.source.gives.value
            off_rad = max(off_rad, norm(channel.residual) if _is_accused(channel, t_s) else 0.0)
    both = against == 1 << Gives.SUN.value | 1 << Gives.FIELD.value
    if leaders != 1 or not off_rad:
        return False
    if not (both or navigator.channels[leader].contests > _MOST_CONTESTS):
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
    drifted = since_s < STEP_MEMORY_S and off_rad > 0.3 * jolts.step_rad_s * max(since_s, 1.0)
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
    steady = navigator.motion.measured and t_s - jolts.step_t_s > STEP_MEMORY_S
    steady &= jolts.rattles == 0.0 and navigator.strain < 0.5
    for channel in navigator.channels:
        feed = channel.source.feed
        if not (feed.fresh and navigator.attitude_known):
            continue
        if steady and is_useless(channel):
            post(events, Event.SENSOR_NOISY, float(feed.number), noise_rad(channel) / DEG, 0.0)
        elif feed.repeats.count > 2 * _SENSOR_SAMPLES and disputes and is_gross(channel):
            post(events, Event.SENSOR_FROZEN, float(feed.number), float(feed.repeats.count), 0.0)
        elif disputes != 1 or not _is_accused(channel, t_s):
            continue
        elif steady and has_stepped(channel):
            post(events, Event.SENSOR_STEPPED, float(feed.number), off_rad / DEG, 0.0)
        elif _is_outvoted(channel, navigator, t_s):
            post(events, Event.SENSOR_OUTVOTED, float(feed.number), off_rad / DEG, 0.0)
        else:
            continue
        feed.isolated = True
