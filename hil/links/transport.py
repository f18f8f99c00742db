"""What every link offers: whole messages, which may be lost."""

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
    """A link over a transport. Bytes that are no message are counted, and end the wait early."""

    def __init__(self, transport: Transport, health: Health) -> None:
        self._transport, self._health = transport, health

    def send(self, message: Message) -> None:
        self._transport.send(encode(message))

    def receive(self, timeout_s: float) -> Message | None:
        data = self._transport.receive(timeout_s)
        try:
            return decode(data) if data else None
        except ProtocolError:
            self._health.damaged += 1
            return None
