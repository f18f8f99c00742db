"""Greets and questions a peer as a patient host would, and tells an answer from a silence."""

import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import count, cycle
from typing import Any

from fsw.interface.messages import Bye, Hello, Message, Restarted, Welcome, encode
from hil.jobs.checking.rules import FAIL, Broken, Findings, Rule
from hil.jobs.checking.subject import Question, Reply, Subject, is_count
from hil.jobs.checking.wire import Wire
from hil.links.probe import PING
from hil.links.session import kind_of

RETRY_S = 0.25
_LEAST_PAUSE_S = 0.01


class Dialogue:
    def __init__(
        self, wire: Wire, subject: Subject, findings: Findings, patience_s: float, byte_s: float
    ) -> None:
        self.wire, self.subject, self.findings = wire, subject, findings
        self.patience_s, self._byte_s = patience_s, byte_s
        self.run = secrets.token_hex(4)
        self.number = self.answered = -1  # The newest that was sent, and that was answered.
        self.status: Sequence[Any] = []
        self.passed_over: list[Message] = []  # What came while the last reply was awaited.
        self.round_trip_s = self._round_trip_per_byte_s = 0.0

    def next_number(self) -> int:
        self.number = next(filter(self.subject.uses, count(self.number + 1)))
        return self.number

    def greet(self, extra: dict[str, Any] | None = None, sequence: int | None = None) -> None:
        """With a `sequence`, every try has that number."""
        hellos = [Hello(v, (extra or {}) | about) for v, about in self.subject.hellos(self.run)]
        welcome = self._insist(hellos, "HELLO", lambda m: type(m) is Welcome, sequence)
        self.subject.take_welcome(welcome)

    def probe(self) -> Welcome:
        welcome: Welcome = self._insist([PING], "a probe", lambda m: type(m) is Welcome)
        return welcome

    def step(self, stirred: bool = False) -> Any:
        """One ordinary exchange. Once it is over, no reply to anything earlier is on its way."""
        return self.ask(self.subject.question(self.next_number(), stirred))

    def ask(self, question: Question, backlog_bytes: int = 0) -> Any:
        """`backlog_bytes` went before it, which a slow peer may still be reading."""
        number, began = question[0], time.monotonic()
        self.number = max(self.number, number)
        reply = self._insist(
            [question],
            f"{kind_of(question)} {number}",
            lambda message: self.is_reply(message, number),
            extra_s=backlog_bytes * self._round_trip_per_byte_s,
        )
        if not backlog_bytes:
            self.round_trip_s = min(time.monotonic() - began, RETRY_S)
            self._round_trip_per_byte_s = self.round_trip_s / len(encode(question))
        self._take(question, reply)
        return reply

    def is_reply(self, message: Message, number: int) -> bool:
        return type(message) is self.subject.reply_form and message[:1] == (number,)

    def pause(self, sent_bytes: int = 0) -> list[Message]:
        """Time for a small peer to deal with what was sent, before more overruns its buffer."""
        wait_s = _LEAST_PAUSE_S + 2 * self.round_trip_s + sent_bytes * self._byte_s
        return list(self.listen(wait_s))

    def listen(self, wait_s: float) -> Iterator[Message]:
        for message in self.wire.listen(wait_s):
            if type(message) is Bye:
                raise Broken(f"it stopped: {message.reason[:200] or 'no reason given'}")
            yield message

    def response_to(self, frame: bytes) -> Message | None:
        """A peer answers in order, so an exchange after the frame proves that none is to come."""
        answered = self.answered
        self.wire.send_frame(frame)
        came = self.pause(len(frame))
        fence = self.subject.question(self.next_number())
        try:
            self.ask(fence, len(frame))
        except Broken as error:
            raise Broken(f"afterwards {error}", error.rule) from None
        return next((m for m in came + self.passed_over if not self.is_reply(m, answered)), None)

    def recover(self) -> None:
        """Go on from the last good exchange, whatever a failed trial left behind."""
        if self.findings.result(Rule.GAPS) == FAIL:
            self.number = self.answered
        for hello in self.subject.hellos(self.run):
            self.wire.send(hello)
            self.pause(len(encode(hello)))
        self.step()

    def _take(self, question: Question, reply: Reply) -> None:
        self.answered, status = question[0], reply.status
        sound = not status or (len(status) == 4 and all(map(is_count, status)))
        self.findings.judge(Rule.STATUS, "" if sound else f"it sent {status!r:.60}")
        self.status = status if sound else []
        self.subject.judge(question, reply)

    def _insist(
        self,
        messages: Sequence[Message],
        what: str,
        is_awaited: Callable[[Message], bool],
        sequence: int | None = None,
        extra_s: float = 0.0,
    ) -> Any:
        wire, self.passed_over = self.wire, []
        malformed, damaged = wire.malformed, wire.health.damaged
        crossing_s = [len(encode(message)) * self._byte_s for message in messages]
        deadline = time.monotonic() + self.patience_s + extra_s + sum(crossing_s)
        for message, line_s in cycle(zip(messages, crossing_s, strict=True)):
            wire.sequence = wire.sequence if sequence is None else sequence
            wire.send(message)
            for theirs in self.listen(RETRY_S + line_s + 2 * self.round_trip_s):
                if is_awaited(theirs):
                    return theirs
                if type(theirs) is Restarted:
                    raise Broken(f"it answered {what} with RESTARTED, though it had been greeted")
                self.passed_over = [*self.passed_over[:20], theirs]
            if time.monotonic() > deadline:
                break
        fault = f"it did not answer {what} in {self.patience_s:g} s"
        if self.passed_over:
            fault += f"; it sent {summary(self.passed_over[-1])}"
        if wire.health.damaged > damaged:
            fault += f"; {wire.health.damaged - damaged} damaged frames came"
        raise Broken(fault, Rule.MESSAGES if wire.malformed > malformed else None)


def summary(message: Message) -> str:
    return kind_of(message) + (f" {message[0]}" if isinstance(message, Reply | Question) else "")
