"""When a sensor keeps disagreeing with the estimate, finds out which of the two is wrong."""

from fsw.estimation.navigator import Channel, Navigator, reopen
from fsw.estimation.rates import Rates
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import cross, norm, unit
from fsw.models.units import DEG
from fsw.monitoring.balance import Balance, rate_rattles
from fsw.runtime.compiled import kernel
from fsw.sensing.source import Gives, is_recent

# The rate is blamed first, so that a drifting estimate has time to upset a second sensor.
_RATE_PERSISTENCE_S, _SENSOR_PERSISTENCE_S = 1.5, 5.0
_JUMP_MEMORY_S, _WITNESS_MEMORY_S = 30.0, 2.0
_RATE_STRIKES = 20


@kernel
def _disputes(channel: Channel, t_s: float, persistence_s: float) -> bool:
    return (
        not channel.source.feed.isolated
        and channel.sampled_t_s - channel.rejected_since_s >= persistence_s
        and t_s - channel.sampled_t_s < _WITNESS_MEMORY_S
    )


@kernel
def _clears_estimate(witness: Channel, accused: Channel, t_s: float) -> bool:
    """Whether the witness would see the accused's error if it were the estimate's, and does not."""
    error = accused.residual_rad
    visible_rad = norm(error - witness.blind_b * (witness.blind_b @ error))
    if witness.source.gives != accused.source.gives and norm(accused.blind_b) * norm(
        witness.blind_b
    ):
        # Two directions can only contradict each other about the angle between them.
        visible_rad = abs(error @ unit(cross(accused.blind_b, witness.blind_b)))
    content = t_s - witness.accepted_t_s < _WITNESS_MEMORY_S and witness.rejected_since_s > t_s
    sharp = visible_rad > 3.0 * witness.sigma_rad
    return content and sharp and norm(witness.mean_residual_rad) < 0.3 * visible_rad


@kernel
def is_doubted(channel: Channel, t_s: float) -> bool:
    """True a little before it would be outvoted."""
    return _disputes(channel, t_s, _RATE_PERSISTENCE_S)


@kernel
def _try(accused: Channel, navigator: Navigator, t_s: float, events: EventQueue) -> None:
    feed = accused.source.feed
    if _disputes(accused, t_s, _SENSOR_PERSISTENCE_S):
        for witness in navigator.channels:
            if not feed.isolated and _clears_estimate(witness, accused, t_s):
                off_deg = norm(accused.residual_rad) / DEG
                post(events, Event.SENSOR_OUTVOTED, float(feed.number), off_deg, 0.0)
                feed.isolated = True


@kernel
def _turned_by_rad(sun: Channel, field: Channel, t_s: float) -> float:
    """How far the Sun and the field agree that the estimate is turned, or zero."""
    sun_rad, field_rad = norm(sun.mean_residual_rad), norm(field.mean_residual_rad)
    normal = unit(cross(sun.blind_b, field.blind_b))
    discord_rad = abs((sun.mean_residual_rad - field.mean_residual_rad) @ normal)
    agree = discord_rad < 2.0 * max(sun.sigma_rad, field.sigma_rad)
    heard = t_s - min(sun.sampled_t_s, field.sampled_t_s) < _WITNESS_MEMORY_S
    off = min(sun_rad / sun.sigma_rad, field_rad / field.sigma_rad) > 2.0
    return max(sun_rad, field_rad) if heard and agree and off else 0.0


@kernel
def _try_leader(navigator: Navigator, t_s: float, events: EventQueue) -> bool:
    """The estimate follows one attitude sensor, and the Sun and the field both say it is turned."""
    off_rad, leaders, leader = 0.0, 0, 0
    for i, first in enumerate(navigator.channels):
        if first.source.gives == Gives.ATTITUDE and t_s - first.accepted_t_s < _WITNESS_MEMORY_S:
            leaders, leader = leaders + (not first.source.feed.isolated), i
        for second in navigator.channels:
            if first.source.gives == Gives.SUN and second.source.gives == Gives.FIELD:
                off_rad = max(off_rad, _turned_by_rad(first, second, t_s))
    if leaders != 1 or not off_rad:
        return False
    feed = navigator.channels[leader].source.feed
    post(events, Event.STARS_OUTVOTED, float(feed.number), off_rad / DEG, 0.0)
    feed.isolated = True
    reopen(navigator, 2.0 * off_rad)
    return True


@kernel
def _try_rates(
    rates: Rates, balance: Balance, disputes: int, settled: bool, t_s: float, events: EventQueue
) -> None:
    for each in rates.units:
        feed = each.source.feed
        if feed.isolated or not is_recent(feed, t_s):
            continue
        name, alone = float(feed.number), rates.agreeing == 1 and not each.strikes
        if each.strikes >= _RATE_STRIKES:
            post(events, Event.RATES_DIFFER, name, each.gap_rad_s / DEG, 0.0)
        elif alone and rate_rattles(balance):
            post(events, Event.RATE_RATTLES, name, norm(balance.jump_b_rad_s) / DEG, 0.0)
        elif alone and disputes and t_s - balance.jump_t_s < _JUMP_MEMORY_S:
            post(events, Event.RATE_JUMPED, name, balance.largest_jump_rad_s / DEG, 0.0)
        elif alone and disputes > 1 and settled:
            post(events, Event.RATE_OUTVOTED, name, float(disputes), 0.0)
        else:
            continue
        feed.isolated = True


@kernel
def vote(
    navigator: Navigator, rates: Rates, balance: Balance, t_s: float, events: EventQueue
) -> None:
    disputes = 0
    for channel in navigator.channels:
        disputes += is_doubted(channel, t_s)
    if disputes and _try_leader(navigator, t_s, events):
        return
    _try_rates(rates, balance, disputes, navigator.settled_t_s < t_s, t_s, events)
    if disputes == 1 and navigator.attitude_known:
        for channel in navigator.channels:
            _try(channel, navigator, t_s, events)
