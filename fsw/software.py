"""The flight software as its host sees it: `step(sensors)` gives commands and telemetry."""

from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

from fsw import cycle
from fsw.custom_law import Law, consult
from fsw.events import drain
from fsw.interface.frames import Mode
from fsw.interface.layout import layout_of
from fsw.models.compiled import bind
from fsw.models.hardware.vehicle import Vehicle
from fsw.models.sky import SkyKeeper
from fsw.sequencing.modes import POINTING
from fsw.settings import FlightSettings
from fsw.state import Part, build_flight
from fsw.telecommands import Telecommand, carry_out, refusal


class FlightSoftware:
    """Fill `sensors`, call `step`, and read `commands` and `telemetry`.

    It has no clock, no I/O and no random numbers: the same inputs give the same bytes.
    """

    def __init__(
        self, vehicle: Vehicle, settings: FlightSettings, rate_hz: float, law: Law | None = None
    ) -> None:
        self._law = law
        self._vehicle, self._settings = vehicle, settings
        self._keeper = SkyKeeper(vehicle.epoch, vehicle.orbit, vehicle.uniform_field)
        self._flight = flight = build_flight(vehicle, settings, rate_hz, self._keeper.sky)
        self._step = bind(cycle.step, flight, ("fsw",))
        self.layout = layout_of(vehicle)
        self.sensors, self.commands = flight.sensors, flight.commands
        self.telemetry = flight.telemetry
        self._time, self._lag_ticks = flight.sensors.values.item, flight.lag_ticks

        mode = Mode[settings.mode.upper()]
        if mode in POINTING:
            flight.guidance.goal, mode = mode, Mode.ACQUISITION
        flight.modes.commanded, flight.modes.commanded_mode = True, mode

    def step(self, telecommands: Iterable[Any] = (), lag_ticks: int = 1) -> list[tuple[str, str]]:
        """Run one tick. Returns the name and text of each event.

        `lag_ticks` is the age of the newest command that the actuators are known to have had.
        """
        if lag_ticks != self._lag_ticks:
            self._flight.lag_ticks = self._lag_ticks = min(max(lag_ticks, 0), 2**31)
        events = [self._obey(table) for table in telecommands] if telecommands else []
        self._keeper.cover(self._time(0))
        if self._law and self._settings.law:
            self._flight.part = Part.DECIDE
            self._step()
            consult(self._law, self._settings.law.modes, self._flight)
            self._flight.part = Part.ACT
        if self._step():
            events.extend(drain(self._flight.events))
        return events

    def _obey(self, table: Any) -> tuple[str, str]:
        try:
            order = Telecommand.model_validate(table)
        except ValidationError as error:
            return "telecommand_refused", f"malformed: {error.errors()[0]['msg']}"
        if reason := refusal(order, self._flight, self._vehicle, self._settings):
            return "telecommand_refused", f"{order.describe()}: {reason}"
        carry_out(order, self._flight)
        return "telecommand", order.describe()
