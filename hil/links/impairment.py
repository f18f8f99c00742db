"""Link faults, applied at the plant's end to what passes either way."""

import heapq
import math
import time
from random import Random

from hil.links.clocks import Clock, WallClock
from hil.links.health import Health
from hil.links.settings import Line
from hil.links.transport import Transport


class Impaired:
    """The faults act from the first tick to the last, so the handshake draws no random numbers.

    Both legs' delay is served on the way back, which needs no timer while the plant sleeps.
    """

    def __init__(
        self, inner: Transport, line: Line, clock: Clock, seed: str, unchecked: Health | None
    ) -> None:
        """A link with no checksum passes `unchecked`: a damaged message is counted and dropped."""
        self._inner, self._line, self._clock, self._unchecked = inner, line, clock, unchecked
        self._outward, self._inward = Random(f"{seed} out"), Random(f"{seed} in")
        self._speed = clock.speed if isinstance(clock, WallClock) else 1.0
        self._delayed: list[tuple[float, bytes]] = []
        self._outage_ends: dict[int, float] = {}

    def send(self, message: bytes) -> None:
        if survivor := self._pass(message, self._outward):
            self._inner.send(survivor)

    def receive(self, timeout_s: float) -> bytes | None:
        deadline, delayed = time.monotonic() + timeout_s, self._delayed
        is_over = False
        while True:
            now = time.monotonic()
            if delayed and delayed[0][0] <= now:
                return heapq.heappop(delayed)[1]
            if is_over:
                return None
            wake = min(deadline, delayed[0][0]) if delayed else deadline
            if (data := self._inner.receive(max(wake - now, 0.0))) is not None:
                if (survivor := self._pass(data, self._inward)) is not None:
                    heapq.heappush(delayed, (time.monotonic() + self._delay_s(), survivor))
                is_over = time.monotonic() > deadline  # A flood must not stretch the wait.
                continue
            if delayed or self._is_out():  # An in-process link does not wait by itself.
                time.sleep(max(wake - time.monotonic(), 0.0))
            if wake == deadline:
                return None

    def close(self) -> None:
        self._inner.close()

    def _delay_s(self) -> float:
        jitter_s = self._line.jitter_s * (self._inward.random() + self._inward.random())
        return (2 * self._line.delay_s + jitter_s) / self._speed

    def _pass(self, data: bytes, random: Random) -> bytes | None:
        if self._clock.t_s is None:
            return data
        if self._is_out() or random.random() < self._line.loss:
            return None
        received = _flip_bits(data, self._line.bit_error_rate, random)
        if received != data and self._unchecked:
            self._unchecked.damaged += random is self._inward
            self._unchecked.far_damaged += random is self._outward
            return None
        return received

    def _is_out(self) -> bool:
        if (t_s := self._clock.t_s) is None:
            return False
        if isinstance(self._clock, WallClock):
            return any(0 <= t_s - each.at_s < each.duration_s for each in self._line.outages)
        now = time.monotonic()
        for index, outage in enumerate(self._line.outages):
            if t_s >= outage.at_s:
                self._outage_ends.setdefault(index, now + outage.duration_s)
        return any(now < end for end in self._outage_ends.values())


def _flip_bits(data: bytes, rate: float, random: Random) -> bytes:
    if not rate:
        return data
    flipped, bit = bytearray(data), -1
    while (bit := bit + 1 + int(random.expovariate(-math.log1p(-rate)))) < 8 * len(data):
        flipped[bit // 8] ^= 1 << bit % 8
    return bytes(flipped)
