"""What all flight software that the bench hosts has in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from fsw.interface.frames import Commands, Sensors, Telemetry
from fsw.interface.layout import layout_of
from hil.formats.scenario.schema import Scenario

Events = list[tuple[str, str]]
LONGEST_EVENT_NAME = 60
MOST_EVENTS = 100  # On a tick, in case they never stop.


class Guest(ABC):
    """It has the face of `FlightSoftware`.

    A mistake that its constructor finds is `BadInput`. From `start` on, one is `Aborted`, and
    leaves a log.
    """

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.computer
        self.scenario, self.settings = scenario, scenario.computer
        self.layout = layout = layout_of(scenario)
        self.sensors, self.commands = Sensors.of(layout), Commands.of(layout)
        self.telemetry = Telemetry.of(layout)
        self.about: dict[str, Any] = {}  # For its welcome.
        self._started = False

    def step(self, telecommands: Sequence[Any] = (), lag_ticks: int = 1) -> Events:
        """No output outlives its tick: a command that is not given is zero."""
        if not self._started:
            self._started = True
            self.start()
        self.note_delivery(lag_ticks)
        self.commands.values[:], self.telemetry.values[:] = 0.0, math.nan
        return [(name[:LONGEST_EVENT_NAME], text) for name, text in self.fly(telecommands)]

    @abstractmethod
    def start(self) -> None:
        """Called once, with the first sensor frame in place."""

    def note_delivery(self, lag_ticks: int) -> None:  # noqa: B027 (most have no use for it)
        """Called before each tick, while `commands` holds those that last acted."""

    @abstractmethod
    def fly(self, telecommands: Sequence[Any]) -> Events:
        """Read `sensors`, and write `commands` and `telemetry`."""

    def close(self) -> None:  # noqa: B027 (most hold nothing)
        """Called when its run is over, unless its process is killed first."""
