"""The one loop. Runs, replays and studies differ only in what they plug into it."""

from collections.abc import Iterator
from typing import Any, Protocol

from fsw.interface.messages import CommandMessage, Replies, SensorMessage
from hil.base.progress import Progress
from hil.formats.log.stretch import Stretch
from hil.links.clocks import Clock
from hil.links.session import Session

COMMAND_WINDOW = (0.0, 0.8)


class World(Protocol):
    """Where sensor messages come from and commands go: a simulation or a recording."""

    events: list[dict[str, Any]]  # Waiting to be logged; the loop empties it.

    def advance(self) -> Iterator[float]:
        """The time of each tick. The world moves on between items."""

    def sense(self) -> SensorMessage: ...

    def actuate(self, replies: Replies) -> None:
        """Take the replies that came during this tick."""

    def truth(self) -> bytes:
        """What only the bench knows of this tick, if anything."""


class Sink(Protocol):
    """Where a run is kept: a log on disk or a trace in memory."""

    def record(
        self, t_s: float, sensors: SensorMessage, replies: Replies, truth: bytes
    ) -> None: ...

    def record_event(self, event: dict[str, Any]) -> None: ...

    def close(self, outcome: dict[str, Any]) -> None: ...

    def discard(self) -> None: ...


class RunSink(Sink, Protocol):
    def record_stretch(self, stretch: Stretch) -> None: ...


def fly(
    world: World,
    clock: Clock,
    session: Session[CommandMessage],
    sink: Sink | None,
    progress: Progress,
) -> None:
    for t_s in world.advance():
        clock.wait(t_s)
        sensors = world.sense()
        session.ask(sensors)
        replies = session.collect(COMMAND_WINDOW)
        world.actuate(replies)
        if sink:
            sink.record(t_s, sensors, replies, world.truth())
        progress.done += 1
        while world.events:
            event = world.events.pop(0)
            if sink:
                sink.record_event(event)
