"""Looks for a lockstep peer's message for a moment before going to sleep on it.

Waking a processor takes longer than a tick's work does, above all in a virtual machine.
"""

import os
from time import monotonic

from fsw.interface.messages import Message
from hil.links.transport import Link

_LOOK_S = 1e-3
# Looking in vain, as for a slow peer or beside a busy process, may take a sixth of the time.
_REST_PER_WASTED = 5
_give_way = getattr(os, "sched_yield", None)  # To ZeroMQ's own threads. Windows has none.


class Eager:
    def __init__(self, link: Link) -> None:
        self._link, self.send, self._resting_until = link, link.send, 0.0

    def receive(self, timeout_s: float) -> Message | None:
        began = now = monotonic()
        if _give_way and began > self._resting_until and timeout_s > _LOOK_S:
            message = None
            while message is None and now < began + _LOOK_S:
                _give_way()
                message, now = self._link.receive(0.0), monotonic()
            if now > began + _LOOK_S:
                self._resting_until = now + _REST_PER_WASTED * (now - began)
            if message is not None:
                return message
        return self._link.receive(timeout_s)
