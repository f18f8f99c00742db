"""`computer.parameters`, as the start values of an FMU's variables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hil.base.errors import BadInput
from hil.formats.fmu.description import NUMBERS, Description, Variable
from hil.formats.fmu.vectors import Entry, by_name, entries_of
from hil.formats.scenario.diagnosis import suggestion

Starts = dict[Variable, dict[int, Any]]  # By the offset in an array.


def _dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML makes tables of a name such as `pid.gain`."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _flat(value: Any) -> list[Any]:
    return [each for item in value for each in _flat(item)] if isinstance(value, list) else [value]


def _checked(value: Any, variable: Variable, version: int) -> Any:
    if variable.items:
        value = variable.items.get(value, value)
        fits, wanted = value in variable.items.values(), f"one of {', '.join(variable.items)}"
    elif variable.type == "String":
        fits, wanted = isinstance(value, str), "text in quotes"
    elif variable.type == "Boolean":
        fits, wanted = value in (0, 1), "true or false"
    elif not (number := NUMBERS[version].get(variable.type)):
        raise ValueError(f"a {variable.type} cannot be set")
    elif number.startswith("float"):
        fits = type(value) in (int, float) and abs(value) <= float(np.finfo(number).max)
        wanted = f"a number that fits a {variable.type}"
    else:
        limits = np.iinfo(number)
        fits = type(value) in (int, float) and limits.min <= value <= limits.max and not value % 1
        wanted = f"a whole number from {limits.min} to {limits.max}"
    if not fits:
        raise ValueError(f"must be {wanted}, not {value!r:.60}")
    return value


def _entries(name: str, named: dict[str, list[Entry]], unit: Description) -> list[Entry]:
    if name in named:
        return named[name]
    if any(variable.name == name for variable in unit.variables):
        raise ValueError(f"{unit.path.name} does not let that be set")
    raise ValueError(f"{unit.path.name} has no such parameter{suggestion(name, named)}")


def start_values(unit: Description, parameters: dict[str, Any]) -> Starts:
    starts: Starts = {}
    named = by_name(entries_of(each for each in unit.variables if each.settable and parameters))
    for name, given in _dotted(parameters):
        try:
            entries, values = _entries(name, named, unit), _flat(given)
            values = values if isinstance(given, list) else values * len(entries)
            if len(values) != len(entries):
                raise ValueError(f"needs {len(entries)} values, not {len(values)}")
            for entry, value in zip(entries, values, strict=True):
                checked = _checked(value, entry.variable, unit.version)
                starts.setdefault(entry.variable, {})[entry.offset] = checked
        except ValueError as error:
            raise BadInput(f"computer.parameters.{name}: {error}") from None
    for variable, held in starts.items():
        if variable.causality != "input" and len(held) < variable.size:
            raise BadInput(f"computer.parameters.{variable.name}: give the whole array")
    return starts
