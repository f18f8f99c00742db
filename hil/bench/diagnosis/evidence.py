"""A bounded sample of what a log's sensors measured."""

from functools import cached_property

import numpy as np

from fsw.devices.sensor import Kind, Unit
from fsw.devices.vehicle import Vehicle, units_among
from hil.bench.diagnosis.conventions import Series
from hil.bench.diagnosis.stretches import even_stretches
from hil.formats.log.stream import LogStream
from hil.formats.scenario.columns import find_signal
from hil.formats.scenario.loading import logged_scenario

_STRETCH_TICKS, _MOST_STRETCHES = 1024, 23


class Evidence:
    def __init__(self, log: LogStream) -> None:
        self._log, visible = log, log.columns.visible()
        self.units = [unit for unit in units_among(visible) if unit.kind.geometry != "list"]
        columns = {
            unit.label: [
                visible[place]
                for signal in unit.sensed()[:2]
                for place in find_signal(visible, f"sensor.{signal.name}")
            ]
            for unit in self.units
        }
        names = ["t_s", *(name for each in columns.values() for name in each)]
        table, _ = even_stretches(log, names, _STRETCH_TICKS, _MOST_STRETCHES)
        self.t_s = table[:, 0]
        self._series = {}
        for label, own in columns.items():
            values = table[:, [names.index(name) for name in own]]
            valid = (values[:, 0] > 0) & np.isfinite(values).all(axis=1)
            self._series[label] = Series(self.t_s[valid], values[valid, 1:])

    def series(self, unit: Unit) -> Series:
        return self._series[unit.label]

    def sampled(self, *kinds: Kind) -> list[Unit]:
        """The units that have samples, in the order of their kinds here."""
        units = (unit for kind in kinds for unit in self.units if unit.kind is kind)
        return [unit for unit in units if len(self.series(unit).t_s) > 1]

    @cached_property
    def vehicle(self) -> Vehicle:
        """As the flight software was told it."""
        return logged_scenario(self._log.path, self._log.description).flight_vehicle()
