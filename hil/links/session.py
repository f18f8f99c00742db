"""The plant's end of the protocol: handshake, one exchange for each tick, and goodbye."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from fsw.interface.messages import (
    Answer,
    Bye,
    CommandMessage,
    Hello,
    ProtocolError,
    Restarted,
    Welcome,
    decode,
    disagreement,
    encode,
)
from hil.errors import Aborted, BadInput
from hil.links.clocks import WallClock, Window
from hil.links.health import Health
from hil.links.transport import Transport

Reply = tuple[bytes, Any]  # As it arrived, and decoded.

_RETRY_S, _QUICKEST_RETRY_S, _SLOWEST_RETRY_S = 0.25, 0.0005, 2.0
_GOODBYES = 3


@dataclass
class Peer:
    """Whatever is at the far end: a flight computer or a board."""

    name: str
    hello: Hello
    timeout_s: float
    connect_timeout_s: float
    lossy: bool = False
    health: Health = field(default_factory=Health)
    obituary: Callable[[], str] = str  # Why it has gone, if that can be known without waiting.
    tell: Callable[[str, str], None] = lambda name, text: None  # Raises an event.


class Session:
    """Lockstep: a message is sent again until it is answered."""

    def __init__(self, transport: Transport, peer: Peer) -> None:
        self._transport, self.peer, self._health = transport, peer, peer.health
        self._numbered_by = 2 if "devices" in peer.hello.about else 1
        self._message, self._sent_at = b"", 0.0
        self._asked = self._answered = -1
        self._retry_s, self._restarting, self._unplugged = _RETRY_S, False, 0

    def greet(self) -> Welcome:
        peer, deadline = self.peer, time.monotonic() + self.peer.connect_timeout_s
        while time.monotonic() < deadline:
            self._transport.send(encode(peer.hello))
            theirs = self._decode(self._transport.receive(_RETRY_S))
            if isinstance(theirs, Welcome):
                if difference := disagreement(peer.hello, theirs):
                    raise BadInput(f"{peer.name} does not match: {difference}")
                return theirs
            if news := peer.obituary():
                raise Aborted(news)
        noise = "; what came was not frames, so check the baud" if self._health.damaged else ""
        raise Aborted(f"{peer.name} did not answer in {peer.connect_timeout_s:g} s{noise}")

    def ask(self, number: int, message: bytes) -> None:
        self._asked, self._message, self._sent_at = number, message, time.monotonic()
        self._transport.send(message)

    def collect(self, window: Window) -> list[Reply]:
        """The reply to what was last asked. Only real time has a use for `window`."""
        wait_s, retried = self._retry_s, False
        while True:
            data = self._transport.receive(wait_s)
            if data and (reply := self._take(data)):
                if self.peer.lossy and not retried:
                    wanted_s = 2 * self._health.round_trip_s + _QUICKEST_RETRY_S
                    self._retry_s += 0.3 * (wanted_s - self._retry_s)
                return [(data, reply)]
            self._check_alive(self._sent_at)
            if data is None:
                self._transport.send(self._message)
                self._health.retries += 1
                wait_s, retried = min(1.2 * wait_s, _SLOWEST_RETRY_S), True

    def part(self, reason: str) -> None:
        for _ in range(_GOODBYES if self.peer.lossy else 1):
            self._transport.send(encode(Bye(reason[:500])))

    def _take(self, data: bytes) -> CommandMessage | Answer | None:
        """The message, if it answers something that was asked and is newer than any before."""
        message, health = self._decode(data), self._health
        if type(message) is not (Answer if self._numbered_by == 2 else CommandMessage):
            self._take_other(message)
            return None
        if not self._answered < message[0] <= self._asked:
            health.repeated += message[0] == self._answered
            health.stale += message[0] != self._answered
            if self.peer.lossy:  # A second answer shows that the retry came too soon.
                self._retry_s = min(1.5 * self._retry_s, _SLOWEST_RETRY_S)
            return None
        self._answered, self._restarting = message[0], False
        health.round_trip_s = time.monotonic() - self._sent_at
        if message.status:
            health.take_status(message.status)
        return message

    def _take_other(self, message: Any) -> None:
        peer = self.peer
        if type(message) is Bye:
            raise Aborted(f"{peer.name} stopped: {message.reason or 'no reason given'}")
        if type(message) is Welcome and (difference := disagreement(peer.hello, message)):
            raise Aborted(f"{peer.name} no longer matches: {difference}")
        if type(message) is Restarted:
            if not self._restarting:
                self._restarting = True
                self._health.restarts += 1
                peer.tell("restarted", f"{peer.name} has restarted")
            self._transport.send(encode(peer.hello))

    def _decode(self, data: bytes | None) -> Any:
        try:
            return decode(data) if data else None
        except ProtocolError:
            self._health.damaged += 1
            return None

    def _check_alive(self, heard_at: float) -> None:
        peer, tick = self.peer, self._asked // self._numbered_by
        if self._health.unplugged > self._unplugged:
            self._unplugged = self._health.unplugged
            peer.tell("unplugged", f"the port of {peer.name} has gone; waiting for it")
        if news := peer.obituary():
            raise Aborted(f"{news} at tick {tick}")
        if time.monotonic() - heard_at > peer.timeout_s:
            raise Aborted(f"{peer.name} did not answer tick {tick} within {peer.timeout_s:g} s")


class PacedSession(Session):
    """Real time: a message is sent once, and a late reply is taken on a later tick."""

    def __init__(self, transport: Transport, peer: Peer, clock: WallClock) -> None:
        super().__init__(transport, peer)
        self._clock, self._heard_at = clock, math.inf

    def collect(self, window: Window) -> list[Reply]:
        closes, replies = self._clock.closes(window), []
        while self._answered < self._asked:
            left_s = closes - time.monotonic()
            data = self._transport.receive(max(left_s, 0.0))
            if data and (reply := self._take(data)):
                replies.append((data, reply))
            elif data is None or left_s < 0:
                self._health.missed += 1
                self._health.round_trip_s = math.nan
                break
        self._heard_at = self._sent_at if replies else min(self._heard_at, self._sent_at)
        if not replies:
            self._health.compute_s = math.nan
            self._check_alive(self._heard_at)
        return replies
