"""ZeroMQ's endpoints, the PAIR socket at each end of a link, and the flight computer's end."""

import errno
import re
import select
import time
from typing import Any

import zmq

from hil.base.errors import Aborted, BadInput
from hil.links.health import NOT_READING, Health

ANY_LOOPBACK_PORT = "tcp://127.0.0.1:*"
LARGEST_MESSAGE = 2**20
# libzmq hangs up on a longer message without a word, so it takes more than the limit allows.
_LARGEST_MEASURED, _MOST_UNREAD = 16 * LARGEST_MESSAGE, 16
_LINGER_MS = 300
_COARSE_S = 0.1
_ADVICE = {
    errno.EADDRINUSE: "the port is in use; stop what holds it or choose another",
    errno.EACCES: "permission denied; choose a port above 1023",
    errno.EINVAL: "not an endpoint like tcp://127.0.0.1:5555",
    errno.EPROTONOSUPPORT: "not an endpoint like tcp://127.0.0.1:5555",
    errno.EADDRNOTAVAIL: "this machine has no such address",
    errno.ENODEV: "this machine has no such address",
}


def full_endpoint(endpoint: str) -> str:
    """A bare port means loopback."""
    if re.fullmatch(r":?\d+", endpoint):
        endpoint = f"127.0.0.1:{endpoint.lstrip(':')}"
    endpoint = endpoint if "://" in endpoint else f"tcp://{endpoint}"
    port = re.fullmatch(r"tcp://.+:(\d+|\*)", endpoint)
    if endpoint.startswith("tcp://") and (not port or (port[1] != "*" and int(port[1]) > 65535)):
        raise BadInput(f"{endpoint}: {_ADVICE[errno.EINVAL]}")
    return endpoint.replace("//localhost:", "//127.0.0.1:")


def _socket(context: "zmq.Context[Any]", kind: int, largest: int) -> "zmq.Socket[bytes]":
    socket: zmq.Socket[bytes] = context.socket(kind)
    socket.setsockopt(zmq.LINGER, _LINGER_MS)
    socket.setsockopt(zmq.MAXMSGSIZE, largest)
    socket.setsockopt(zmq.SNDTIMEO, 0)
    return socket


def _open(socket: "zmq.Socket[bytes]", endpoint: str, listen: bool) -> None:
    endpoint = full_endpoint(endpoint)
    try:
        (socket.bind if listen else socket.connect)(endpoint)
    except zmq.ZMQError as error:
        raise BadInput(f"{endpoint}: {_ADVICE.get(error.errno or 0, error)}") from None


def bound_socket(context: "zmq.Context[Any]", kind: int, endpoint: str) -> "zmq.Socket[bytes]":
    socket = _socket(context, kind, LARGEST_MESSAGE)
    try:
        _open(socket, endpoint, listen=True)
    except BadInput:
        socket.close()
        raise
    return socket


class Pair:
    """ZeroMQ queues up to 1,000 messages for a slow peer; after that `socket` refuses new ones."""

    def __init__(self, peer: str, health: Health) -> None:
        self._context, self._timeout_s = zmq.Context(), -1.0
        self._peer, self._health = peer, health
        self.socket = _socket(self._context, zmq.PAIR, _LARGEST_MEASURED)
        self.socket.setsockopt(zmq.RCVHWM, _MOST_UNREAD)

    def open(self, endpoint: str, listen: bool) -> str:
        """The name to reach it by."""
        _open(self.socket, endpoint, listen)
        return self.socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def receive(self, timeout_s: float) -> bytes | None:
        if timeout_s < _COARSE_S:
            message = self._receive_promptly(timeout_s)
        else:
            if timeout_s != self._timeout_s:
                self._timeout_s = timeout_s
                self.socket.setsockopt(zmq.RCVTIMEO, int(timeout_s * 1000))
            try:
                message = self.socket.recv()
            except zmq.Again:
                return None
        if message and len(message) > LARGEST_MESSAGE:
            self._health.damaged += 1
            raise Aborted(
                f"{self._peer} sent a message of {len(message)} bytes, "
                f"and the limit is {LARGEST_MESSAGE}"
            )
        return message

    def _receive_promptly(self, timeout_s: float) -> bytes | None:
        """ZeroMQ's own time-outs count whole milliseconds."""
        deadline = time.monotonic() + timeout_s
        while not int(self.socket.getsockopt(zmq.EVENTS)) & zmq.POLLIN:
            if (timeout_s := deadline - time.monotonic()) <= 0:
                return None
            select.select([self.socket.FD], [], [], timeout_s)
        return self.socket.recv()

    def close(self) -> None:
        self.socket.close()
        self._context.term()


class ZmqTransport(Pair):
    """The end that connects, and connects again whenever the plant hangs up."""

    def __init__(self, endpoint: str, health: Health) -> None:
        super().__init__("the plant", health)
        try:
            self.endpoint = self.open(endpoint, listen=False)
        except BadInput:
            self.close()
            raise

    def send(self, message: bytes) -> None:
        try:
            self.socket.send(message)
        except zmq.Again:
            self._health.note(NOT_READING)
