"""A link to a peer in the same process: sending is a function call."""

from collections import deque
from collections.abc import Callable


class InProcessTransport:
    def __init__(self, answer: Callable[[bytes], bytes | None]) -> None:
        self._answer = answer
        self._inbox: deque[bytes] = deque()

    def send(self, message: bytes) -> None:
        if reply := self._answer(message):
            self._inbox.append(reply)

    def receive(self, timeout_s: float) -> bytes | None:
        return self._inbox.popleft() if self._inbox else None

    def close(self) -> None:
        self._inbox.clear()
