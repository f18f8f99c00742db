"""Turns the clock's and the links' health into the `link.` signals of a log."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from hil.links.clocks import Clock, WallClock
from hil.links.health import FIGURES, Health, peer_names

_figures_of = attrgetter(*FIGURES)


class Monitor:
    def __init__(self, clock: Clock, healths: Sequence[Health]) -> None:
        """`healths` is the flight computer's, then each board's."""
        self._clock = clock if isinstance(clock, WallClock) else None
        self._healths = healths
        self.values = np.full(3 + len(FIGURES) * len(healths), math.nan)
        self._by_peer = self.values[3:].reshape(len(FIGURES), len(healths)).T

    def sample(self, made_safe: bool) -> bytes:
        if clock := self._clock:
            self.values[:3] = clock.lateness_s, clock.overruns, made_safe
        for place, health in enumerate(self._healths):
            self._by_peer[place] = _figures_of(health)
        return self.values.tobytes()

    def summary(self) -> dict[str, Any]:
        names = peer_names(len(self._healths) - 1)
        links = {name: health.counts() for name, health in zip(names, self._healths, strict=True)}
        if not (clock := self._clock):
            return {"links": links}
        timing = {"speed": clock.speed, "worst_lateness_s": clock.worst_lateness_s}
        timing |= {"overruns": clock.overruns, "kept_rate": clock.kept_rate()}
        return {"links": links, "realtime": timing}
