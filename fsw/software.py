"""The flight software as its host sees it: `step(sensors)` gives commands and telemetry."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fsw import cycle
from fsw.custom_estimator import CustomEstimator
from fsw.custom_law import CustomLaw, Law
from fsw.devices.signals import Signal
from fsw.devices.vehicle import Vehicle
from fsw.event_words import drain, glossary
from fsw.interface.frames import Mode
from fsw.interface.layout import Layout, layout_of
from fsw.models.sky import Sky, SkyKeeper
from fsw.onboard_orbit import ONBOARD_KNOT_S
from fsw.orders import REFUSALS, Refusal
from fsw.runtime.compiled import bind
from fsw.sequencing.modes import POINTING
from fsw.settings import FlightSettings
from fsw.telecommands import inbox_for, prepare


def sky_keeper(vehicle: Vehicle) -> SkyKeeper:
    return SkyKeeper(vehicle.epoch, vehicle.orbit, vehicle.uniform_field, ONBOARD_KNOT_S)


def new_flight(
    vehicle: Vehicle, layout: Layout, settings: FlightSettings, rate_hz: float, sky: Sky
) -> cycle.Flight:
    """The state before the first tick."""
    inbox = inbox_for(vehicle, settings)
    flight = cycle.build_flight(vehicle, layout, settings, rate_hz, sky, inbox)
    mode, modes = Mode[settings.mode.upper()], flight.sequencer.modes
    if mode in POINTING:
        flight.controller.guidance.goal, mode = mode, Mode.ACQUISITION
    modes.commanded, modes.commanded_mode = True, mode
    return flight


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
        self._vehicle, self._settings, self._rate_hz = vehicle, settings, rate_hz
        self.stepped = False  # The coming tick's `kernel` has been called from elsewhere.
        self.layout = layout = layout_of(vehicle, added)
        self._keeper = sky_keeper(vehicle)
        self._flight = flight = new_flight(vehicle, layout, settings, rate_hz, self._keeper.sky)
        self.kernel = bind(cycle.step, flight, ("fsw",))
        self.sensors, self.commands = flight.sensors, flight.commands
        self.telemetry, self.reporting = flight.telemetry, flight.reporting
        self._time, self._lag_ticks = flight.sensors.values.item, flight.monitors.lag_ticks
        self._words = glossary([unit.title for unit in layout.units])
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

    def step(self, telecommands: Iterable[Any] = (), lag_ticks: int = 1) -> list[tuple[str, str]]:
        """Run one tick. Returns the name and text of each event.

        `lag_ticks` is the age of the newest command that the actuators are known to have had.
        """
        if lag_ticks != self._lag_ticks:
            self._flight.monitors.lag_ticks = self._lag_ticks = min(max(lag_ticks, 0), 2**31)
        events = []
        for table in telecommands:
            events.append(prepare(table, self._vehicle, self._settings).send(self._obey))
        self._keeper.cover(self._time(0))
        if self._estimator:
            self._look_and_consult(self._estimator)
        if self._law:
            self._decide_and_consult(self._law)
        if self.stepped or self.kernel():
            events.extend(drain(self._flight.events, self._words))
            self.stepped = False
        return events

    def last_free_tick(self) -> float:
        """As far as `kernel` alone can take it, if there are no telecommands."""
        if self._law or self._estimator or self._lag_ticks != 1:
            return -1
        return self._keeper.ticks_covered(self._rate_hz)

    def _look_and_consult(self, estimator: CustomEstimator) -> None:
        flight = self._flight
        flight.part = cycle.Part.LOOK
        self.kernel()
        estimator.consult(flight.sky, flight.estimator.substitute)
        flight.part = cycle.Part.WHOLE

    def _decide_and_consult(self, law: CustomLaw) -> None:
        flight, controller = self._flight, self._flight.controller
        flight.part = cycle.Part.DECIDE
        self.kernel()
        mode, belief = flight.sequencer.modes.mode.name.lower(), flight.estimator.belief
        law.consult(
            mode, belief, flight.sky, controller.guidance, flight.actuators, controller.demand
        )
        flight.part = cycle.Part.ACT

    def _obey(self, order: bytes) -> str:
        flight = self._flight
        flight.inbox.order._words[:], flight.part = np.frombuffer(order), cycle.Part.OBEY
        reason, flight.part = Refusal(self.kernel()), cycle.Part.WHOLE
        return REFUSALS.get(reason, "")
