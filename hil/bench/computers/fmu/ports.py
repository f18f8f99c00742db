"""Carries the values of one type between a frame and an FMU, in one call."""

import math
from itertools import accumulate

import numpy as np

from fsw.runtime.structs import Floats
from hil.bench.computers.fmu.instance import Instance
from hil.formats.fmu.description import NUMBERS
from hil.formats.scenario.fmu_wiring import Harness, Wire


class Port:
    def __init__(self, instance: Instance, verb: str, wires: list[Wire], harness: Harness) -> None:
        variables = list(dict.fromkeys(wire.entry.variable for wire in wires))
        *firsts, size = accumulate((each.size for each in variables), initial=0)
        first_of = dict(zip(variables, firsts, strict=True))
        self._type = variables[0].type
        self._values = np.zeros(size, NUMBERS[harness.unit.version][self._type])
        for variable in variables:  # An array is set whole, with any constants that it has.
            for offset, value in harness.starts.get(variable, {}).items():
                self._values[first_of[variable] + offset] = value
        self._slots = np.array([first_of[w.entry.variable] + w.entry.offset for w in wires])
        self._places = np.array([wire.place for wire in wires])
        self._factors = np.array([wire.factor for wire in wires])
        self._coded = [(index, wire.codes) for index, wire in enumerate(wires) if wire.codes]
        self._transfer = instance.transfer(verb, variables, self._values)
        self._limits = None
        if self._values.dtype.kind in "iu":
            limits = np.iinfo(self._values.dtype)
            self._limits = (limits.min, math.floor(math.nextafter(limits.max + 1, 0)))

    def feed(self, frame: Floats) -> None:
        values = self._converted(frame[self._places])
        if self._type == "Boolean":
            values = np.where(np.abs(values) > 0, 1.0, 0.0)
        elif self._limits:
            values = np.rint(np.where(np.isnan(values), 0.0, values)).clip(*self._limits)
        self._values[self._slots] = values
        self._transfer()

    def read(self, frame: Floats) -> None:
        self._transfer()
        values = self._values[self._slots]
        values = values != 0 if self._type == "Boolean" else values
        frame[self._places] = self._converted(values)

    def _converted(self, given: Floats) -> Floats:
        values: Floats = given * self._factors
        for index, codes in self._coded:
            values[index] = codes.get(given[index], math.nan)
        return values


def ports_for(instance: Instance, verb: str, wires: list[Wire], harness: Harness) -> list[Port]:
    types = dict.fromkeys(wire.entry.variable.type for wire in wires)
    return [
        Port(instance, verb, [wire for wire in wires if wire.entry.variable.type == name], harness)
        for name in types
    ]
