"""Messages on a byte stream: zero, COBS(sequence number, message, CRC-32), zero."""

import struct
import time
import zlib
from collections import deque

from cobs import cobs

from fsw.interface.messages import is_handshake
from hil.links.health import Health
from hil.links.transport import Transport

LARGEST_FRAME = 8192  # Between the zeros.
_WORD = struct.Struct("<I")
WRAP = 2**32  # Of sequence numbers.


def pack(sequence: int, message: bytes) -> bytes:
    """A frame, without its zeros."""
    body = _WORD.pack(sequence) + message
    return bytes(cobs.encode(body + _WORD.pack(zlib.crc32(body))))


def unpack(frame: bytes) -> tuple[int, bytes] | None:
    try:
        data = cobs.decode(frame)
    except cobs.DecodeError:
        return None
    if len(data) <= 2 * _WORD.size or _WORD.pack(zlib.crc32(data[:-4])) != data[-4:]:
        return None
    return _WORD.unpack_from(data)[0], data[4:-4]


def flaw_in(frame: bytes) -> str:
    """Why `unpack` refuses it."""
    try:
        data = cobs.decode(frame)
    except cobs.DecodeError:
        return "was not COBS"
    if len(data) <= 2 * _WORD.size:
        return "was too short for a number, a message and a CRC"
    if _WORD.pack(zlib.crc32(data[:-4]))[::-1] == data[-4:]:
        return "had a big-endian CRC, which must be little-endian"
    return "had a wrong CRC"


def wire_bytes(message: bytes) -> int:
    """The most that a message of this length takes on the line."""
    return int(cobs.max_encoded_length(len(message) + 2 * _WORD.size)) + 2


class Splitter:
    """Cuts a stream at its zeros, however it arrives, and never holds more than one frame."""

    def __init__(self, health: Health) -> None:
        self._health = health
        self.partial = b""
        self.frames: deque[bytes] = deque()

    def feed(self, data: bytes) -> None:
        *whole, rest = (self.partial + data).split(b"\0")
        self.partial = rest[: LARGEST_FRAME + 1]
        for frame in filter(None, whole):
            if len(frame) > LARGEST_FRAME:
                self._health.reject(f"a frame over the limit of {LARGEST_FRAME} bytes")
            else:
                self.frames.append(frame)


class Checked:
    """Numbers and checksums the messages on a `line` of frames, and drops the unsound ones."""

    def __init__(self, line: Transport, health: Health) -> None:
        self._line, self._health = line, health
        self._sent = 0
        self._received: int | None = None

    def send(self, message: bytes) -> None:
        self._line.send(pack(self._sent, message))
        self._sent = (self._sent + 1) % WRAP

    def receive(self, timeout_s: float) -> bytes | None:
        deadline = time.monotonic() + timeout_s
        while frame := self._line.receive(timeout_s):
            if message := self._accept(frame):
                return message
            if (timeout_s := deadline - time.monotonic()) < 0:
                break
        return None

    def close(self) -> None:
        self._line.close()

    def _accept(self, frame: bytes) -> bytes | None:
        if not (contents := unpack(frame)):
            self._health.drop_frame(flaw_in(frame))
            return None
        sequence, message = contents
        # A handshake may come from an end that has just started counting again.
        if self._received is not None and not is_handshake(message):
            ahead = (sequence - self._received) % WRAP
            if not 0 < ahead < WRAP // 2:
                self._health.repeated += ahead == 0
                self._health.stale += ahead != 0
                return None
        self._received = sequence
        return message
