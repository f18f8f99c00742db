"""Feeds a log's sensor frames to new flight software and compares every command, bit for bit."""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fsw.interface.messages import CommandMessage, decode_as
from hil.bench.flight_computer import FlightComputer
from hil.bench.loop import fly
from hil.bench.progress import Progress
from hil.links.inproc import InProcessTransport
from hil.links.session import Reply, Session
from hil.log.stream import LogStream, Row
from hil.scenario.loading import Layer, resolve


@dataclass
class Replay:
    summary: dict[str, Any]

    @property
    def passed(self) -> bool:
        """True if something was compared and nothing differed."""
        return bool(self.summary["ticks"] and not self.summary["mismatches"])


class Recording:
    """A world that plays back a log and checks the answers against it."""

    def __init__(self, log: LogStream) -> None:
        self._log = log
        self._row: Row
        self.events: list[dict[str, Any]] = []
        self.mismatches = 0
        self.first: dict[str, Any] | None = None

    def sense(self) -> Iterator[tuple[int, float, bytes]]:
        for row in self._log.rows():
            self._row = row
            yield row.tick, 0.0, row.sensors

    def actuate(self, replies: list[Reply]) -> bytes:
        data, reply = replies[0]
        if data != self._row.replies[0]:
            self.mismatches += 1
            self.first = self.first or self._first_difference(reply)
        return b""

    def _first_difference(self, new: CommandMessage) -> dict[str, Any]:
        old = decode_as(CommandMessage, self._row.replies[0])
        names = self._log.columns.commands + self._log.columns.telemetry
        before, after = (np.frombuffer(b"".join(reply[2:4]), np.uint64) for reply in (old, new))
        differing = np.flatnonzero(before != after)
        return {"tick": new.tick, "field": names[differing[0]] if len(differing) else "events"}


def replay(log: str | os.PathLike[str]) -> Replay:
    """Fly a log's inputs again through the flight software as it is now."""
    return replay_log(LogStream(Path(log)), Progress())


def replay_log(log: LogStream, progress: Progress) -> Replay:
    scenario = resolve([Layer(str(log.path), log.description["scenario"])])
    progress.stage, progress.total = "compiling", scenario.ticks
    session = Session(InProcessTransport(FlightComputer(scenario).answer), scenario.link)
    world = Recording(log)
    progress.stage, started = "replaying", time.perf_counter()
    fly(world, session, None, progress)
    return Replay(
        {
            "ticks": progress.done,
            "mismatches": world.mismatches,
            "first_mismatch": world.first,
            "loop_wall_s": time.perf_counter() - started,
            "damage": log.damage,
        }
    )
