"""The flight software as its host sees it: `step(sensors)` gives commands and telemetry."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from pydantic import ValidationError

from fsw import cycle
from fsw.custom_estimator import CustomEstimator
from fsw.custom_law import CustomLaw, Law
from fsw.devices.signals import Signal
from fsw.devices.vehicle import Vehicle
from fsw.events import drain
from fsw.interface.frames import Mode
from fsw.interface.layout import layout_of
from fsw.models.sky import SkyKeeper
from fsw.monitoring.monitors import restore_devices
from fsw.runtime.compiled import bind
from fsw.sequencing.modes import POINTING
from fsw.settings import FlightSettings
from fsw.telecommands import Telecommand, carry_out, missing_hardware, refusal
from fsw.tuning import TUNABLE


class FlightSoftware:
    """Fill `sensors`, call `step`, and read `commands` and `telemetry`.

    It has no clock, no I/O and no random numbers: the same inputs give the same bytes.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        settings: FlightSettings,
        rate_hz: float,
        law: Law | None = None,
        estimator: Law | None = None,
        added: dict[str, list[Signal]] | None = None,
    ) -> None:
        self._vehicle, self._settings = vehicle, settings
        self.layout = layout = layout_of(vehicle, added)
        self._keeper = SkyKeeper(vehicle.epoch, vehicle.orbit, vehicle.uniform_field)
        self._flight = flight = cycle.build_flight(
            vehicle, layout, settings, rate_hz, self._keeper.sky
        )
        self._step = bind(cycle.step, flight, ("fsw",))
        self.sensors, self.commands = flight.sensors, flight.commands
        self.telemetry = flight.telemetry
        self._time, self._lag_ticks = flight.sensors.values.item, flight.monitors.lag_ticks
        self._titles = [unit.title for unit in layout.units]
        own = {
            f"{frame.prefix}.{signal.name}": frame.view(signal.name)
            for frame in (self.sensors, self.commands, self.telemetry)
            for signal in (added or {}).get(frame.prefix, [])
        }
        self._estimator = None
        if estimator and (plugin := settings.own_estimator):
            its = {name: own.pop(name) for name in (f"fsw.{each}" for each in plugin.signals)}
            self._estimator = CustomEstimator(estimator, layout, (self.sensors, self.commands), its)
        self._law = CustomLaw(law, settings.law.modes, own) if law and settings.law else None

        mode, modes = Mode[settings.mode.upper()], flight.sequencer.modes
        if mode in POINTING:
            flight.controller.guidance.goal, mode = mode, Mode.ACQUISITION
        modes.commanded, modes.commanded_mode = True, mode

    def step(self, telecommands: Iterable[Any] = (), lag_ticks: int = 1) -> list[tuple[str, str]]:
        """Run one tick. Returns the name and text of each event.

        `lag_ticks` is the age of the newest command that the actuators are known to have had.
        """
        if lag_ticks != self._lag_ticks:
            self._flight.monitors.lag_ticks = self._lag_ticks = min(max(lag_ticks, 0), 2**31)
        events = [self._obey(table) for table in telecommands] if telecommands else []
        self._keeper.cover(self._time(0))
        if self._estimator:
            self._look_and_consult(self._estimator)
        if self._law:
            self._decide_and_consult(self._law)
        if self._step():
            events.extend(drain(self._flight.events, self._titles))
        return events

    def _look_and_consult(self, estimator: CustomEstimator) -> None:
        flight = self._flight
        flight.part = cycle.Part.LOOK
        self._step()
        estimator.consult(flight.sky, flight.estimator.substitute)
        flight.part = cycle.Part.WHOLE

    def _decide_and_consult(self, law: CustomLaw) -> None:
        flight, controller = self._flight, self._flight.controller
        flight.part = cycle.Part.DECIDE
        self._step()
        mode, belief = flight.sequencer.modes.mode.name.lower(), flight.estimator.belief
        law.consult(
            mode, belief, flight.sky, controller.guidance, flight.actuators, controller.demand
        )
        flight.part = cycle.Part.ACT

    def _obey(self, table: Any) -> tuple[str, str]:
        flight, controller = self._flight, self._flight.controller
        try:
            order = Telecommand.model_validate(table)
        except ValidationError as error:
            return "telecommand_refused", f"malformed: {error.errors()[0]['msg']}"
        reason = missing_hardware(order, self._vehicle, self._settings)
        if reason := reason or refusal(order, flight.actuators, controller.guidance.goal):
            return "telecommand_refused", f"{order.describe()}: {reason}"
        for key, value in (order.set or {}).items():
            owner, _, name = TUNABLE[key].field.rpartition(".")
            setattr(attrgetter(owner)(flight), name, TUNABLE[key].convert(value))
        if order.restore:
            restore_devices(flight.monitors, flight.actuators, flight.estimator.torques)
        carry_out(order, flight.sequencer.modes, controller, flight.actuators)
        return "telecommand", order.describe()
