"""The plant's end of the protocol: handshake, one exchange for each tick, and goodbye."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import cycle
from time import monotonic
from typing import Any, Generic, TypeVar

from fsw.interface.messages import (
    Answer,
    Bye,
    CommandMessage,
    Hello,
    Message,
    Request,
    Restarted,
    SensorMessage,
    Welcome,
)
from hil.base.errors import Aborted, BadInput
from hil.links.clocks import WallClock, Window
from hil.links.health import HUNG_UP, NOT_READING, Health
from hil.links.mismatch import mismatch
from hil.links.transport import Link, arrivals

Reply = TypeVar("Reply", bound=CommandMessage | Answer)

_RETRY_S, _QUICKEST_RETRY_S, _SLOWEST_RETRY_S = 0.25, 0.0005, 2.0
_LISTEN_S = 0.005
_GOODBYES, _MOST_TIMED = 3, 10_000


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
    details: dict[str, Any] = field(default_factory=dict)  # Sent with every other greeting.
    has_baud: bool = False
    doubt: Callable[[dict[str, Any]], str] = lambda about: ""  # That its welcome raises.
    # For software that asks for it: a new maker of its uplink, each time that it starts.
    preparer: Callable[[], Callable[[SensorMessage], SensorMessage]] | None = None

    def greetings(self) -> Iterator[Hello]:
        """A small far end may have no room for the details, and need none of them."""
        version, about = self.hello
        return cycle([Hello(version, about | self.details), self.hello])


class Session(Generic[Reply]):
    """Lockstep: a message is sent again until it is answered."""

    def __init__(self, link: Link, peer: Peer, form: type[Reply]) -> None:
        self._link, self.peer, self._health = link, peer, peer.health
        self._form: type[Reply] = form
        self._message: Message
        self._asked = self._answered = -1
        self._sent_at, self._retry_s, self._restarting, self._unplugged = 0.0, _RETRY_S, False, 0
        self._hellos = peer.greetings()
        self._told: set[str] = set()
        self._untold_bytes = 0
        self._prepare: Callable[[SensorMessage], SensorMessage] | None = None
        self._unprepared: SensorMessage | None = None
        # As they stood at the last answer, and what has gone wrong since.
        self._drops = self._health.drops()
        self._troubles: dict[str, None] = {}

    def greet(self) -> None:
        peer, health = self.peer, self._health
        deadline = monotonic() + peer.connect_timeout_s
        while monotonic() < deadline:
            self._link.send(next(self._hellos))
            for theirs in arrivals(self._link, _RETRY_S):
                if type(theirs) is Welcome:
                    if difference := mismatch(peer.hello, theirs):
                        raise BadInput(f"{peer.name} does not match: {difference}")
                    if doubt := peer.doubt(theirs.about):
                        peer.tell("doubtful_input", doubt)
                    self._note_wants(theirs)
                    health.count_from(theirs.about.get("status"))
                    health.notes.pop(NOT_READING, None)  # It had not started yet.
                    self._drops = health.drops()
                    return
                if type(theirs) is not Restarted:
                    health.stale += 1
                    health.note(f"sent {kind_of(theirs)} before its welcome")
            if news := peer.obituary():
                raise Aborted(news)
        why = health.explain_silence(self._drops, health.notes)
        if health.flaw and health.notes.keys() <= {NOT_READING}:
            why = f"; {health.explain_noise()}{'; check the baud' * peer.has_baud}"
        raise Aborted(f"{peer.name} did not answer in {peer.connect_timeout_s:g} s{why}")

    def greet_as_new_run(self, run: str) -> None:
        """Flight software then starts afresh."""
        version, about = self.peer.hello
        self.peer.hello = Hello(version, about | {"run": run})
        self._hellos, self._prepare = self.peer.greetings(), None
        self.greet()

    def ask(self, message: SensorMessage | Request) -> None:
        if self._untold_bytes and type(message) is SensorMessage:
            message = message._replace(sensors=message.sensors[: -self._untold_bytes])
        if self._prepare and type(message) is SensorMessage:
            self._unprepared, message = message, self._prepare(message)
        self._asked, self._message, self._sent_at = message[0], message, monotonic()
        self._link.send(message)

    def collect(self, window: Window) -> list[Reply]:
        """The reply to what was last asked. Only real time has a use for `window`."""
        retry_s, retried, timeout_s = self._retry_s, False, self.peer.timeout_s
        wait_s, retry_at = min(retry_s, timeout_s), monotonic() + retry_s
        while not (reply := self._take(message := self._link.receive(wait_s))):
            self._check_alive(self._sent_at)
            now = monotonic()
            if message is None or now >= retry_at:  # Chatter must not put off a retry.
                self._link.send(self._message)
                self._health.retries += 1
                retry_s, retried = min(1.2 * retry_s, _SLOWEST_RETRY_S), True
                retry_at = now + retry_s
            wait_s = max(min(retry_at, self._sent_at + timeout_s) - now, 0.0)
        if self.peer.lossy and not retried:
            wanted_s = 2 * self._health.round_trip_s + _QUICKEST_RETRY_S
            self._retry_s += 0.3 * (wanted_s - self._retry_s)
        return [reply]

    def keep_alive(self) -> None:
        """Tell the far end that the run is only paused. A full greeting would hide a reset."""
        version, about = self.peer.hello
        self._link.send(Hello(version, about | {"probe": True}))
        for message in arrivals(self._link, _LISTEN_S):
            self._take(message)
        self._report()

    def part(self, reason: str) -> None:
        for _ in range(_GOODBYES if self.peer.lossy else 1):
            self._link.send(Bye(reason[:500]))

    def _note_wants(self, welcome: Welcome) -> None:
        """A computer that does not ask for the `told.` signals gets frames without them."""
        offered = self.peer.hello.about.get("told", 0)
        self._untold_bytes = 0 if welcome.about.get("told") == offered else 8 * offered
        if welcome.about.get("prepared") and self.peer.preparer and not self._prepare:
            self._prepare = self.peer.preparer()

    def _take(self, message: Any) -> Reply | None:
        """The message, if it answers something that was asked and is newer than any before."""
        if type(message) is not self._form:
            self._take_other(message)
            return None
        number, health = message[0], self._health
        if not self._answered < number <= self._asked:
            health.repeated += number == self._answered
            health.stale += number != self._answered
            if number > self._asked:
                health.note("answered a tick that had not been sent")
            elif number < self._answered and not self.peer.lossy:
                health.note("answered a tick that was over")
            if self.peer.lossy:  # A second answer shows that the retry came too soon.
                self._retry_s = min(1.5 * self._retry_s, _SLOWEST_RETRY_S)
            return None
        self._answered, self._restarting = number, False
        health.round_trip_s = monotonic() - self._sent_at
        if message[-1]:
            health.take_status(message.status)
        if health.notes or self._troubles:
            self._report()
            self._troubles.clear()
        self._drops = health.drops()
        return message

    def _take_other(self, message: Any) -> None:
        peer = self.peer
        if type(message) is Bye:
            raise Aborted(f"{peer.name} stopped: {message.reason or 'no reason given'}")
        if type(message) is Welcome:
            if difference := mismatch(peer.hello, message):
                raise Aborted(f"{peer.name} no longer matches: {difference}")
            self._note_wants(message)
        elif type(message) is Restarted:
            if not self._restarting:
                self._restarting = True
                self._health.restarts += 1
                peer.tell("restarted", f"{peer.name} has restarted")
                if self._unprepared and peer.preparer:
                    self._prepare = peer.preparer()
                    self._message = self._prepare(self._unprepared)
            self._link.send(next(self._hellos))
        elif message is not None:
            self._health.reject(f"{kind_of(message)}, which is not for it to send")

    def _report(self, may_be_dying: bool = False) -> None:
        """Each kind of trouble is an event once in a run. The counts say how often it came."""
        for trouble in list(self._health.notes):
            if may_be_dying and trouble.startswith(HUNG_UP):
                continue  # Its obituary comes a moment later, and knows better.
            del self._health.notes[trouble]
            self._troubles[trouble] = None
            if trouble not in self._told:
                self._told.add(trouble)
                self.peer.tell("trouble", f"{self.peer.name} {trouble}")

    def _check_alive(self, heard_at: float) -> None:
        peer, tick = self.peer, self._asked // (2 if self._form is Answer else 1)
        if self._health.unplugged > self._unplugged:
            self._unplugged = self._health.unplugged
            self._troubles["lost its port"] = None
            peer.tell("unplugged", f"the port of {peer.name} has gone; waiting for it")
        self._report(may_be_dying=peer.obituary is not str)
        if news := peer.obituary():
            raise Aborted(f"{news} at tick {tick}")
        if monotonic() - heard_at > peer.timeout_s:
            self._report()
            why = self._health.explain_silence(self._drops, self._troubles)
            raise Aborted(
                f"{peer.name} did not answer tick {tick} within {peer.timeout_s:g} s{why}"
            )


def kind_of(message: Message) -> str:
    """Its name in the protocol."""
    return type(message).__name__.replace("Message", "s").upper()


class PacedSession(Session[Reply]):
    """Real time: a message is sent once, and a late reply is taken on a later tick."""

    def __init__(self, link: Link, peer: Peer, form: type[Reply], clock: WallClock) -> None:
        super().__init__(link, peer, form)
        self._clock, self._heard_at = clock, math.inf
        self._unanswered: deque[tuple[int, float]] = deque(maxlen=_MOST_TIMED)

    def collect(self, window: Window) -> list[Reply]:
        closes, replies = self._clock.closes(window), []
        self._unanswered.append((self._asked, self._sent_at))
        while self._answered < self._asked:
            left_s = closes - monotonic()
            message = self._link.receive(max(left_s, 0.0))
            if reply := self._take(message):
                replies.append(reply)
                self._time_round_trip(reply[0])
            elif message is None or left_s < 0:
                self._health.missed += 1
                break
        self._heard_at = self._sent_at if replies else min(self._heard_at, self._sent_at)
        if not replies:
            self._health.round_trip_s = self._health.compute_s = math.nan
            self._check_alive(self._heard_at)
        return replies

    def _time_round_trip(self, answered: int) -> None:
        """A late reply is timed from its own message, not from the newest."""
        number, sent_at = -1, math.nan
        while self._unanswered and self._unanswered[0][0] <= answered:
            number, sent_at = self._unanswered.popleft()
        self._health.round_trip_s = monotonic() - sent_at if number == answered else math.nan
