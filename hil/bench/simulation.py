"""The simulated world: the plant, the telecommands sent with its frames, and the scoring."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

from fsw.interface.messages import CommandMessage, SensorMessage, encode
from hil.errors import Aborted
from hil.links.session import Reply
from hil.scenario.schema import Scenario, ScheduledTelecommand
from hil.scoring.scorer import Scorer
from plant.faults import Fault
from plant.simulator import Diverged, Plant, tick_at


class Simulation:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._plant = plant = Plant(scenario)
        self.scorer = Scorer(scenario, plant)
        self._commands = plant.commands.values.data.cast("B")
        self._telemetry = self.scorer.telemetry.values.data.cast("B")
        self._truth, self._errors = plant.truth.values, self.scorer.errors.values
        self._acknowledged = -1
        self._unacknowledged: list[list[Any]] = []
        self._telecommands_sent = 0
        self.events: list[dict[str, Any]] = []
        self.history: list[dict[str, Any]] = []

    def sense(self) -> Iterator[tuple[int, float, bytes]]:
        scenario, plant, sensors = self._scenario, self._plant, self._plant.sensors.values
        timed: list[ScheduledTelecommand | Fault] = [*scenario.telecommands, *scenario.faults]
        agenda = deque(sorted(timed, key=lambda item: item.at_s))
        for tick in range(scenario.ticks):
            try:
                plant.step()
            except Diverged as error:
                raise Aborted(str(error)) from None
            while agenda and tick_at(agenda[0].at_s, scenario.rate_hz) <= tick:
                self._carry_out(agenda.popleft())
            message = SensorMessage(
                tick, self._acknowledged, sensors.tobytes(), self._unacknowledged
            )
            yield tick, tick / scenario.rate_hz, encode(message)

    def actuate(self, replies: list[Reply]) -> bytes:
        for _, reply in replies:
            self._obey(reply)
        self.scorer.update()
        return self._truth.tobytes() + self._errors.tobytes()

    def _carry_out(self, item: ScheduledTelecommand | Fault) -> None:
        if isinstance(item, Fault):
            self._plant.inject(item)
            self._log(self._plant.tick, "plant", "fault", item.describe())
        else:
            table = item.model_dump(exclude={"at_s"}, exclude_none=True)
            self._unacknowledged.append([self._telecommands_sent, table])
            self._telecommands_sent += 1

    def _obey(self, reply: CommandMessage) -> None:
        if len(reply.commands) != len(self._commands):
            raise Aborted(
                f"tick {reply.tick}: the flight computer sent {len(reply.commands)} bytes of "
                f"commands, not {len(self._commands)}"
            )
        self._commands[:] = reply.commands
        if not math.isfinite(sum(self._plant.commands.values.tolist())):
            raise Aborted(f"tick {reply.tick}: the flight computer sent a NaN or infinite command")
        if len(reply.telemetry) == len(self._telemetry):
            self._telemetry[:] = reply.telemetry
        for event in reply.events:
            match event:
                case [int(tick), str(name), str(text)] if self._acknowledged < tick <= reply.tick:
                    self._log(tick, "fsw", name, text)
        self._acknowledged = reply.tick
        self._unacknowledged.clear()

    def _log(self, tick: int, source: str, name: str, text: str) -> None:
        t_s = tick / self._scenario.rate_hz
        event = {"tick": tick, "t_s": t_s, "source": source, "name": name, "text": text}
        self.events.append(event)
        self.history.append(event)
