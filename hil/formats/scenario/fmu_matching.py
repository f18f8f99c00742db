"""Which of a log's columns each of an FMU's inputs and outputs is: by the map, or by its name."""

import re
from typing import NamedTuple

from hil.base.errors import BadInput
from hil.formats.fmu.archive import refusal
from hil.formats.fmu.description import Description
from hil.formats.fmu.vectors import Entry, by_name, plain
from hil.formats.scenario.columns import signal_of
from hil.formats.scenario.computer import MappedVariable
from hil.formats.scenario.diagnosis import suggestion

_PREFIXES = ("sensor", "told", "command", "fsw", "true")


class Match(NamedTuple):
    entry: Entry
    column: str
    unit: str | None = None  # If the map gives one.
    gain: float = 1.0


class Catalogue:
    """The signals that go one way, under each name that they may be given."""

    def __init__(self, columns: list[str]) -> None:
        self.columns = {column: [column] for column in columns}
        for column in columns:
            if (signal := signal_of(column)) != column:
                self.columns.setdefault(signal, []).append(column)
        self._full = {plain(name): name for name in self.columns}
        self._bare: dict[str, list[str]] = {}
        for name in self.columns:
            self._bare.setdefault(plain(name.partition(".")[2] or name), []).append(name)
        # An FMU's own telemetry may end as a part does: stage_2 is not a part of stage.
        self.scalars = {
            column.removeprefix("fsw."): column
            for column in columns
            if re.fullmatch(r"fsw\.\w+_(\d+|[wxyz])", column)
        }
        for alias, name in (("sensor_t_s", "t_s"), ("fsw_mode", "mode")):
            self._full |= {alias: name} if name in self.columns else {}

    def find(self, name: str) -> list[str]:
        """Its columns, or none. The names of the buses that it is in may come first."""
        while name:
            if full := self._full.get(plain(name)):
                return self.columns[full]
            if len(signals := self._bare.get(plain(name), [])) > 1:
                raise ValueError(f"could be {' or '.join(signals)}; give it the prefix")
            if signals:
                return self.columns[signals[0]]
            bus, _, name = name.partition(".")
            if bus.lower() in _PREFIXES:
                break
        return []

    def hint(self, name: str) -> str:
        signals = dict.fromkeys(map(signal_of, self.columns))
        bare = {signal.partition(".")[2] or signal: signal for signal in signals}
        if "." not in name and (near := suggestion(name, bare)):
            return f"; did you mean {bare[near.split()[-1][:-1]]}?"
        return suggestion(name, signals) or suggestion(name.rpartition(".")[2], bare)


def _part(columns: list[str], part: str | int) -> str:
    parts = [column.rpartition(".")[2] for column in columns]
    if str(part) in parts:
        return columns[parts.index(str(part))]
    if isinstance(part, int) and 1 <= part <= len(columns):
        return columns[part - 1]
    has = f"has the parts {', '.join(parts)}" if len(parts) > 1 else "is one number"
    raise ValueError(f"{signal_of(columns[0])} {has}, and no part {part}")


def _mapped(entries: list[Entry], mapped: MappedVariable, catalogue: Catalogue) -> list[Match]:
    if not (columns := catalogue.find(mapped.signal)):
        way = f"an {entries[0].variable.causality}"
        raise ValueError(f"no signal {mapped.signal} for {way}{catalogue.hint(mapped.signal)}")
    columns = [_part(columns, part) for part in mapped.order] if mapped.order else columns
    gains = mapped.gain if isinstance(mapped.gain, list) else [mapped.gain] * len(entries)
    for key, values in (("order" if mapped.order else mapped.signal, columns), ("gain", gains)):
        if len(values) != len(entries):
            raise ValueError(f"has {len(entries)} values, and {key} has {len(values)}")
    rows = zip(entries, columns, gains, strict=True)
    return [Match(entry, column, mapped.unit, gain) for entry, column, gain in rows]


def _named(entry: Entry, catalogue: Catalogue) -> str:
    """Its column, or an empty string."""
    if (column := catalogue.scalars.get(plain(entry.name))) and not entry.name.endswith("]"):
        return column
    if entry.place is not None and (columns := catalogue.find(entry.stem)):
        lettered = entry.letter and columns[0][-1].isalpha()
        return _part(columns, entry.letter if lettered else entry.place + 1)
    if len(columns := catalogue.find(entry.name)) > 1:
        raise ValueError(f"is one number, and {signal_of(columns[0])} is {len(columns)}")
    return columns[0] if columns else ""


def match(
    unit: Description, entries: list[Entry], columns: list[str], table: dict[str, MappedVariable]
) -> tuple[list[Match], list[Entry]]:
    """The matches of all the inputs or all the outputs, and the entries that are left over."""
    catalogue, named = Catalogue(columns), by_name(entries)
    matches: dict[Entry, Match] = {}
    # What is said of one number outranks what is said of its vector.
    for name in sorted(filter(named.__contains__, table), key=lambda name: -len(named[name])):
        try:
            matches |= {each.entry: each for each in _mapped(named[name], table[name], catalogue)}
        except ValueError as error:
            raise BadInput(f"computer.variables.{name}: {error}") from None
    if outputs := any(entry.variable.causality == "output" for entry in entries):
        _check_unshared(unit, list(matches.values()))
        taken = {each.column for each in matches.values()}
        free = {signal_of(column) for column in columns if column not in taken}
        catalogue = Catalogue([column for column in columns if signal_of(column) in free])
    found, left = [], []
    for entry in (entry for entry in entries if entry not in matches):
        try:
            column = _named(entry, catalogue)
        except ValueError as error:
            raise refusal(unit.path, f"{entry.variable.causality} {entry.name}: {error}") from None
        if column:
            found.append(Match(entry, column))
        else:
            left.append(entry)
    _check_unshared(unit, [*matches.values(), *found] if outputs else found)
    return [*matches.values(), *found], left


def _check_unshared(unit: Description, matches: list[Match]) -> None:
    holders: dict[str, Entry] = {}
    for entry, column, *_ in matches:
        if (other := holders.setdefault(column, entry)) != entry:
            both = f"{other.name} and {entry.name} are both {column}"
            raise refusal(unit.path, f"{both}; say what each is in computer.variables")
