"""Carries frames over a serial port, and opens it again when its cable comes back."""

import select
import time
from contextlib import suppress

from serial import SerialTimeoutException

from hil.errors import BadInput
from hil.links.framing import Splitter
from hil.links.health import Health
from hil.links.ports import NEW_PTY, Port, PseudoTerminal, open_port

_REOPEN_S, _POLL_S, _DRAIN_S = 0.2, 0.0005, 0.5
_READ_BYTES = 4096


class SerialLine:
    """One frame may wait for room in the port. While it does, new ones are dropped."""

    def __init__(self, endpoint: str, baud: int, health: Health) -> None:
        self._baud, self._health, self._splitter = baud, health, Splitter(health)
        self._unsent, self._reopen_at = b"", 0.0
        self._port: Port | None
        if endpoint == NEW_PTY:
            self._port = terminal = PseudoTerminal()
            self.endpoint = terminal.name
        else:
            self._port, self.endpoint = open_port(endpoint, baud), endpoint

    def send(self, frame: bytes) -> None:
        self._write()
        if self._port and not self._unsent:
            self._unsent = b"\0" + frame + b"\0"
            self._write()

    def receive(self, timeout_s: float) -> bytes | None:
        frames, deadline = self._splitter.frames, time.monotonic() + timeout_s
        while not frames and timeout_s >= 0:
            self._write()
            self._read(min(timeout_s, _POLL_S if self._unsent else _REOPEN_S))
            timeout_s = deadline - time.monotonic()
        return frames.popleft() if frames else None

    def close(self) -> None:
        if isinstance(self._port, PseudoTerminal):
            self._port.drain(_DRAIN_S)
        self._drop_port()

    def _write(self) -> None:
        try:
            if self._port and self._unsent:
                self._unsent = self._unsent[self._port.write(self._unsent) or 0 :]
        except (BlockingIOError, SerialTimeoutException):
            pass
        except OSError:
            self._unplug()

    def _read(self, wait_s: float) -> None:
        if self._port is None and time.monotonic() >= self._reopen_at:
            self._reopen_at = time.monotonic() + _REOPEN_S
            with suppress(BadInput):
                self._port = open_port(self.endpoint, self._baud)
        if self._port is None:
            time.sleep(wait_s)
            return
        try:
            if _may_have_bytes(self._port, wait_s):
                self._splitter.feed(self._port.read(_READ_BYTES))
        except BlockingIOError:
            pass
        except OSError:
            self._unplug()

    def _unplug(self) -> None:
        self._health.unplugged += 1
        self._reopen_at = time.monotonic() + _REOPEN_S
        self._drop_port()

    def _drop_port(self) -> None:
        port, self._port, self._unsent = self._port, None, b""
        if port:
            with suppress(OSError):
                port.close()


def _may_have_bytes(port: Port, wait_s: float) -> bool:
    try:
        descriptor = port.fileno()
    except OSError:  # Windows ports and some URLs can only be polled.
        time.sleep(min(wait_s, _POLL_S))
        return True
    return bool(select.select([descriptor], [], [], wait_s)[0])
