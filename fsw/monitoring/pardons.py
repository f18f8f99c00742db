"""Says when a sensor has lost weight, and takes back an isolated one that looks sound again."""

import math

from fsw.estimation.disputes import end_dispute
from fsw.estimation.navigator import Navigator
from fsw.estimation.rates import Rates
from fsw.events import Event, EventQueue, post
from fsw.monitoring.jolts import quiet_band_rad_s
from fsw.monitoring.retries import is_due
from fsw.monitoring.sensors import SensorWatch
from fsw.monitoring.voting import DOUBTED
from fsw.runtime.compiled import kernel
from fsw.sensing.source import Gives, stuck_axis

_AGREEMENT_S = 30.0


@kernel
def _has_mended(watch: SensorWatch, navigator: Navigator, rates: Rates, t_s: float) -> bool:
    feed = watch.source.feed
    waited = is_due(watch.retry, feed.isolated, t_s)
    if not (feed.isolated and feed.usable) or feed.repeats.count or stuck_axis(feed):
        return False
    if watch.source.gives == Gives.RATE:  # A new bias can be learnt, but noise cannot.
        return waited and feed.scatter < 0.5 * quiet_band_rad_s(rates)
    for channel in navigator.channels:
        if channel.source.feed.number == feed.number and navigator.attitude_known:
            return t_s - channel.agrees_since_s > _AGREEMENT_S and channel.doubt < DOUBTED
    return waited  # With no estimate to judge it by, it is better than nothing.


@kernel
def review(
    watch: SensorWatch, navigator: Navigator, rates: Rates, t_s: float, events: EventQueue
) -> None:
    feed = watch.source.feed
    if _has_mended(watch, navigator, rates, t_s):
        post(events, Event.SENSOR_RETRIED, float(feed.number), 0.0, 0.0)
        feed.isolated = False
    for channel in navigator.channels:
        if channel.source.feed.number != feed.number:
            continue
        if feed.isolated:
            end_dispute(channel)
        else:
            channel.agrees_since_s = math.inf
        if channel.doubt > DOUBTED and not (watch.doubted or feed.isolated):
            post(events, Event.SENSOR_DOUBTED, float(feed.number), math.sqrt(channel.doubt), 0.0)
            watch.doubted = True
