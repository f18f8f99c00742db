"""One accepted connection from a ZeroMQ PAIR socket, in ZeroMQ's wire format (ZMTP 2 and 3)."""

import re
import socket
import time

LARGEST_MESSAGE = 2**20
_READ_BYTES = 16_384
_LONG, _COMMAND = 2, 4  # A frame's flags.
_SIGNATURE = b"\xff" + bytes(7) + b"\x01\x7f"
_MECHANISM = b"NULL".ljust(20, b"\0")
_GREETING_BYTES, _OLD_GREETING_BYTES = 64, 12
_PAIR = b"\x0bSocket-Type\0\0\0\x04PAIR"


class Stranger(ConnectionError):
    """What connected is not a PAIR socket without security."""


def _frame(body: bytes, flags: int = 0) -> bytes:
    if len(body) < 256:
        return bytes((flags, len(body))) + body
    return bytes((flags | _LONG,)) + len(body).to_bytes(8) + body


class Connection:
    """Never waits, and holds at most one message's bytes each way."""

    def __init__(self, stream: socket.socket) -> None:
        stream.setblocking(False)
        if stream.family == socket.AF_INET:
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream, self.is_ready, self.heard_at = stream, False, time.monotonic()
        self.unsent = _SIGNATURE + b"\x03"  # The rest depends on the peer's version.
        self.oversize = 0  # The length of a message that was too long to keep.
        self._version, self._is_greeted = b"", False
        self._unread, self._to_skip = b"", 0

    def send(self, message: bytes, flags: int = 0) -> bool:
        """False if it was dropped, because the last one still waits for room."""
        if self.unsent:
            self.flush()
            if self.unsent:
                return False
        self.unsent = _frame(message, flags)
        self.flush()
        return True

    def ping(self) -> None:
        """The peer's library answers this even while its program is busy."""
        if self._version >= b"\x03\x01":
            self.send(b"\x04PING\0\0", _COMMAND)

    def flush(self) -> None:
        try:
            self.unsent = self.unsent[self.stream.send(self.unsent) :]
        except BlockingIOError:
            pass
        except OSError:  # Reading finds the end too, after the peer's last words.
            self.unsent = b""

    def read(self) -> list[bytes]:
        """The messages that are now whole. Raises OSError once the connection is over."""
        if not (data := self.stream.recv(_READ_BYTES)):
            raise ConnectionResetError
        self.heard_at = time.monotonic()
        data = self._unread + data
        at = self._to_skip if self._is_greeted else self._greet(data)
        messages = []
        while self._is_greeted and at < len(data):
            flags = data[at]
            if (start := at + (9 if flags & _LONG else 2)) > len(data):
                break
            end = start + int.from_bytes(data[at + 1 : start])
            if end - start > LARGEST_MESSAGE:
                self.oversize = end - start
            elif end > len(data):
                break
            elif flags & _COMMAND or not self.is_ready:
                self._obey(data[start:end])
            else:
                messages.append(data[start:end])
            at = end
        self._unread, self._to_skip = data[at:], max(at - len(data), 0)
        return messages

    def _greet(self, data: bytes) -> int:
        """The length of the peer's greeting, or 0 until all of it is here."""
        if data[0] != 0xFF or (len(data) > 9 and not data[9] & 1):
            raise Stranger
        if len(data) <= len(_SIGNATURE):
            return 0
        is_old = data[10] < 3
        if not self._version:
            rest = (b"\x01" + _MECHANISM).ljust(_GREETING_BYTES - 11, b"\0")
            self.unsent += b"\0" + _frame(b"") if is_old else rest
        self._version = data[10:12]
        if len(data) < (length := _OLD_GREETING_BYTES if is_old else _GREETING_BYTES):
            return 0
        if data[11] if is_old else data[12:32] != _MECHANISM:  # Version 2 calls PAIR type 0.
            raise Stranger
        if not is_old:
            self.unsent += _frame(b"\x05READY" + _PAIR, _COMMAND)
        self._is_greeted = True
        return length

    def _obey(self, command: bytes) -> None:
        if not self.is_ready:  # In version 2 the first frame is only a name.
            if self._version[0] >= 3 and not re.search(_PAIR, command, re.IGNORECASE):
                raise Stranger
            self.is_ready = True
        elif command.startswith(b"\x04PING"):
            self.send(b"\x04PONG" + command[7:23], _COMMAND)
