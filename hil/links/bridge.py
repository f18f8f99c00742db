"""Makes a port that can only block, such as `COM3` or `rfc2217://`, into one that never does."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

READ_WAIT_S = 0.05  # The time-out to open such a port with.
_CHUNK_BYTES, _BACKLOG_BYTES = 4096, 8192


class SocketPort:
    def __init__(self, stream: socket.socket) -> None:
        # What a stalled peer finds when it wakes should not be minutes old.
        stream.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BACKLOG_BYTES)
        stream.setblocking(False)
        self._stream = stream

    def read(self, size: int) -> bytes:
        return self._stream.recv(size)

    def write(self, data: bytes) -> int:
        return self._stream.send(data)

    def fileno(self) -> int:
        return self._stream.fileno()

    def drain(self, patience_s: float) -> None:
        """The system goes on sending after the close."""

    def close(self) -> None:
        self._stream.close()


class Bridge(SocketPort):
    """A thread for each direction does the waiting, behind a pair of sockets."""

    def __init__(self, port: Any) -> None:
        near, self._far = socket.socketpair()
        super().__init__(near)
        self._port = port
        self._writer = self._start(self._carry_out)
        self._start(self._carry_in)

    def drain(self, patience_s: float) -> None:
        self._stream.shutdown(socket.SHUT_WR)
        self._writer.join(patience_s)

    def close(self) -> None:
        super().close()
        try:
            self._port.close()  # This ends any call that a thread is in.
        finally:
            self._far.close()

    def _start(self, carry: Callable[[], None]) -> threading.Thread:
        def run() -> None:
            # A pyserial port that is closed in mid-call raises all sorts.
            with suppress(Exception):
                carry()
            with suppress(OSError):
                self._far.shutdown(socket.SHUT_RDWR)  # The near end then reads as gone.

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread

    def _carry_out(self) -> None:
        while data := self._far.recv(_CHUNK_BYTES):
            self._port.write(data)

    def _carry_in(self) -> None:
        while self._far.fileno() >= 0:  # A closed port may read as empty for ever.
            if data := self._port.read(min(self._port.in_waiting, _CHUNK_BYTES) or 1):
                self._far.sendall(data)
