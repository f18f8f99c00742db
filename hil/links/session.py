"""The plant's end of the protocol: handshake, one exchange for each tick, and goodbye."""

import time
from collections.abc import Callable

from fsw.interface.messages import (
    Bye,
    CommandMessage,
    Hello,
    Message,
    ProtocolError,
    decode,
    disagreement,
    encode,
)
from hil.errors import Aborted, BadInput
from hil.links.transport import Transport
from hil.scenario.schema import LinkSettings

Reply = tuple[bytes, CommandMessage]

_RETRY_S = 0.25


class Session:
    def __init__(
        self, transport: Transport, settings: LinkSettings, obituary: Callable[[], str] = str
    ) -> None:
        """`obituary` says why the peer has gone, if that can be known without waiting."""
        self._transport, self._settings, self._obituary = transport, settings, obituary

    def greet(self, ours: Hello) -> None:
        deadline = time.monotonic() + self._settings.connect_timeout_s
        while time.monotonic() < deadline:
            self._transport.send(encode(ours))
            theirs = self._understand(self._transport.receive(_RETRY_S / 5))
            if isinstance(theirs, Hello):
                if difference := disagreement(ours, theirs):
                    raise BadInput(f"the flight computer does not match: {difference}")
                return
            if news := self._obituary():
                raise Aborted(news)
        raise Aborted(f"no flight computer answered in {self._settings.connect_timeout_s:g} s")

    def exchange(self, tick: int, message: bytes) -> list[Reply]:
        """Send the tick's sensors, again if need be, until its commands come back."""
        transport, deadline = self._transport, None
        transport.send(message)
        while True:
            data = transport.receive(_RETRY_S)
            reply = self._understand(data)
            if data and type(reply) is CommandMessage and reply.tick == tick:
                return [(data, reply)]
            deadline = deadline or time.monotonic() + self._settings.timeout_s - _RETRY_S
            if news := self._obituary():
                raise Aborted(f"{news} at tick {tick}")
            if time.monotonic() >= deadline:
                raise Aborted(
                    f"the flight computer did not answer tick {tick} "
                    f"within {self._settings.timeout_s:g} s"
                )
            if data is None:
                transport.send(message)

    def part(self, reason: str) -> None:
        self._transport.send(encode(Bye(reason)))

    @staticmethod
    def _understand(data: bytes | None) -> Message | None:
        try:
            message = decode(data) if data else None
        except ProtocolError:
            return None
        if type(message) is Bye:
            raise Aborted(f"the flight computer stopped: {message.reason or 'no reason given'}")
        return message
