"""What every link offers: whole messages, in order, that may be lost."""

from typing import Protocol


class Transport(Protocol):
    def send(self, message: bytes) -> None:
        """Never blocks. A message that cannot leave is dropped."""

    def receive(self, timeout_s: float) -> bytes | None:
        """The next message, or None if none comes in time."""

    def close(self) -> None: ...
