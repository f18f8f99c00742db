"""Checks each sensor by itself: impossible, frozen or silent."""

from collections.abc import Sequence

from fsw.belief import Belief
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import norm
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.monitoring.retries import Retry
from fsw.repeats import coarseness
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sensing.source import Gives, Source, is_frozen, stuck_axis

_PERSISTENCE, _RETRY_S, _COUNTS = 3, 120.0, 20.0
_LEAST_SILENCE_S, _SILENT_SAMPLES = 3.0, 10.0


class SensorWatch(Struct):
    source: Source
    patience_s: float
    retry: Retry
    silent_s: float = 0.0
    doubted: bool = False


def build_sensor_watches(sources: Sequence[Source]) -> list[SensorWatch]:
    return [
        SensorWatch(
            source=each,
            retry=Retry(wait_s=_RETRY_S),
            patience_s=max(_LEAST_SILENCE_S, _SILENT_SAMPLES * each.feed.period_s),
        )
        for each in sources
    ]


@kernel
def _is_left_behind(source: Source, belief: Belief) -> bool:
    """Whether a noisy attitude has stayed the same while the body turned by many of its counts."""
    repeats = source.feed.repeats
    lively = source.gives == Gives.ATTITUDE and repeats.noise > 0.0 and belief.rate_measured
    if not (lively and repeats.count > _PERSISTENCE):
        return False
    turned_rad = norm(belief.steady_rate_b_rad_s) * repeats.count * source.feed.period_s
    return turned_rad > max(_COUNTS * coarseness(repeats), DEG / 4)


@kernel
def watch_sensor(watch: SensorWatch, belief: Belief, sky: Sky, events: EventQueue) -> None:
    feed = watch.source.feed
    name = float(feed.number)
    if feed.isolated:
        return
    if feed.impossible >= _PERSISTENCE and not feed.silent:
        post(events, Event.SENSOR_IMPOSSIBLE, name, float(feed.impossible), 0.0)
        feed.silent = True  # Such samples are never used, so it may safely come back.
    elif feed.fresh and (is_frozen(feed) or _is_left_behind(watch.source, belief)):
        post(events, Event.SENSOR_FROZEN, name, float(feed.repeats.count), 0.0)
        feed.isolated = True
    elif feed.fresh and stuck_axis(feed):
        post(events, Event.AXIS_STUCK, name, float(stuck_axis(feed)), 0.0)
        feed.isolated = True
    elif feed.fresh:
        if feed.silent:
            post(events, Event.SENSOR_BACK, name, 0.0, 0.0)
        watch.silent_s, feed.silent = 0.0, False
    elif not feed.silent:
        overdue = belief.t_s - feed.t_s > feed.period_s - 1e-9
        due = overdue and watch.source.should_see(belief, sky)
        watch.silent_s = watch.silent_s + belief.dt_s if due else 0.0
        if watch.silent_s > watch.patience_s + feed.latency_s:
            post(events, Event.SENSOR_SILENT, name, watch.silent_s, 0.0)
            feed.silent = True
