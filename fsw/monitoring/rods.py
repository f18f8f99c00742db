"""Isolates a rod whose learnt gain is far too low to be an ordinary error."""

from collections.abc import Sequence

from fsw.actuators import Actuators
from fsw.events import Event, EventQueue, post
from fsw.monitoring.retries import Retry
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_LEAST_GAIN, _SIGMAS, _PERSISTENCE_S = 0.4, 4.5, 20.0
_SETTLED_GAIN = 0.1


class RodWatch(Struct):
    retry: Retry
    weak_s: float = 0.0
    gain: float = 1.0  # As that time began.


@kernel
def watch_rods(
    watches: Sequence[RodWatch], actuators: Actuators, dt_s: float, events: EventQueue
) -> bool:
    """Returns whether one was isolated."""
    for i, rod in enumerate(actuators.rods):
        watch = watches[i]
        weak = rod.healthy and rod.gain < min(_LEAST_GAIN, 1.0 - _SIGMAS * rod.gain_sigma)
        watch.weak_s += dt_s
        if not weak or abs(rod.gain - watch.gain) > _SETTLED_GAIN:
            watch.weak_s, watch.gain = 0.0, rod.gain
        if watch.weak_s > _PERSISTENCE_S + 4.0 * dt_s:
            event = Event.ROD_DEAD if rod.gain > -0.5 else Event.ROD_REVERSED
            post(events, event, i + 1.0, rod.gain, rod.gain_sigma)
            rod.healthy = False
            return True
    return False
