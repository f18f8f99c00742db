"""A link over one ZeroMQ PAIR socket, which admits one peer at a time."""

import errno
import re
import select
import time
from functools import partial
from typing import Any

import zmq

from hil.errors import BadInput

ANY_LOOPBACK_PORT = "tcp://127.0.0.1:*"
_LARGEST_MESSAGE = 2**20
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


def _socket(
    context: "zmq.Context[Any]", kind: int, endpoint: str, listen: bool
) -> "zmq.Socket[bytes]":
    endpoint = full_endpoint(endpoint)
    socket: zmq.Socket[bytes] = context.socket(kind)
    socket.setsockopt(zmq.LINGER, _LINGER_MS)
    socket.setsockopt(zmq.MAXMSGSIZE, _LARGEST_MESSAGE)
    socket.setsockopt(zmq.SNDTIMEO, 0)
    try:
        (socket.bind if listen else socket.connect)(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        raise BadInput(f"{endpoint}: {_ADVICE.get(error.errno or 0, error)}") from None
    return socket


bound_socket = partial(_socket, listen=True)


class ZmqTransport:
    """ZeroMQ queues up to 1,000 messages for a slow peer; after that new ones are dropped."""

    def __init__(self, endpoint: str, listen: bool) -> None:
        self._context, self._timeout_s = zmq.Context(), -1.0
        try:
            self._socket = _socket(self._context, zmq.PAIR, endpoint, listen)
        except BadInput:
            self._context.term()
            raise
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, message: bytes) -> None:
        try:  # noqa: SIM105 (contextlib.suppress would cost a microsecond of every tick)
            self._socket.send(message)
        except zmq.Again:
            pass

    def receive(self, timeout_s: float) -> bytes | None:
        if timeout_s < _COARSE_S:
            return self._receive_promptly(timeout_s)
        if timeout_s != self._timeout_s:
            self._timeout_s = timeout_s
            self._socket.setsockopt(zmq.RCVTIMEO, int(timeout_s * 1000))
        try:
            return self._socket.recv()
        except zmq.Again:
            return None

    def _receive_promptly(self, timeout_s: float) -> bytes | None:
        """ZeroMQ's own time-outs count whole milliseconds."""
        deadline = time.monotonic() + timeout_s
        while not int(self._socket.getsockopt(zmq.EVENTS)) & zmq.POLLIN:
            if (timeout_s := deadline - time.monotonic()) <= 0:
                return None
            select.select([self._socket.FD], [], [], timeout_s)
        return self._socket.recv()

    def close(self) -> None:
        self._socket.close()
        self._context.term()
