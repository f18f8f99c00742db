"""How an FMU is connected to a scenario's frames, checked before any of its code runs."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

from fsw.devices.signals import unit_of
from hil.base.errors import BadInput
from hil.formats.fmu.archive import refusal
from hil.formats.fmu.description import NUMBERS, Description, read_description
from hil.formats.fmu.vectors import Entry, by_name, by_stem, entries_of, plain
from hil.formats.scenario.columns import Columns, columns_for, own_signal_names, signal_of
from hil.formats.scenario.computer import STANDARD_SIZES, Computer
from hil.formats.scenario.diagnosis import suggestion
from hil.formats.scenario.fmu_matching import Catalogue, Match, match
from hil.formats.scenario.fmu_starts import Starts, start_values
from hil.formats.scenario.schema import Scenario
from hil.formats.units import parse_unit
from hil.links.mismatch import STALE_BUILD

_LONGEST_SIGNAL, _MOST_LISTED = 64, 5
_LONGEST_LIST = 60  # Characters that leave room for the cure in an event's text.


class Wire(NamedTuple):
    entry: Entry
    place: int  # In the sensors; or in the commands, and then the telemetry.
    factor: float
    codes: dict[float, float]  # For a mode that is an enumeration: what each value becomes.


class Harness(NamedTuple):
    unit: Description
    starts: Starts
    inputs: list[Wire]
    outputs: list[Wire]
    doubts: list[str]


def _ports(unit: Description, causality: str) -> list[Entry]:
    numbers = NUMBERS[unit.version]
    return entries_of(v for v in unit.variables if v.causality == causality and v.type in numbers)


def _fitted(columns: Columns, names: list[str]) -> list[str]:
    return [name for name in names if name not in columns.unused]


def _telemetry_name(name: str) -> str:
    name = plain(name).removeprefix("fsw_")
    return name if re.fullmatch(r"[a-z]\w{0,59}", name) and name != "mode" else ""


def telemetry_of(scenario: Scenario) -> dict[str, int] | None:
    """`computer.signals` for an FMU, from a scenario that declares the standard ones."""
    computer = scenario.computer
    assert computer
    unit, columns = read_description(computer.files()[0]), columns_for(scenario)
    if unit.frames_crc is not None:
        return None  # It was built for a scenario's declarations, which must stay as they are.
    outputs, own = _ports(unit, "output"), dict[str, int]()
    named, table = by_name(outputs), dict(computer.variables)
    for name, mapped in computer.variables.items():
        prefix, signal, part, *_ = *mapped.signal.split("."), "", ""
        if name in named and prefix == "fsw" and signal not in (*STANDARD_SIZES, "mode"):
            size = int(part) if re.fullmatch(r"[0-9]{1,9}", part) else len(named[name])
            own[signal] = max(own.get(signal, 1), size)
            outputs = [entry for entry in outputs if entry not in named[name]]
            del table[name]
    offered = _fitted(columns, columns.commands + columns.telemetry)
    matches, left = match(unit, outputs, offered, table)
    for stem, entries in by_stem(left).items():
        if plain(stem).startswith("command_"):
            continue
        indexed = len(entries) > 1 or entries[0].name.endswith("]")  # A lone power_w is no vector.
        if indexed and [entry.place for entry in entries] == list(range(len(entries))):
            own.setdefault(_telemetry_name(stem), len(entries))
        else:
            own = {_telemetry_name(entry.name): 1 for entry in entries} | own
    sent = {signal_of(each.column) for each in matches}
    return {name: size for name, size in STANDARD_SIZES.items() if f"fsw.{name}" in sent} | {
        name: size
        for name, size in own.items()
        if name and name == _telemetry_name(name) and name not in STANDARD_SIZES
        if size <= _LONGEST_SIGNAL
    }


def harness_for(scenario: Scenario) -> Harness:
    computer = scenario.computer
    assert computer
    unit, columns = read_description(computer.files()[0]), columns_for(scenario)
    if unit.frames_crc not in (None, scenario.frames_crc()):
        raise refusal(unit.path, STALE_BUILD)
    starts, produced = start_values(unit, computer.parameters), columns.commands + columns.telemetry
    inputs, outputs = _ports(unit, "input"), _ports(unit, "output")
    _check_map(unit, computer, inputs + outputs, starts)

    inputs = [entry for entry in inputs if entry.offset not in starts.get(entry.variable, ())]
    sensed = _fitted(columns, columns.sensors)
    fed, unfed = match(unit, inputs, sensed, computer.variables)
    if unfed:
        first, *others = by_stem(unfed)
        cure = "Map it in computer.variables, or give it a constant in computer.parameters"
        cure += f"; likewise {_listed(others)}" if others else ""
        hint = Catalogue(sensed).hint(first) or "."
        raise refusal(unit.path, f"input {first} matches no signal{hint} {cure}")
    heard, unheard = match(unit, outputs, _fitted(columns, produced), computer.variables)
    _check_commands(unit, heard, unheard, _fitted(columns, columns.commands))

    own, modes = own_signal_names(scenario.resolved()), scenario.mode_names()

    def wires(matches: list[Match], frame: list[str]) -> list[Wire]:
        return [
            Wire(m.entry, frame.index(m.column), _factor(unit, m, own), _codes(unit, m, modes))
            for m in matches
        ]

    doubts = _step_doubts(unit, scenario.rate_hz) + _lost_outputs(unit, unheard)
    return Harness(unit, starts, wires(fed, columns.sensors), wires(heard, produced), doubts)


def _listed(names: list[str], most: int = _MOST_LISTED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def _check_map(unit: Description, computer: Computer, ports: list[Entry], starts: Starts) -> None:
    named = by_name(ports)
    for name in computer.variables:
        if name not in named:
            problem = f"{unit.path.name} has no such numeric input or output"
            raise BadInput(f"computer.variables.{name}: {problem}{suggestion(name, named)}")
        for entry in named[name]:
            if entry.variable.causality == "input" and entry.offset in starts.get(
                entry.variable, ()
            ):
                raise BadInput(f"computer.variables.{name}: is a constant in computer.parameters")


def _check_commands(
    unit: Description, heard: list[Match], unheard: list[Entry], commands: list[str]
) -> None:
    catalogue = Catalogue(commands)
    for stem in by_stem(unheard):
        if plain(stem).startswith("command_"):
            raise refusal(unit.path, f"output {stem} matches no command{catalogue.hint(stem)}")
    if not any(each.column in commands for each in heard):
        has = _listed(list(by_stem([*unheard, *(each.entry for each in heard)]))) or "it has none"
        wanted = ", ".join(dict.fromkeys(map(signal_of, commands))) or "an actuator, once fitted"
        cure = f"in computer.variables, map one to {wanted}"
        raise refusal(unit.path, f"none of its outputs ({has}) is a command; {cure}")


def _factor(unit: Description, matched: Match, own: list[str]) -> float:
    """What a value is multiplied by on its way."""
    entry, signal = matched.entry, signal_of(matched.column)
    theirs, ours = entry.variable.unit if matched.unit is None else matched.unit, unit_of(signal)
    unit_unstated = signal in own and (not ours or "_per_" in signal)
    if not theirs or (unit_unstated and matched.unit is None):
        return matched.gain
    given, wanted = unit.units.get(theirs), parse_unit(ours)
    with suppress(ArithmeticError):
        given = parse_unit(theirs) or given
    assert wanted
    if not given or given.powers != wanted.powers:
        problem = f"but {signal} is in {ours}" if ours else f"but {signal} has no unit"
        problem = problem if given else "which is not a known unit"
        cure = "give its unit in computer.variables"
        raise refusal(unit.path, f"{entry.name} is in {theirs!r:.40}, {problem}; {cure}")
    inward = entry.variable.causality == "input"
    return matched.gain * (wanted.in_si / given.in_si if inward else given.in_si / wanted.in_si)


def _codes(unit: Description, matched: Match, modes: list[str]) -> dict[float, float]:
    """Modelica counts an enumeration from 1, so modes go by their names."""
    items = {plain(name): value for name, value in matched.entry.variable.items.items()}
    if not items or matched.column not in ("mode", "told.mode"):
        return {}
    if matched.column == "told.mode":
        first = next(iter(items.values()))
        return {place: items.get(name, first) for place, name in enumerate(["", *modes], -1)}
    if missing := [name for name in items if name not in modes]:
        problem = f"{matched.entry.name} can be {_listed(missing)}"
        raise refusal(unit.path, f"{problem}, which computer.modes must list")
    return {value: modes.index(name) for name, value in items.items()}


def _step_doubts(unit: Description, rate_hz: float) -> list[str]:
    if not (step_s := unit.fixed_step_s or unit.likely_step_s):
        return []
    steps = min(1.0 / rate_hz / step_s, 1e15)
    if math.isclose(steps, round(steps), rel_tol=1e-6):
        return []
    problem = f"{step_s:g} s, which does not divide the loop's period of {1 / rate_hz:g} s"
    if unit.fixed_step_s:
        raise refusal(unit.path, f"has a fixed step of {problem}; change that or rate_hz")
    return [f"The FMU seems to have a fixed step of {problem}"]


def _lost_outputs(unit: Description, unheard: list[Entry]) -> list[str]:
    numbers, doubts = NUMBERS[unit.version], []
    if lost := by_stem(unheard):
        stem, entries = next(iter(lost.items()))
        example = f"{_telemetry_name(stem) or 'NAME'} = {len(entries)}"
        cure = f"Add each to computer.signals, as in {example}, with up to {_LONGEST_SIGNAL} values"
        names = _listed(list(lost), 1 if len(str(list(lost))) > _LONGEST_LIST else _MOST_LISTED)
        doubts.append(f"The FMU's outputs {names} are not logged. {cure}")
    ports = (each for each in unit.variables if each.causality in ("input", "output"))
    if others := [each.name for each in ports if each.type not in numbers]:
        doubts.append(f"The FMU's {_listed(others)} are not numbers, so are not connected")
    return doubts
