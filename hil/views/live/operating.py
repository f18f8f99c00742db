"""Takes an operator's commands between ticks: each is validated, logged and acknowledged."""

import math
import re
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

from pydantic import Field, ValidationError, model_validator

from fsw.models.settings import Section
from hil.bench.simulation import Simulation
from hil.bench.wiring import Rig
from hil.formats.scenario.diagnosis import diagnose
from hil.formats.scenario.orders import Order
from hil.formats.scenario.schema import Scenario
from hil.formats.scenario.tables import join_key
from hil.links.clocks import WallClock
from hil.views.live.publisher import Publisher
from hil.views.live.requests import Answer, Inlet
from plant.faults import Fault

_COMMANDS_PER_TICK = 4
_PAUSED_POLL_MS, _SHARED_POLL_MS, _KEEP_ALIVE_S = 500, 20, 0.25
_DELIVERY_S = 2.0
_ANSWERS = ("telecommand", "telecommand_refused")


class Command(Section):
    telecommand: Order | None = None
    fault: Fault | None = None
    pause: bool | None = None
    step: int | None = Field(None, ge=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError(f"give exactly one of {', '.join(Command.model_fields)}")
        return self


class _InFlight(NamedTuple):
    """A telecommand that the flight software has yet to answer."""

    sender: Answer
    number: int
    text: str
    caveat: str
    events_before: int
    taken_at: float


class Operated:
    """A simulation that listens. A command takes effect on the tick that is about to be sensed."""

    def __init__(
        self,
        scenario: Scenario,
        world: Simulation,
        rig: Rig,
        inlets: Sequence[Inlet],
        publisher: Publisher,
    ) -> None:
        self._scenario, self._world, self._rig = scenario, world, rig
        self._inlets, self._publisher = inlets, publisher
        self._paused_poll_ms = _SHARED_POLL_MS if len(inlets) > 1 else _PAUSED_POLL_MS
        self.sense, self.actuate, self.truth = world.sense, world.actuate, world.truth
        self.events = world.events
        self.ticks_allowed = math.inf
        self._in_flight: list[_InFlight] = []
        self._events_claimed = 0
        self._keep_alive_at = 0.0

    def advance(self) -> Iterator[float]:
        for t_s in self._world.advance():
            for _ in range(_COMMANDS_PER_TICK):
                if not self._serve(0):
                    break
            while not self.ticks_allowed:
                self._conclude()
                self._publisher.publish("status", {"state": "paused"})
                self._serve(self._paused_poll_ms)
                self._keep_alive()
            self.ticks_allowed -= 1
            yield t_s
            self._conclude()

    def _keep_alive(self) -> None:
        """By the clock, so that a stream of commands cannot starve the flight computer.

        Boards are left alone: they need no reassurance, and some take any greeting for the first.
        """
        if not self.ticks_allowed and time.monotonic() >= self._keep_alive_at:
            self._keep_alive_at = time.monotonic() + _KEEP_ALIVE_S
            self._rig.session.keep_alive()

    def _serve(self, wait_ms: int) -> bool:
        for inlet in self._inlets:
            if request := inlet.take(wait_ms):
                try:
                    text = self._obey(request.answer, self._validated(request.read()))
                except (ValueError, ArithmeticError) as error:
                    self._answer(request.answer, False, str(error))
                else:
                    if text:
                        self._answer(request.answer, True, text)
                return True
        return False

    def _validated(self, command: Any) -> Command:
        try:
            if isinstance(command, dict) and (order := command.get("telecommand")):
                command["telecommand"] = self._scenario.own_keys_gathered(order)
            return Command.model_validate(command)
        except ValidationError as error:
            declared = computer.telecommands if (computer := self._scenario.computer) else ()
            path, message = diagnose(error, Command, own_orders=declared)
            raise ValueError(f"{join_key(path) or 'command'}: {message}") from None
        except (TypeError, KeyError, RecursionError):
            raise ValueError("not a command") from None

    def _obey(self, sender: Answer, command: Command) -> str:
        """Returns the acknowledgement, or nothing if that waits for the flight software."""
        scenario, journal = self._scenario, self._rig.journal
        if order := command.telecommand:
            _refuse(scenario.objection_to(order))
            text, caveat = order.describe(), _caveat(order) if scenario.computer else ""
            number = self._world.send(order, live=True)
            if self.ticks_allowed:
                events, now = len(journal.history), time.monotonic()
                self._in_flight.append(_InFlight(sender, number, text, caveat, events, now))
                return ""
            text += f": queued for the next tick{caveat}"
        elif fault := command.fault:
            _refuse(
                "fault.at_s: a live fault begins at once"
                if fault.at_s
                else fault.missing_from(scenario)
            )
            text = f"fault in {fault.describe()}"
            self._world.inject(fault, live=True)
        else:
            paced = isinstance(self._rig.clock, WallClock)
            _refuse("a run in real time cannot pause or step" if paced else "")
            self.ticks_allowed = command.step or (0 if command.pause else math.inf)
            text = (
                f"step {command.step}" if command.step else "pause" if command.pause else "resume"
            )
            journal.note("operator", "command", text)
            self._publisher.publish("status", {"state": "running"})
        return text

    def _conclude(self) -> None:
        """Answer for the telecommands that have arrived, or are too slow to wait for."""
        while self._in_flight:
            sent = self._in_flight[0]
            if self._world.is_delivered(sent.number):
                self._answer(sent.sender, *self._verdict(sent))
            elif time.monotonic() - sent.taken_at > _DELIVERY_S:
                text = f"{sent.text}: queued until the flight computer answers{sent.caveat}"
                self._answer(sent.sender, True, text)
            else:
                return
            del self._in_flight[0]

    def _verdict(self, sent: _InFlight) -> tuple[bool, str]:
        """Answers come in order, and one tick's commands can be the same or begin alike."""
        history, its_own = self._rig.journal.history, re.escape(sent.text) + r"(?![\w,]|\.\d)"
        for place in range(max(sent.events_before, self._events_claimed), len(history)):
            event = history[place]
            is_answer = event["source"] == "fsw" and event["name"] in _ANSWERS
            if is_answer and re.match(its_own, event["text"]):
                self._events_claimed = place + 1
                if event["name"] == "telecommand_refused":
                    return False, event["text"]
                break
        return True, sent.text + sent.caveat

    def _answer(self, sender: Answer, accepted: bool, text: str) -> None:
        sender(accepted, self._rig.journal.tick, text)


def _caveat(order: Order) -> str:
    keys = ", ".join(order.only_passed_on())
    return keys and f" ({keys}: only passed on to your computer, which may ignore it)"


def _refuse(reason: str) -> None:
    if reason:
        raise ValueError(reason)
