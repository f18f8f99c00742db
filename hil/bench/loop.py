"""The one loop. Runs, replays and studies differ only in what they plug into it."""

from collections.abc import Iterator
from typing import Any, Protocol

from hil.bench.progress import Progress
from hil.links.clocks import Clock
from hil.links.session import Reply, Session

COMMAND_WINDOW = (0.0, 0.8)


class World(Protocol):
    """Where sensor messages come from and commands go: a simulation or a recording."""

    events: list[dict[str, Any]]  # Waiting to be logged; the loop empties it.

    def advance(self) -> Iterator[tuple[int, float]]:
        """Each tick and its time. The world moves on between items."""

    def sense(self) -> bytes:
        """This tick's sensor message."""

    def actuate(self, replies: list[Reply]) -> bytes:
        """Take the replies that came during this tick. Returns the truth to log, if any."""


class Sink(Protocol):
    """Where a run is kept: a log on disk or a trace in memory."""

    def record(
        self, tick: int, t_s: float, sensors: bytes, replies: list[Reply], truth: bytes
    ) -> None: ...

    def record_event(self, event: dict[str, Any]) -> None: ...

    def close(self, outcome: dict[str, Any]) -> None: ...

    def discard(self) -> None: ...


def fly(
    world: World, clock: Clock, session: Session, sink: Sink | None, progress: Progress
) -> None:
    for tick, t_s in world.advance():
        clock.wait(t_s)
        message = world.sense()
        session.ask(tick, message)
        replies = session.collect(COMMAND_WINDOW)
        truth = world.actuate(replies)
        if sink:
            sink.record(tick, t_s, message, replies, truth)
        progress.done += 1
        while world.events:
            event = world.events.pop(0)
            if sink:
                sink.record_event(event)
