"""When each tick may start: at once, or on an absolute deadline."""

import gc
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

Window = tuple[float, float]  # Part of a period, from 0 to 1.

_SHORTEST_SHARE, _FAR_BEHIND_PERIODS = 0.7, 2
_TOLERATED_OVERRUNS = 0.01  # The share of ticks that may start over a period late.


class Clock:
    """Lockstep: time moves as fast as the two ends do."""

    def __init__(self) -> None:
        self.t_s: float | None = None  # None outside the run.

    def wait(self, t_s: float) -> None:
        self.t_s = t_s


class WallClock(Clock):
    """Each deadline is counted from the first, so lateness never adds up."""

    def __init__(self, rate_hz: float, speed: float) -> None:
        super().__init__()
        self.speed, self._period_s = speed, 1 / (rate_hz * speed)
        self._origin = self._due = math.nan
        self.lateness_s = self.worst_lateness_s = 0.0
        self.overruns = self.ticks = 0

    def wait(self, t_s: float) -> None:
        if self.t_s is None:
            self._origin = time.monotonic() - t_s / self.speed
        self.t_s, self._due = t_s, self._origin + t_s / self.speed
        if (early_s := self._due - time.monotonic()) > 0:
            time.sleep(early_s)
        self.lateness_s = time.monotonic() - self._due
        self.worst_lateness_s = max(self.worst_lateness_s, self.lateness_s)
        self.overruns += self.lateness_s > self._period_s
        self.ticks += 1

    def kept_rate(self) -> bool:
        return self.overruns <= _TOLERATED_OVERRUNS * self.ticks

    def closes(self, window: Window) -> float:
        """When to stop waiting. A peer keeps most of its window unless the plant is far behind."""
        if self.lateness_s > _FAR_BEHIND_PERIODS * self._period_s:
            return time.monotonic()
        start, end = window
        least_s = _SHORTEST_SHARE * (end - start) * self._period_s
        return max(self._due + end * self._period_s, time.monotonic() + least_s)


@contextmanager
def undisturbed() -> Iterator[None]:
    """Keep the garbage collector, and other threads' long turns, off the ticks."""
    collecting, turn_s = gc.isenabled(), sys.getswitchinterval()
    gc.disable()
    sys.setswitchinterval(1e-4)
    try:
        yield
    finally:
        sys.setswitchinterval(turn_s)
        if collecting:
            gc.enable()
