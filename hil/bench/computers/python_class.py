"""Flight software as a Python class."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hil.base.errors import Aborted
from hil.bench.computers.guest import Events, Guest
from hil.bench.plugins import blaming, checked, instantiate
from hil.bench.signals import Signals
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.full_length import tables_in_full
from hil.formats.scenario.schema import Scenario


def _events(given: Any) -> Events:
    pairs = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise ValueError(f"events must be a list of (name, text) pairs, not {given!r:.80}")
    return [(str(name), str(text)) for name, text in pairs]


class PythonClass(Guest):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._plugin, self._modes = self.settings.plugin(), scenario.mode_names()
        self._instance = instantiate(self._plugin, "step")
        columns = columns_for(scenario)
        self._inputs = Signals(columns, sensors=self.sensors)
        self._outputs = Signals(columns, commands=self.commands, telemetry=self.telemetry)
        self._sizes = self._outputs.sizes()

    def start(self) -> None:
        spacecraft = tables_in_full(self.scenario.flight_vehicle())
        spacecraft["rate_hz"] = self.scenario.rate_hz
        with blaming(self._plugin, Aborted, " at its start"):
            getattr(self._instance, "start", lambda _: None)(spacecraft)

    def fly(self, telecommands: Sequence[Any]) -> Events:
        self._inputs.others["telecommands"] = list(telecommands)
        with blaming(self._plugin, Aborted, f" at {self.sensors.t_s:g} s"):
            outputs, events = self._instance.step(self._inputs), []
            if isinstance(outputs, Mapping):
                outputs = dict(outputs)
                events = _events(outputs.pop("events", ()))
                if "mode" in outputs:
                    outputs["mode"] = self._number_of(outputs["mode"])
            for name, values in checked(outputs, self._sizes).items():
                self._outputs.views[name][:] = values
        return events

    def _number_of(self, mode: Any) -> int:
        if mode not in self._modes:
            raise ValueError(f"mode must be one of {', '.join(self._modes)}, not {mode!r:.80}")
        return self._modes.index(mode)
