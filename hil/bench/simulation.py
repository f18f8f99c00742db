"""The simulated world: the plant, the telecommands sent with its frames, and the scoring."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from fsw.interface.frames import CORE_TELEMETRY_BYTES, whole_telemetry
from fsw.interface.messages import CommandMessage, Replies, SensorMessage, build
from hil.base.errors import Aborted
from hil.bench.boards import drive_boards, sample_boards
from hil.bench.computers.briefing import Briefing
from hil.bench.express import Express
from hil.bench.plugins import DeviceModels
from hil.bench.scoring.scorer import Scorer
from hil.bench.wiring import Rig
from hil.formats.scenario.orders import Order, ScheduledTelecommand
from hil.formats.scenario.schema import Scenario
from plant.faults import Fault
from plant.simulator import Diverged, Plant, tick_at

_TELECOMMANDS_PER_MESSAGE = 20


class Simulation:
    def __init__(self, scenario: Scenario, rig: Rig, cleanup: ExitStack) -> None:
        self._scenario, self._journal = scenario, rig.journal
        self._boards, self._monitor = rig.boards, rig.monitor
        self.plant = plant = Plant(scenario)
        health = rig.monitor.values if rig.monitor else None
        self.scorer = Scorer(scenario, plant.sensors, plant.commands, plant.truth, health)
        self._models = DeviceModels(scenario, plant, cleanup) if scenario.devices else None
        self._briefing = Briefing(scenario, plant.sensors) if scenario.computer else None
        self.events = rig.journal.waiting
        self._sensors, self._commands = plant.sensors.values, plant.commands.values.data.cast("B")
        self._telemetry = self.scorer.telemetry.values.data.cast("B")
        self._truth, self._errors = plant.truth.values, self.scorer.errors.values
        self._score, self._telemetry_bytes, self._health = (
            self.scorer.update,
            len(self._telemetry),
            b"",
        )
        self._link_health = rig.session.peer.health
        self._held = self._safe = bytes(len(self._commands))
        self._hold_ticks = tick_at(scenario.link.hold_s(scenario.rate_hz), scenario.rate_hz)
        self._acknowledged, self._fresh, self._made_safe = -1, True, False
        self._queued: deque[list[Any]] = deque()
        self._unacknowledged: list[list[Any]] = []
        self._first_sent: dict[int, int] = {}
        self._telecommands = 0
        self.express: Express | None = None

    def advance(self) -> Iterator[float]:
        scenario, plant, journal = self._scenario, self.plant, self._journal
        timed: list[ScheduledTelecommand | Fault] = [*scenario.telecommands, *scenario.faults]
        timed.sort(key=lambda item: item.at_s)
        rate_hz = scenario.rate_hz
        ticks = scenario.ticks
        timed = [item for item in timed if item.at_s * rate_hz < ticks]  # Others may overflow.
        agenda = deque((tick_at(item.at_s, rate_hz), item) for item in timed)
        while plant.tick + 1 < ticks:
            try:
                if not self._fly_express(min(agenda[0][0], ticks) if agenda else ticks):
                    plant.step()
            except Diverged as error:
                raise Aborted(str(error)) from None
            journal.tick = tick = plant.tick
            while agenda and agenda[0][0] <= tick:
                item = agenda.popleft()[1]
                if isinstance(item, Fault):
                    self.inject(item)
                else:
                    self.send(item)
            yield tick / rate_hz

    def sense(self) -> SensorMessage:
        plant = self.plant
        if self._boards:
            sample_boards(self._boards, plant)
        if self._models is not None:
            self._models.sense()
        for corruption in plant.corruptions:
            corruption.apply(self._sensors)
        if self._briefing:
            self._briefing.update()
        while self._queued and len(self._unacknowledged) < _TELECOMMANDS_PER_MESSAGE:
            self._unacknowledged = [*self._unacknowledged, order := self._queued.popleft()]
            self._first_sent[order[0]] = plant.tick
        items = (plant.tick, self._acknowledged, self._sensors.tobytes(), self._unacknowledged, b"")
        return build(SensorMessage, items)

    def actuate(self, replies: Replies) -> None:
        for reply in replies:
            self._obey(reply)
        if self._acknowledged != self.plant.tick or not self._fresh:
            self._hold()
        if self._boards or self._models is not None:
            self._drive_hardware()
        if self._monitor:
            self._health = self._monitor.sample(self._made_safe)
        if not self._score():
            self._refuse_commands()

    def truth(self) -> bytes:
        return self._truth.tobytes() + self._errors.tobytes() + self._health

    def stop(self) -> str:
        """Leave the user's devices safe. Returns what went wrong in that, if anything."""
        return "" if self._models is None else self._models.shut_down()

    def inject(self, fault: Fault, live: bool = False) -> None:
        self.plant.inject(fault)
        self.scorer.blame.note_fault(fault)
        if live:
            self._journal.note("operator", "command", f"fault in {fault.describe()}")
        self._journal.note("plant", "fault", fault.describe())

    def send(self, order: Order, live: bool = False) -> int:
        """Queue a telecommand, and return its number. One that raises is not logged or queued."""
        table, text = order.as_table(), order.describe()
        self.scorer.command(order, self.plant.tick / self._scenario.rate_hz)
        if self._briefing:
            self._briefing.command(order)
        if live:
            self._journal.note("operator", "command", text)
        if self._briefing:
            self._journal.note("operator", "telecommand", text)
        self._queued.append([self._telecommands, table])
        self._telecommands += 1
        return self._telecommands - 1

    def is_delivered(self, number: int) -> bool:
        return all(waiting != number for waiting, _ in (*self._queued, *self._unacknowledged))

    def _fly_express(self, busy_tick: int) -> bool:
        plant = self.plant
        if not self.express or plant.tick < 0 or plant.corruptions:
            return False
        if self._queued or self._unacknowledged or not self.express.fly(busy_tick - 1):
            return False
        self._acknowledged = plant.tick - 1
        return True

    def _drive_hardware(self) -> None:
        if not math.isfinite(self.plant.commands.values.sum()):
            self._refuse_commands()
        drive_boards(self._boards, self.plant)
        if self._models is not None:
            self._models.actuate()

    def _hold(self) -> None:
        """Without this tick's command, keep the last one until it is too old to be safe."""
        age = self.plant.tick - self._acknowledged
        self.scorer.score.fresh = self._fresh = age == 0
        if self._made_safe != (age > self._hold_ticks):
            self._made_safe = not self._made_safe
            if self._made_safe:
                self._journal.note("link", "made_safe", f"no command for {age} ticks")
            else:
                self._journal.note("link", "commands_resumed", "commands arrive again")
        self._commands[:] = self._safe if self._made_safe else self._held

    def _obey(self, reply: CommandMessage) -> None:
        tick, commands, telemetry, events, _, _, _ = reply
        try:
            self._commands[:] = self._held = commands
        except ValueError:
            raise Aborted(
                f"tick {tick}: the flight computer sent {len(commands)} bytes of commands, "
                f"not {len(self._commands)}"
            ) from None
        if len(telemetry) == self._telemetry_bytes:
            self._telemetry[:] = telemetry
        else:
            self._telemetry[:] = whole_telemetry(telemetry, self._telemetry_bytes)
        if events or len(telemetry) not in (CORE_TELEMETRY_BYTES, self._telemetry_bytes):
            self._note_news(reply)
        self._acknowledged = tick
        while self._unacknowledged and self._first_sent[self._unacknowledged[0][0]] <= tick:
            del self._first_sent[self._unacknowledged[0][0]]
            self._unacknowledged = self._unacknowledged[1:]  # The message still holds the old list.

    def _note_news(self, reply: CommandMessage) -> None:
        journal, before = self._journal, self._journal.malformed
        if len(reply.telemetry) not in (0, CORE_TELEMETRY_BYTES, self._telemetry_bytes):
            sizes = f"{len(reply.telemetry)} bytes of telemetry, not {self._telemetry_bytes}"
            journal.note_malformed("telemetry", sizes)
        heard = len(journal.history)
        journal.note_reported(reply, self._acknowledged, reply.tick / self._scenario.rate_hz)
        self.scorer.hear(journal.history[heard:])
        self._link_health.damaged += journal.malformed > before

    def _refuse_commands(self) -> None:
        tick = self._acknowledged
        raise Aborted(f"tick {tick}: the flight computer sent a NaN or infinite command")
