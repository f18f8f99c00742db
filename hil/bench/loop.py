"""The one loop. Runs, replays and studies differ only in what they plug into it."""

from collections.abc import Iterator
from typing import Any, Protocol

from hil.bench.progress import Progress
from hil.links.session import Reply, Session


class World(Protocol):
    """Where sensor messages come from and commands go: a simulation or a recording."""

    def sense(self) -> Iterator[tuple[int, float, bytes]]:
        """Each tick, its time and its sensor message. Time moves on between items."""

    def actuate(self, replies: list[Reply]) -> bytes:
        """Take the replies that came during this tick. Returns the truth to log, if any."""

    events: list[dict[str, Any]]  # Waiting to be logged; the loop empties it.


class Sink(Protocol):
    """Where a run is kept: a log on disk or a trace in memory."""

    def record(
        self, tick: int, t_s: float, sensors: bytes, replies: list[Reply], truth: bytes
    ) -> None: ...

    def record_event(self, event: dict[str, Any]) -> None: ...

    def close(self, outcome: dict[str, Any]) -> None: ...

    def discard(self) -> None: ...


def fly(world: World, session: Session, recorder: Sink | None, progress: Progress) -> None:
    for tick, t_s, message in world.sense():
        replies = session.exchange(tick, message)
        truth = world.actuate(replies)
        if recorder:
            recorder.record(tick, t_s, message, replies, truth)
        progress.done += 1
        while world.events:
            event = world.events.pop(0)
            if recorder:
                recorder.record_event(event)
