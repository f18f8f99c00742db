"""The plant's end of a ZeroMQ link, which to its peer is a bound PAIR socket.

libzmq's own would refuse every caller while it held a dead connection, and would hang up on an
oversize message without saying so.
"""

import select
import socket
import threading
import time
from collections import deque
from contextlib import suppress

from hil.errors import Aborted
from hil.links.health import NOT_READING, Health
from hil.links.zeromq import listening_socket
from hil.links.zmtp import LARGEST_MESSAGE, Connection, Stranger

_GRACE_S, _TEND_S = 0.5, 0.1
_MOST_CONNECTIONS, _MOST_UNREAD = 8, 16


class ZmqListener:
    """Serves one peer. Another caller takes its place only if it fails to answer a ping."""

    def __init__(self, endpoint: str, health: Health) -> None:
        self._door, self.endpoint = listening_socket(endpoint)
        self._health = health
        self._connections: dict[socket.socket, Connection] = {}  # Oldest first.
        self._peer: Connection | None = None
        self._pinged_at: float | None = None
        self._inbox: deque[bytes] = deque()
        self._oversize = 0
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._tender = threading.Thread(target=self._tend, daemon=True)
        self._tender.start()

    def send(self, message: bytes) -> None:
        with self._lock:
            if self._peer and not self._peer.send(message):
                self._health.note(NOT_READING)

    def receive(self, timeout_s: float) -> bytes | None:
        deadline, inbox = time.monotonic() + timeout_s, self._inbox
        with self._lock:
            while not (inbox or self._oversize) and timeout_s >= 0:
                self._serve(min(timeout_s, _TEND_S))
                timeout_s = deadline - time.monotonic()
            if inbox:
                return inbox.popleft()
        if self._oversize:
            self._health.damaged += 1
            raise Aborted(
                f"the flight computer sent a message of {self._oversize} bytes, "
                f"and the limit is {LARGEST_MESSAGE}"
            )
        return None

    def close(self) -> None:
        self._closed.set()
        self._tender.join(_GRACE_S)
        for stream in (self._door, *self._connections):
            stream.close()

    def _tend(self) -> None:
        """Answers handshakes and a peer's heartbeats while the plant compiles or sleeps."""
        while not self._closed.wait(_TEND_S):
            if len(self._inbox) < _MOST_UNREAD and self._lock.acquire(blocking=False):
                try:
                    self._serve(0.0)
                finally:
                    self._lock.release()

    def _serve(self, wait_s: float) -> None:
        connections = self._connections
        sending = [stream for stream, each in connections.items() if each.unsent]
        readable, writable, _ = select.select([*connections, self._door], sending, (), wait_s)
        for stream in writable:
            connections[stream].flush()
        for stream in readable:
            if stream is self._door:
                self._admit()
            elif stream in connections:
                self._read(connections[stream])
        if len(connections) > 1 or not self._peer:
            self._choose()

    def _admit(self) -> None:
        with suppress(OSError):  # The caller may have gone already.
            stream, _ = self._door.accept()
            self._connections[stream] = Connection(stream)
        if len(self._connections) > _MOST_CONNECTIONS:
            self._hang_up(next(e for e in self._connections.values() if e is not self._peer))

    def _read(self, connection: Connection) -> None:
        try:
            messages = connection.read()
        except BlockingIOError:
            return
        except OSError as error:
            if isinstance(error, Stranger):
                self._health.note("has a caller on its port that is not a ZeroMQ PAIR socket")
            elif connection is self._peer:
                self._health.note("closed its connection")
            self._hang_up(connection)
            return
        if not self._peer and connection.is_ready:
            self._peer = connection
        if connection is self._peer:
            self._inbox.extend(messages)
            self._oversize = connection.oversize
        else:
            self._health.stale += len(messages)

    def _choose(self) -> None:
        peer, now = self._peer, time.monotonic()
        callers = [e for e in self._connections.values() if e.is_ready and e is not peer]
        if not callers:
            self._pinged_at = None
        elif not peer:
            self._peer = callers[-1]
        elif self._pinged_at is None:
            self._pinged_at = now
            peer.ping()
        elif now - self._pinged_at > _GRACE_S:
            if peer.heard_at < self._pinged_at:
                self._health.note("fell silent, and a new connection took its place")
                self._hang_up(peer)
                self._peer = callers[-1]
            else:
                self._health.note("has a second caller on its port, which is not served")
            self._pinged_at = None

    def _hang_up(self, connection: Connection) -> None:
        del self._connections[connection.stream]
        connection.stream.close()
        self._pinged_at = None if connection is self._peer else self._pinged_at
        self._peer = None if connection is self._peer else self._peer
