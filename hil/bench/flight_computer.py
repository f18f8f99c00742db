"""The flight software's end of the protocol."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from fsw.interface.frames import CORE_TELEMETRY_BYTES, whole_every
from fsw.interface.handshake import disagreement, identity, version_for
from fsw.interface.messages import (
    Bye,
    CommandMessage,
    Hello,
    Message,
    Restarted,
    SensorMessage,
    Welcome,
    build,
)
from fsw.software import FlightSoftware
from hil.base.errors import Aborted, BadInput
from hil.base.versions import version
from hil.bench.computers.fmu.host import Fmu
from hil.bench.computers.guest import Guest
from hil.bench.computers.library import Library
from hil.bench.computers.python_class import PythonClass
from hil.bench.plugins import load_estimator, load_law
from hil.bench.preparing import LONGEST_EVENT_TEXT
from hil.formats.scenario.schema import Scenario
from hil.links.clocks import undisturbed
from hil.links.eager import Eager
from hil.links.health import Health
from hil.links.opening import open_link
from hil.links.ports import is_serial
from hil.links.transport import Coded, Link

_HOSTS: dict[str, type[Guest]] = {"library": Library, "fmu": Fmu, "class": PythonClass}
_POLL_S = 0.2
# These keep a reply within one serial frame, however long the plant goes without hearing it.
_MOST_EVENTS, _MOST_SKIPS = 20, 150


def _software_for(scenario: Scenario) -> FlightSoftware | Guest:
    if not (computer := scenario.computer):
        vehicle, plugins = scenario.flight_vehicle(), (load_law(scenario), load_estimator(scenario))
        return FlightSoftware(
            vehicle, scenario.fsw, scenario.rate_hz, *plugins, scenario.added_signals()
        )
    if computer.kind not in _HOSTS:
        raise BadInput("computer: only a library, an FMU or a class can be hosted")
    return _HOSTS[computer.kind](scenario)


class FlightComputer:
    """Steps the flight software once for each new sensor message, however often that arrives."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.health = Health()
        self.plant: dict[str, Any] | None = None  # What its hello said.
        self.mismatch = ""
        self.farewell: Bye | None = None
        self.is_timed = False
        self.boot()

    def boot(self) -> None:
        """Start the flight software from nothing."""
        self.software = software = _software_for(self._scenario)
        self._sensors = software.sensors.values.data.cast("B")
        self._commands, self._telemetry = software.commands.values, software.telemetry.values
        self._core = self._telemetry[: CORE_TELEMETRY_BYTES // 8]
        self._sensor_bytes, self._whole_every = len(self._sensors), whole_every(software.layout)
        self._reply: CommandMessage | None = None
        self.tick = self._started = self._telecommand = -1
        self._events: list[list[Any]] = []
        self._skipped: list[list[int]] = []

    def close(self) -> None:
        if isinstance(self.software, Guest):
            self.software.close()

    def is_quiet_before(self, tick: int) -> bool:
        """Whether it has stepped every earlier tick, and has nothing left to report of them."""
        has_news = self._events or self._skipped or self.is_timed
        return (self._started, self.tick) == (0, tick - 1) and not has_news

    def answer(self, message: Message) -> Message | None:
        if type(message) is not SensorMessage:
            return self._answer_other(message)
        tick, acknowledged, sensors, telecommands, applied = message
        if self.plant is None or len(sensors) != self._sensor_bytes or tick <= self.tick:
            return self._answer_unusable(message)

        began = time.perf_counter() if self.is_timed else 0.0
        self._sensors[:] = sensors
        if applied and len(applied) == self._commands.nbytes:
            self._commands.data.cast("B")[:] = applied
        elif applied:
            self.health.reject("applied commands of the wrong length")
        orders = self._new_orders(telecommands) if telecommands else ()
        events = self.software.step(orders, tick - acknowledged)
        if events or self._events:
            self._queue_events(tick, acknowledged, events)
        if tick != self.tick + 1 or self._skipped or self._started < 0:
            self._note_skips(tick, acknowledged)
        status = self.health.status(time.perf_counter() - began) if self.is_timed else []
        sent = self._core if (tick + 1) % self._whole_every else self._telemetry
        commands, telemetry = self._commands.tobytes(), sent.tobytes()
        items = (tick, commands, telemetry, self._events, self._started, self._skipped, status)
        self.tick, self._reply = tick, build(CommandMessage, items)
        return self._reply

    def _answer_unusable(self, message: SensorMessage) -> Message | None:
        if self.plant is None:
            return Restarted()
        if len(message.sensors) != self._sensor_bytes:
            self.health.reject("sensors of the wrong length")
        elif message.tick < self.tick:
            self.health.stale += 1
        else:
            self.health.repeated += 1
            return self._reply
        return None

    def _answer_other(self, message: Message) -> Welcome | None:
        if type(message) is not Hello:
            if type(message) is not Bye:
                self.health.reject("a message that is not for a flight computer")
            elif self.plant is None:  # The end of a run that this computer was never in.
                self.health.stale += 1
            else:
                self.farewell = message
            return None
        about: dict[str, Any] = {"name": f"gyrostat {version('gyrostat')}"}
        about |= {"status": self.health.status(0.0)}
        about |= identity(self.software.layout, self._scenario.rate_hz)
        about |= {"told": told} if (told := self.software.layout.told) else {}
        about |= self.software.about if isinstance(self.software, Guest) else {}
        welcome = Welcome(version_for(self.software.layout), about)
        if not message.about.get("probe"):
            if self.plant and self.plant.get("run") != message.about.get("run"):
                self.close()
                self.boot()
            self.plant, self.mismatch = message.about, disagreement(welcome, message)
            self.is_timed = bool(message.about.get("status"))
            self._telemetry = self.software.telemetry.values
            if message.about.get("telemetry") != len(self._telemetry):
                self._telemetry = self._core
        return welcome

    def _note_skips(self, tick: int, acknowledged: int) -> None:
        if self._started < 0:
            self._started = tick
            return
        self._skipped = [run for run in self._skipped[-_MOST_SKIPS:] if run[1] > acknowledged]
        if tick > self.tick + 1:
            self._skipped.append([self.tick + 1, tick - 1])

    def _queue_events(self, tick: int, acknowledged: int, new: list[tuple[str, str]]) -> None:
        events = [event for event in self._events if event[0] > acknowledged]
        events += [[tick, name, text[:LONGEST_EVENT_TEXT]] for name, text in new]
        if (excess := len(events) - _MOST_EVENTS) > 0:
            events[: excess + 1] = [[events[excess][0], "events_dropped", "too many were waiting"]]
        self._events = events

    def _new_orders(self, telecommands: Any) -> list[Any]:
        orders = []
        for item in telecommands:
            match item:
                case [int(number), table]:
                    if number > self._telecommand:
                        self._telecommand = number
                        orders.append(table)
                case _:
                    self.health.reject("a telecommand without a number")
        return orders


def serve(
    scenario: Scenario, endpoint: str, tell_parent: Callable[[], None] | None = None
) -> FlightComputer:
    """Answer the plant until it says goodbye. As its child, say when ready, and never give up."""
    computer, patient = FlightComputer(scenario), bool(tell_parent)
    if tell_parent:
        tell_parent()
    transport, _ = open_link(endpoint, is_serial(endpoint), scenario.link, computer.health)
    link = Coded(transport, computer.health)
    untimed: Link = link if is_serial(endpoint) else Eager(link)
    with closing(computer), closing(transport), undisturbed():
        try:
            while computer.farewell is None:
                if (message := (link if computer.is_timed else untimed).receive(_POLL_S)) is None:
                    message = _await(computer, link, scenario, patient)
                if (reply := computer.answer(message)) is not None:
                    link.send(reply)
                if computer.mismatch:
                    raise BadInput(f"the plant does not match: {computer.mismatch}")
        except (KeyboardInterrupt, Aborted) as error:
            link.send(Bye(str(error)[:500] or "interrupted"))
            raise
    if computer.farewell.reason:
        raise Aborted(f"the plant stopped: {computer.farewell.reason}")
    return computer


def _await(computer: FlightComputer, link: Link, scenario: Scenario, patient: bool) -> Message:
    patience_s = scenario.link.connect_timeout_s
    if computer.plant is not None and computer.tick >= 0:
        told_s = computer.plant.get("timeout_s")
        patience_s = told_s if isinstance(told_s, int | float) else scenario.link.patience_s(True)
    deadline = time.monotonic() + patience_s - _POLL_S
    health, before = computer.health, computer.health.drops()
    health.notes.clear()
    while patient or time.monotonic() < deadline:
        if (message := link.receive(_POLL_S)) is not None:
            return message
    why = health.explain_silence(before, health.notes)
    if computer.plant is None:
        raise Aborted(f"no plant called in {patience_s:g} s{why}")
    raise Aborted(f"the plant fell silent after tick {computer.tick}{why}")
