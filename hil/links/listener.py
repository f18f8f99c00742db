"""The plant's end of a ZeroMQ link: a bound PAIR socket, which a dead connection cannot hold.

libzmq serves the first caller and parks later ones for good, even after the first has gone, so
only binding afresh lets them in. Heartbeats are left off: in libzmq 4.3.5 they abort the process
(`!_io_error`) when a caller hangs up while it is parked or its queue is full.
"""

import math
from contextlib import ExitStack
from tempfile import TemporaryDirectory
from time import monotonic

import zmq
from zmq.utils.monitor import recv_monitor_message

from hil.base.errors import Aborted, BadInput
from hil.links.health import HUNG_UP, NOT_READING, Health
from hil.links.zeromq import LARGEST_MESSAGE, Pair

_TEND_S, _HANDSHAKE_S, _SILENCE_S = 0.1, 0.3, 2.0
_MONITOR = "inproc://monitor"
# libzmq does not say which.
_LOST = f"{HUNG_UP}, or sent a message far over the limit of {LARGEST_MESSAGE} bytes"


class ZmqListener:
    """Serves one peer. Silence costs it its connection only if another caller is waiting."""

    def __init__(self, endpoint: str, health: Health) -> None:
        self._health, self._tend_at = health, 0.0
        self._asked_at = math.inf  # When the first message since the peer's last was sent.
        with ExitStack() as cleanup:
            if endpoint == "ipc://*":  # libzmq's own folder would not outlast a rebind.
                endpoint = f"ipc://{cleanup.enter_context(TemporaryDirectory())}/socket"
            self._bind(endpoint)
            self._cleanup = cleanup.pop_all()

    def send(self, message: bytes) -> None:
        if (now := monotonic()) > self._tend_at:
            self._tend_at = now + _TEND_S
            self._read_monitor(now)
            if self._asked_at == math.inf and self._has_waiting_caller(now, served=1):
                self._health.note("has a second caller on its port, which is not served")
        if now < self._asked_at:
            self._asked_at = now
        try:
            self._pair.socket.send(message)
            self._is_connected = True
        except zmq.Again:
            self._read_monitor(now)
            if self._is_connected:
                self._health.note(NOT_READING)

    def receive(self, timeout_s: float) -> bytes | None:
        """Gives up early when a peer connects, so that lockstep asks it at once."""
        deadline = monotonic() + timeout_s
        while (message := self._pair.receive(min(timeout_s, _TEND_S))) is None:
            if self._tend() or (timeout_s := deadline - monotonic()) <= 0:
                return None
        self._asked_at = math.inf
        return message

    def close(self) -> None:
        self._unbind()
        self._cleanup.close()

    def _bind(self, endpoint: str) -> None:
        self._pair = pair = Pair("the flight computer", self._health)
        pair.socket.monitor(_MONITOR, zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self._monitor: zmq.Socket[bytes] = pair.socket.context.socket(zmq.PAIR)
        self._monitor.setsockopt(zmq.RCVHWM, 0)  # A full queue would block libzmq's thread.
        self._monitor.connect(_MONITOR)
        self._callers: dict[int, float] = {}  # When each descriptor was accepted, oldest first.
        self._calls, self._is_connected = 0, False
        self._asked_at = math.inf
        try:
            self.endpoint = pair.open(endpoint, listen=True)
        except BadInput:
            self._unbind()
            raise

    def _unbind(self) -> None:
        if not self._monitor.closed:
            self._pair.socket.disable_monitor()
            self._monitor.close(0)
            self._pair.close()

    def _tend(self) -> bool:
        """Makes room for a waiting caller. True if a new peer can be reached."""
        self._read_monitor(now := monotonic())
        events = int(self._pair.socket.getsockopt(zmq.EVENTS))
        if events & zmq.POLLIN:
            return False
        if not events & zmq.POLLOUT:
            if self._calls > 1 and self._has_waiting_caller(now, served=0):
                self._rebind()
        elif not self._is_connected:
            self._is_connected = True
            return True
        elif now - self._asked_at > _SILENCE_S and self._has_waiting_caller(now, served=1):
            self._health.note("fell silent while another caller waited, and was disconnected")
            self._rebind()
        return False

    def _has_waiting_caller(self, now: float, served: int) -> bool:
        return any(now - at > _HANDSHAKE_S for at in list(self._callers.values())[served:])

    def _rebind(self) -> None:
        """Hangs up on everyone. Those that are alive call again by themselves."""
        self._pair.socket.setsockopt(zmq.LINGER, 0)
        self._unbind()
        try:
            self._bind(self.endpoint)
        except BadInput as error:
            raise Aborted(f"could not listen again on {error}") from None

    def _read_monitor(self, now: float) -> None:
        while int(self._monitor.getsockopt(zmq.EVENTS)) & zmq.POLLIN:
            report = recv_monitor_message(self._monitor)
            event, descriptor = report["event"], int(report["value"])
            if event == zmq.EVENT_ACCEPTED:
                self._callers[descriptor] = now
                self._calls += 1
            else:
                if self._is_connected and descriptor == next(iter(self._callers), None):
                    self._is_connected = False
                    self._health.note(_LOST)
                self._callers.pop(descriptor, None)
