"""ZeroMQ's endpoints, and the flight computer's end of a link: a PAIR socket that connects."""

import errno
import re
import select
import socket as sockets
import time
from functools import partial
from pathlib import Path
from typing import Any

import zmq

from hil.errors import BadInput
from hil.links.health import NOT_READING, Health
from hil.links.zmtp import LARGEST_MESSAGE

ANY_LOOPBACK_PORT = "tcp://127.0.0.1:*"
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
    socket.setsockopt(zmq.MAXMSGSIZE, LARGEST_MESSAGE)
    socket.setsockopt(zmq.SNDTIMEO, 0)
    try:
        (socket.bind if listen else socket.connect)(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        raise _refusal(endpoint, error.errno, error) from None
    return socket


def _refusal(endpoint: str, number: int | None, error: Exception) -> BadInput:
    return BadInput(f"{endpoint}: {_ADVICE.get(number or 0, error)}")


bound_socket = partial(_socket, listen=True)


def listening_socket(endpoint: str) -> tuple[sockets.socket, str]:
    """A plain socket at a ZeroMQ endpoint, and the name to reach it by."""
    endpoint = full_endpoint(endpoint)
    scheme, _, place = endpoint.partition("://")
    try:
        if scheme == "tcp":
            host, _, port = place.rpartition(":")
            door = sockets.create_server((_address_of(host), 0 if port == "*" else int(port)))
            endpoint = "tcp://{}:{}".format(*door.getsockname())
        elif scheme == "ipc" and hasattr(sockets, "AF_UNIX") and place not in ("", "*"):
            if Path(place).is_socket():  # Left by an earlier run.
                Path(place).unlink()
            door = sockets.create_server(re.sub("^@", "\0", place), family=sockets.AF_UNIX)
        else:
            raise OSError(errno.EINVAL, scheme)
    except (OSError, zmq.ZMQError) as error:
        raise _refusal(endpoint, error.errno, error) from None
    door.setblocking(False)
    return door, endpoint


def _address_of(host: str) -> str:
    """libzmq knows what `*`, or the name of an interface, stands for."""
    with zmq.Context() as context, context.socket(zmq.PAIR) as trial:
        trial.bind(f"tcp://{host}:*")
        return str(trial.getsockopt_string(zmq.LAST_ENDPOINT).split(":")[1].lstrip("/"))


class ZmqTransport:
    """ZeroMQ queues up to 1,000 messages for a slow peer; after that new ones are dropped."""

    def __init__(self, endpoint: str, health: Health) -> None:
        self._context, self._timeout_s, self._health = zmq.Context(), -1.0, health
        try:
            self._socket = _socket(self._context, zmq.PAIR, endpoint, listen=False)
        except BadInput:
            self._context.term()
            raise
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, message: bytes) -> None:
        try:
            self._socket.send(message)
        except zmq.Again:
            self._health.note(NOT_READING)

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
