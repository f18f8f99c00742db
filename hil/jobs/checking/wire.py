"""The host's end of a serial line, which can send anything and judges every frame that comes."""

import time
from collections.abc import Iterator

from fsw.interface.messages import (
    Hello,
    Message,
    ProtocolError,
    Request,
    SensorMessage,
    decode,
    encode,
    is_handshake,
)
from hil.jobs.checking.rules import Findings, Rule
from hil.links.framing import WRAP, flaw_in, pack, unpack
from hil.links.health import Health
from hil.links.serial_line import SerialLine
from hil.links.session import kind_of


class Wire:
    def __init__(self, port: str, baud: int, findings: Findings) -> None:
        self._findings, self.health = findings, Health()
        self._line = SerialLine(port, baud, self.health)
        self.name = self._line.endpoint
        self.sequence = 0  # Of the next frame.
        self.malformed = 0  # Sound frames that held nothing for a host.
        self._heard: int | None = None

    def frame(self, data: bytes) -> bytes:
        """The next frame, without its zeros."""
        sequence, self.sequence = self.sequence, (self.sequence + 1) % WRAP
        return pack(sequence, data)

    def send(self, message: Message) -> None:
        self.send_frame(self.frame(encode(message)))

    def send_frame(self, frame: bytes) -> None:
        self._line.send(frame)

    def write(self, data: bytes) -> None:
        self._line.write(data)

    def listen(self, wait_s: float) -> Iterator[Message]:
        """What comes within this time, which no flood can stretch."""
        deadline = time.monotonic() + wait_s
        while wait_s >= 0 and (frame := self._line.receive(wait_s)):
            if (message := self._read(frame)) is not None:
                yield message
            wait_s = deadline - time.monotonic()

    def close(self) -> None:
        self._line.close()

    def _read(self, frame: bytes) -> Message | None:
        if not (contents := unpack(frame)):
            self.health.drop_frame(flaw_in(frame))  # Noise or printed text, which breaks no rule.
            return None
        sequence, data = contents
        if self._heard is not None and not is_handshake(data):
            in_order = 0 < (sequence - self._heard) % WRAP < WRAP // 2
            fault = f"its frame {sequence} followed its frame {self._heard}"
            self._findings.judge(Rule.NUMBERING, "" if in_order else fault)
        self._heard = sequence
        try:
            message = decode(data)
            if isinstance(message, Hello | SensorMessage | Request):
                raise ProtocolError(f"{kind_of(message)}, as a line that echoes would")
        except ProtocolError as error:
            self.malformed += 1
            self._findings.judge(Rule.MESSAGES, f"it sent {data[:12].hex(' ')}…: {error}")
            return None
        self._findings.judge(Rule.MESSAGES, "")
        return message
