"""What the trials need to know of either kind of peer."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from fsw.interface.messages import Answer, CommandMessage, Hello, Request, SensorMessage, Welcome
from hil.jobs.checking.rules import Findings, Rule

Reply = Answer | CommandMessage
Question = Request | SensorMessage


class Subject(ABC):
    title: ClassVar[str]
    caution: ClassVar[str]
    rules: ClassVar[tuple[Rule, ...]]  # Its own, of which the first concerns its WELCOME.
    reply_form: ClassVar[type[Reply]]
    stride: ClassVar[int]  # From a number to the next that asks the same.

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @abstractmethod
    def hellos(self, run: str) -> list[Hello]:
        """To be sent in turn. It has to answer one of them."""

    @abstractmethod
    def take_welcome(self, welcome: Welcome) -> None:
        """Of a HELLO that was not a probe."""

    @abstractmethod
    def question(self, number: int, stirred: bool = False) -> Question:
        """Unless `stirred`, nothing moves and every command is zero."""

    @abstractmethod
    def judge(self, question: Any, reply: Any) -> None:
        """Note whether the reply has the shape that the question calls for."""

    @abstractmethod
    def outcome(self, reply: Any) -> Any:
        """The part of a reply that acting on its question produced."""

    def uses(self, number: int) -> bool:
        return True


def is_count(value: Any) -> bool:
    return type(value) is int and value >= 0
