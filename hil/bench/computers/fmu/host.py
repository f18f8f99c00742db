"""Steps an FMU once on each tick."""

import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hil.base.errors import Aborted, BadInput
from hil.bench.children import Child
from hil.bench.computers.fmu.instance import Instance
from hil.bench.computers.fmu.ports import ports_for
from hil.bench.computers.guest import Events, Guest
from hil.bench.computers.library import print_at_once
from hil.formats.fmu.description import NUMBERS
from hil.formats.scenario.fmu_wiring import Harness, harness_for
from hil.formats.scenario.schema import Scenario


class Fmu(Guest):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        harness = harness_for(scenario)
        print_at_once()
        self._janitor = Child("hil.bench.computers.fmu.janitor", "the FMU's janitor")
        self._instance = Instance(harness.unit, Path(json.loads(self._janitor.first_line())))
        self._set_start_values(harness)
        self._inputs = ports_for(self._instance, "Set", harness.inputs, harness)
        self._outputs = ports_for(self._instance, "Get", harness.outputs, harness)
        self._produced = np.zeros(len(self.commands.values) + len(self.telemetry.values))
        self._produced[len(self.commands.values) :] = math.nan
        self._steps = 0
        self._events = [("doubtful_input", doubt) for doubt in harness.doubts]
        sys.stderr.writelines(f"{doubt}\n" for doubt in harness.doubts)

    def _set_start_values(self, harness: Harness) -> None:
        for variable, held in harness.starts.items():
            values = [held.get(offset, 0) for offset in range(variable.size)]
            with self._instance.blamed(BadInput, f"for computer.parameters.{variable.name}"):
                if number := NUMBERS[harness.unit.version].get(variable.type):
                    self._instance.transfer("Set", [variable], np.array(values, number))()
                else:
                    self._instance.set_text(variable, values)

    def start(self) -> None:
        with self._instance.blamed(Aborted, "at its start"), self._instance.initialising():
            self._feed()

    def fly(self, telecommands: Sequence[Any]) -> Events:
        rate_hz, commands = self.scenario.rate_hz, self.commands.values
        with self._instance.blamed(Aborted, f"at {self.sensors.t_s:g} s"):
            self._feed()
            # FMI allows no gap between steps, so its clock counts the ticks that it has heard.
            self._instance.step(self._steps / rate_hz, 1.0 / rate_hz)
            for port in self._outputs:
                port.read(self._produced)
        self._steps += 1
        commands[:] = self._produced[: len(commands)]
        self.telemetry.values[:] = self._produced[len(commands) :]
        events, self._events = self._events, []
        return events + self._instance.take_events()

    def _feed(self) -> None:
        for port in self._inputs:
            port.feed(self.sensors.values)

    def close(self) -> None:
        self._instance.close()
        self._janitor.close()
