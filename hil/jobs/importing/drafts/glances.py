"""The first rows of a file as numbers under names, with no map to go by."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fsw.models.coasting import nearest
from hil.base.errors import BadInput
from hil.bench.diagnosis.conventions import Series
from hil.jobs.importing.drafts.times import Clock, Name, clock_in, clocks_of, unknown_clock
from hil.jobs.importing.headers import NAME_HEADS, UNIT_HEADS, VALUE_HEADS, filled_width, plain_name
from hil.jobs.importing.ledger import Ledger
from hil.jobs.importing.mapping import TableFormat
from hil.jobs.importing.numbers import (
    count_numbers,
    known_unit,
    loose_number,
    loose_numbers,
    split_unit,
)
from hil.jobs.importing.sources import packets
from hil.jobs.importing.stagger import joining_time_s
from hil.jobs.importing.tables import HEADER_WITHIN_ROWS, Reading, readings_of

_MOST_CELLS, _MOST_ROWS = 100_000, 5000
_UNIT_IN_NAME = re.compile(r"[\[(]([^\[(]+)[\])]\s*$")


class Column(NamedTuple):
    rows: list[int]  # Among the glance's times.
    cells: list[str]
    unit: str = ""  # That the file gives it apart from its name.
    meaning: str = ""


class Glance(NamedTuple):
    path: Path
    clocks: list[Clock]
    columns: dict[Name, Column]
    table: dict[str, str]  # The keys of `[table]` that it needs.
    places: dict[Name, int]  # Of the columns and the clocks, in the file.
    sheet: str = ""

    def clock_of(self, name: Name) -> Clock:
        """Of several, each stamps the columns that follow it."""
        place = self.places.get(name, 0)
        before = (c for c in self.clocks[:0:-1] if self.places[c.columns[0]] < place)
        return next(before, self.clocks[0])

    def within_s(self, names: Sequence[Name]) -> float:
        """What it takes to join them, if they are stamped apart."""
        return joining_time_s([self.clock_of(n).t_s[self.columns[n].rows] for n in names])

    def series(self, names: Sequence[Name]) -> Series:
        """At the times that have all of them, in order, and without rows of zeros."""
        parts = []
        for name in names:
            column = self.columns[name]
            t_s, cells = self.clock_of(name).t_s[column.rows], loose_numbers(column.cells)
            known = np.isfinite(t_s) & ~np.isnan(cells)
            t_s, firsts = np.unique(t_s[known], return_index=True)
            parts.append((t_s, cells[known][firsts]))
        if not all(len(t_s) for t_s, _ in parts):
            return Series(np.empty(0), np.empty((0, len(names))))
        times_s, within_s = parts[0][0], self.within_s(names)
        values = np.empty((len(times_s), len(names)))
        for at, (t_s, cells) in enumerate(parts):
            rows = nearest(t_s, times_s)
            values[:, at] = np.where(np.abs(t_s[rows] - times_s) <= within_s, cells[rows], np.nan)
        usable = (np.abs(values) < 1e15).all(axis=1) & values.any(axis=1)
        return Series(times_s[usable], values[usable])


def glances_at_table(path: Path) -> list[Glance]:
    """One for each sheet with numbers. One with no header is left to borrow another's."""
    by_sheet: dict[str, list[Reading]] = {}
    for reading in readings_of(path, TableFormat()):
        by_sheet.setdefault(reading.sheet, []).append(reading)
    if not (found := list(filter(None, map(_find_header, by_sheet.values())))):
        raise BadInput(f"{path}: found no columns of numbers")
    by_header = {tuple(each[2]): each for each in reversed([e for e in found if e[1]] or found[:1])}
    return [_glance(path, *each) for each in found if by_header.get(tuple(each[2])) is each]


def _glance(path: Path, reading: Reading, header_row: int, header: Sequence[Name]) -> Glance:
    most_rows = min(_MOST_ROWS, _MOST_CELLS // len(header) + 2)
    under = (cells for number, cells in reading.rows() if number > header_row)
    rows = [(cells + [""] * len(header))[: len(header)] for cells in islice(under, most_rows)]
    table = {name: [row[at].strip() for row in rows] for at, name in enumerate(header) if name}
    clocks = clocks_of(table, {}) or [clock_in(table, list(table)[:1])]
    values = {n: cells for n, cells in table.items() if not any(n in c.columns for c in clocks)}
    keys, columns = _long_form(values) or ({}, _wide_form(values))
    return Glance(path, clocks, columns, keys, _places(table), reading.sheet)


def _places(table: dict[Name, list[str]]) -> dict[Name, int]:
    return {name: at for at, name in enumerate(table)}


def glance_at_packets(path: Path, xtce: Path) -> Glance:
    dictionary = packets.Dictionary(xtce)
    names = dictionary.names()
    found = islice(packets.rows(path, dictionary, names, Ledger()), _MOST_CELLS // len(names) + 2)
    rows = [cells for _, cells in found]
    table: dict[Name, list[str]] = {n: [row[at] for row in rows] for at, n in enumerate(names)}
    clocks = clocks_of(table, {name: dictionary.description(name) for name in names})
    clocks = clocks or [unknown_clock("?", np.arange(float(len(rows))))]
    columns: dict[Name, Column] = {
        n: Column(list(range(len(rows))), table[n], dictionary.unit(n), dictionary.description(n))
        for n in names
        if not any(n in clock.columns for clock in clocks)
    }
    return Glance(path, clocks, columns, {"xtce": xtce.name}, _places(table))


def _find_header(readings: Sequence[Reading]) -> tuple[Reading, int, Sequence[Name]] | None:
    """The row with the most names that has numbers under them; or row 0, and places."""
    best: tuple[float, Reading, int, Sequence[Name]] | None = None
    for reading in readings:
        top = list(islice(reading.rows(), HEADER_WITHIN_ROWS + 5))
        numeric = [[not math.isnan(loose_number(cell)) for cell in cells] for _, cells in top]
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
    return best[1:] if best else None


def _usual_unit(units: Sequence[str]) -> str:
    return next((unit for unit, _ in Counter(filter(None, units)).most_common(1)), "")


def _column(rows: list[int], cells: list[str], units: Sequence[str] = ()) -> Column:
    return Column(rows, cells, _usual_unit([*units, *(split_unit(c)[1] for c in cells[:20])]))


def _wide_form(table: dict[Name, list[str]]) -> dict[Name, Column]:
    columns = {name: _column(list(range(len(cells))), cells) for name, cells in table.items()}
    for name, column in columns.items():
        if not column.unit and (found := _UNIT_IN_NAME.search(str(name))) and known_unit(found[1]):
            columns[name] = column._replace(unit=found[1])
    return columns


def _long_form(table: dict[Name, list[str]]) -> tuple[dict[str, str], dict[Name, Column]] | None:
    """A table with one value a row, whose names are in a column."""

    def headed(heads: Sequence[str]) -> list[Name]:
        return [name for name in table if plain_name(str(name)) in heads]

    numeric = [name for name, cells in table.items() if count_numbers(cells[:50])]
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
