"""Looks for a lockstep peer's message for a moment before going to sleep on it.

Waking a processor takes longer than a tick's work does, above all in a virtual machine.
"""

import os
from time import monotonic

from fsw.interface.messages import Message
from hil.links.transport import Link

_LOOK_S, _LONGEST_REST_S = 1e-3, 1.0
# After looking in vain it rests so many times as long: more if that goes on, as with a slow peer
# or beside a busy process.
_LEAST_REST, _MOST_REST, _EASING = 5.0, 200.0, 0.98
_give_way = getattr(os, "sched_yield", None)  # To ZeroMQ's own threads. Windows has none.


class Eager:
    def __init__(self, link: Link) -> None:
        self._link, self.send, self._resting_until = link, link.send, 0.0
        self._rest = _LEAST_REST

    def receive(self, timeout_s: float) -> Message | None:
        began = now = monotonic()
        if _give_way and began > self._resting_until and timeout_s > _LOOK_S:
            message = None
            while message is None and now < began + _LOOK_S:
                _give_way()
                message, now = self._link.receive(0.0), monotonic()
            if now > began + _LOOK_S:
                self._resting_until = now + min(self._rest * (now - began), _LONGEST_REST_S)
                self._rest = min(2.0 * self._rest, _MOST_REST)
            else:
                self._rest = max(_EASING * self._rest, _LEAST_REST)
            if message is not None:
                return message
        return self._link.receive(timeout_s)
