"""What every link offers: whole messages, which may be lost."""

from collections.abc import Iterator
from time import monotonic
from typing import Protocol

from fsw.interface.messages import Message, ProtocolError, decode, encode
from hil.links.health import Health


class Transport(Protocol):
    """Carries bytes."""

    def send(self, message: bytes) -> None:
        """Never blocks. A message that cannot leave is dropped."""

    def receive(self, timeout_s: float) -> bytes | None:
        """The next message, or None if none comes in time."""

    def close(self) -> None: ...


class Link(Protocol):
    """The same, for decoded messages."""

    def send(self, message: Message, /) -> None: ...

    def receive(self, timeout_s: float, /) -> Message | None: ...


class Coded:
    """A link over a transport. Bytes that are no message are counted and dropped."""

    def __init__(self, transport: Transport, health: Health) -> None:
        self._transport, self._health = transport, health

    def send(self, message: Message) -> None:
        self._transport.send(encode(message))

    def receive(self, timeout_s: float) -> Message | None:
        deadline = monotonic() + timeout_s
        while (data := self._transport.receive(timeout_s)) is not None:
            try:
                return decode(data)
            except ProtocolError as error:
                self._health.reject(f"a malformed message ({error})")
            if (timeout_s := deadline - monotonic()) < 0:
                break
        return None


def arrivals(link: Link, wait_s: float) -> Iterator[Message]:
    """What comes within this time, which no flood can stretch."""
    deadline = monotonic() + wait_s
    while wait_s >= 0 and (message := link.receive(wait_s)) is not None:
        yield message
        wait_s = deadline - monotonic()
