"""The first rows of a file as numbers under names, with no map to go by."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fsw.runtime.structs import Floats
from hil.base.errors import BadInput
from hil.bench.diagnosis.conventions import Series
from hil.jobs.importing.clocks import TimeColumn
from hil.jobs.importing.dates import parse_dates
from hil.jobs.importing.headers import NAME_HEADS, UNIT_HEADS, VALUE_HEADS, filled_width, plain_name
from hil.jobs.importing.ledger import Ledger
from hil.jobs.importing.mapping import TableFormat
from hil.jobs.importing.numbers import parse_number, split_unit
from hil.jobs.importing.sources import packets
from hil.jobs.importing.tables import HEADER_WITHIN_ROWS, Reading, readings_of

Name = str | int  # A place from 1, if there is no header.

_MOST_CELLS, _MOST_ROWS = 100_000, 5000
_CLOCK = re.compile(r"time|date|utc|epoch|^t(?![a-z])", re.IGNORECASE)
_DATE = re.compile(r"\d+[-/. ]\w+[-/. T]\d+.*\d:\d\d")
_UNIX_SIZES = {"unix_ns": 1e17, "unix_us": 1e14, "unix_ms": 1e11, "unix": 1e8}


class Column(NamedTuple):
    rows: list[int]  # Among the glance's times.
    cells: list[str]
    unit: str = ""  # That the file gives it apart from its name.
    meaning: str = ""

    def values(self) -> Floats:
        return np.array([_number(cell) for cell in self.cells])


class Glance(NamedTuple):
    path: Path
    clock: list[Name]
    time_format: str  # A question mark if it cannot be told.
    t_s: Floats
    columns: dict[Name, Column]
    table: dict[str, str]  # The keys of `[table]` that it needs.

    def series(self, names: Sequence[Name]) -> Series:
        """At the times that have all of them, in order, and without rows of zeros."""
        by_time = [
            dict(zip(self.t_s[column.rows].tolist(), column.values().tolist(), strict=True))
            for column in (self.columns[name] for name in names)
        ]
        times_s = sorted(t_s for t_s in by_time[0] if all(t_s in each for each in by_time))
        values = np.array([[each[t_s] for each in by_time] for t_s in times_s])
        values = values.reshape(len(times_s), len(names))
        usable = (np.abs(values) < 1e15).all(axis=1) & values.any(axis=1)
        return Series(np.array(times_s)[usable], values[usable])


def _number(cell: str) -> float:
    return parse_number(split_unit(cell.strip())[0].replace(",", "."), ".")


def _numbers_in(cells: Sequence[str]) -> int:
    return sum(not math.isnan(_number(cell)) for cell in cells)


def glance_at_table(path: Path) -> Glance:
    reading, header_row, header = _find_header(path)
    most_rows = min(_MOST_ROWS, _MOST_CELLS // len(header) + 2)
    under = (cells for number, cells in reading.rows() if number > header_row)
    rows = [(cells + [""] * len(header))[: len(header)] for cells in islice(under, most_rows)]
    table = {name: [row[at].strip() for row in rows] for at, name in enumerate(header) if name}
    clock = _clock_of(table) or list(table)[:1]
    form, t_s = _times(table, clock)
    values = {name: cells for name, cells in table.items() if name not in clock}
    keys, columns = _long_form(values) or ({}, _wide_form(values))
    return Glance(path, clock, form, t_s, columns, keys)


def glance_at_packets(path: Path, xtce: Path) -> Glance:
    dictionary = packets.Dictionary(xtce)
    names = dictionary.names()
    found = islice(packets.rows(path, dictionary, names, Ledger()), _MOST_CELLS // len(names) + 2)
    rows = [cells for _, cells in found]
    table: dict[Name, list[str]] = {n: [row[at] for row in rows] for at, n in enumerate(names)}
    clock = _clock_of(table)
    form, t_s = _times(table, clock) if clock else ("?", np.arange(float(len(rows))))
    columns: dict[Name, Column] = {
        n: Column(list(range(len(rows))), table[n], dictionary.unit(n), dictionary.description(n))
        for n in names
        if n not in clock
    }
    return Glance(path, clock or ["?"], form, t_s, columns, {"xtce": xtce.name})


def _find_header(path: Path) -> tuple[Reading, int, Sequence[Name]]:
    """The row with the most names that has numbers under them; or row 0, and places."""
    best: tuple[float, Reading, int, Sequence[Name]] | None = None
    for reading in readings_of(path, TableFormat()):
        top = list(islice(reading.rows(), HEADER_WITHIN_ROWS + 5))
        numeric = [[not math.isnan(_number(cell)) for cell in cells] for _, cells in top]
        for place, (number, cells) in enumerate(top[:HEADER_WITHIN_ROWS]):
            names = [cell.strip().lstrip("#%").strip() for cell in cells]
            named = [at for at, name in enumerate(names) if name and not numeric[place][at]]
            under = [row for row in numeric[place + 1 : place + 6] if len(row) > max(named or [0])]
            score = sum(any(row[at] for row in under) for at in named)
            # A row of data with a stray word, or a title, names few of the numbers under it.
            if 2 * score > max(map(sum, under), default=0) and (not best or score > best[0]):
                best = score, reading, number, names
        # Any header beats none, and of readings with none, the one with the most numbers wins.
        count = sum(sum(row) for row in numeric if sum(row) > 2)
        if count and (not best or -1 / count > best[0]):
            width = max(filled_width(cells) for _, cells in top)
            best = -1 / count, reading, 0, range(1, width + 1)
    if not best:
        raise BadInput(f"{path}: found no columns of numbers")
    return best[1:]


def _clock_of(table: dict[Name, list[str]]) -> list[Name]:
    clocks: list[Name] = [name for name in table if _CLOCK.search(str(name))]
    halves = [name for part in ("date", "time") for name in clocks if str(name).lower() == part]
    by_content = (name for name, cells in table.items() if _tells_time(cells))
    return halves if len(halves) == 2 else clocks[:1] or list(islice(by_content, 1))


def _tells_time(cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell][:20]
    sizes = _UNIX_SIZES.values()
    timely = (_DATE.match(c) or any(9 < _number(c) / size < 25 for size in sizes) for c in cells)
    return 2 * sum(map(bool, timely)) > len(cells)


def _times(table: dict[Name, list[str]], clock: list[Name]) -> tuple[str, Floats]:
    stamps = [" ".join(parts).strip() for parts in zip(*(table[n] for n in clock), strict=True)]
    counts = np.array([_number(stamp) for stamp in stamps])
    numbers = np.sort(counts[np.isfinite(counts)])
    if len(numbers) * 2 < sum(map(bool, stamps)) or not len(numbers):
        return "date", parse_dates(stamps)
    if 20_000 < numbers[0] < 80_000 and numbers[-1] - numbers[0] < 0.05 * len(numbers):
        return "?", counts  # Spreadsheet days, MJD or seconds.
    form = next((name for name, least in _UNIX_SIZES.items() if numbers[-1] > least), "seconds")
    return form, counts * TimeColumn(column=["t"], format=form).sizes_s()[0]


def _usual_unit(units: Sequence[str]) -> str:
    return next((unit for unit, _ in Counter(filter(None, units)).most_common(1)), "")


def _column(rows: list[int], cells: list[str], units: Sequence[str] = ()) -> Column:
    return Column(rows, cells, _usual_unit([*units, *(split_unit(c)[1] for c in cells[:20])]))


def _wide_form(table: dict[Name, list[str]]) -> dict[Name, Column]:
    return {name: _column(list(range(len(cells))), cells) for name, cells in table.items()}


def _long_form(table: dict[Name, list[str]]) -> tuple[dict[str, str], dict[Name, Column]] | None:
    """A table with one value a row, whose names are in a column."""

    def headed(heads: Sequence[str]) -> list[Name]:
        return [name for name in table if plain_name(str(name)) in heads]

    numeric = [name for name, cells in table.items() if _numbers_in(cells[:50])]
    units = headed(UNIT_HEADS)
    words = [name for name in table if name not in numeric + units and len(set(table[name])) > 2]
    names, values = headed(NAME_HEADS) or words, headed(VALUE_HEADS) or numeric
    if not names or len(values) != 1:
        return None
    rows_of: dict[Name, list[int]] = {}
    for row, name in enumerate(table[names[0]]):
        rows_of.setdefault(name, []).append(row)
    columns = {
        name: _column(
            rows,
            [table[values[0]][row] for row in rows],
            [table[unit][row] for unit in units for row in rows],
        )
        for name, rows in rows_of.items()
        if name
    }
    return {"name_column": str(names[0]), "value_column": str(values[0])}, columns
