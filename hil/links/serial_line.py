"""Carries frames over a serial port, and opens it again when its cable comes back."""

import select
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue

from hil.base.errors import BadInput
from hil.links.framing import Splitter
from hil.links.health import NOT_READING, Health
from hil.links.ports import NEW_PTY, Port, PseudoTerminal, open_port

_REOPEN_S, _DRAIN_S = 0.2, 0.5
_READ_BYTES = 4096


class SerialLine:
    """One frame may wait for room in the port. While it does, new ones are dropped.

    Closing a port, or opening it again, can take seconds, so threads do both.
    """

    def __init__(self, endpoint: str, baud: int, health: Health) -> None:
        self._baud, self._health, self._splitter = baud, health, Splitter(health)
        self._unsent = b""
        self._reopened: SimpleQueue[Port] = SimpleQueue()
        self._closed = threading.Event()
        self._port: Port | None
        if endpoint == NEW_PTY:
            self._port = terminal = PseudoTerminal()
            self.endpoint = terminal.name
        else:
            self._port, self.endpoint = open_port(endpoint, baud), endpoint

    def send(self, frame: bytes) -> None:
        self.write(b"\0" + frame + b"\0")

    def write(self, data: bytes) -> None:
        """Any bytes, such as a part of a frame."""
        if self._unsent or not self._port:
            self._serve(0.0, reading=False)
        if self._unsent:
            self._health.note(NOT_READING)
        elif self._port:
            self._unsent = data
            self._serve(0.0, reading=False)

    def receive(self, timeout_s: float) -> bytes | None:
        frames, deadline = self._splitter.frames, time.monotonic() + timeout_s
        while not frames and timeout_s >= 0:
            self._serve(min(timeout_s, _REOPEN_S), reading=True)
            timeout_s = deadline - time.monotonic()
        return frames.popleft() if frames else None

    def close(self) -> None:
        self._closed.set()
        port, self._port = self._port, None
        closing = threading.Thread(target=self._finish, args=(port,), daemon=True)
        closing.start()
        closing.join(3 * _DRAIN_S)

    def _serve(self, wait_s: float, reading: bool) -> None:
        if not (port := self._port):
            with suppress(Empty):
                self._port = self._reopened.get(timeout=wait_s)
            return
        try:
            if reading and select.select([port], [port] if self._unsent else [], [], wait_s)[0]:
                if not (data := port.read(_READ_BYTES)):
                    raise ConnectionResetError
                self._splitter.feed(data)
            if self._unsent:
                self._unsent = self._unsent[port.write(self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self._health.unplugged += 1
            self._port, self._unsent = None, b""
            threading.Thread(target=self._reopen, args=(port,), daemon=True).start()

    def _reopen(self, lost: Port) -> None:
        with suppress(OSError):
            lost.close()
        while not self._closed.wait(_REOPEN_S):
            with suppress(BadInput):
                self._reopened.put(open_port(self.endpoint, self._baud))
                break
        if self._closed.is_set():
            self._finish(None)

    def _finish(self, port: Port | None) -> None:
        """Close the port in use, or else one that was opened again too late."""
        with suppress(Empty, OSError):
            port = port or self._reopened.get_nowait()
            try:
                if self._unsent and select.select([], [port], [], _DRAIN_S)[1]:
                    port.write(self._unsent)
                port.drain(_DRAIN_S)
            finally:
                port.close()
