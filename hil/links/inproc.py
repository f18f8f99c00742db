"""Links to a peer in the same process: sending is a function call."""

from collections import deque
from collections.abc import Callable

from fsw.interface.messages import Message, decode, encode

Answering = Callable[[Message], Message | None]


class DirectLink:
    """Hands the messages over as they are. Each is answered before the next is sent."""

    def __init__(self, answer: Answering) -> None:
        self._answer = answer
        self._reply: Message | None = None

    def send(self, message: Message) -> None:
        self._reply = self._answer(message)

    def receive(self, timeout_s: float) -> Message | None:
        reply, self._reply = self._reply, None
        return reply


class InProcessTransport:
    """Goes by way of bytes, for link faults to act on."""

    def __init__(self, answer: Answering) -> None:
        self._answer = answer
        self._inbox: deque[bytes] = deque()

    def send(self, message: bytes) -> None:
        if (reply := self._answer(decode(message))) is not None:
            self._inbox.append(encode(reply))

    def receive(self, timeout_s: float) -> bytes | None:
        return self._inbox.popleft() if self._inbox else None

    def close(self) -> None:
        self._inbox.clear()
