"""Turns the text of cells into records: a time, the row that it came from, and values."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fsw.runtime.structs import Floats, Table
from hil.base.errors import BadInput
from hil.formats.spool import Spool
from hil.jobs.importing.cells import Block, Cells
from hil.jobs.importing.dates import parse_dates
from hil.jobs.importing.headers import Holding, plain_name
from hil.jobs.importing.ledger import Books, origins_of
from hil.jobs.importing.mapping import Channel
from hil.jobs.importing.numbers import known_unit, parse_number, parse_numbers, split_unit

TIME, ORIGIN, VALUES = 0, 1, slice(2, None)
# A value is NaN where its row has no such column.
BLANK, UNREADABLE = -np.inf, np.inf
_TIME_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "us", 1e-9: "ns"}


class Series(NamedTuple):
    """Records that one clock stamped in order: a sheet's, or one name's in a long table."""

    rows: range  # Of the channel's spool.
    slot: int | None = None


class Records(NamedTuple):
    spool: Spool
    series: list[Series]

    def blocks(self, series: Series) -> Iterator[Table]:
        for block in self.spool.blocks(series.rows):
            yield (
                block if series.slot is None else block[~np.isnan(block[:, VALUES][:, series.slot])]
            )


def read_records(
    cells: Cells, channels: Sequence[Channel], elapsed: bool, books: Books
) -> list[Records]:
    """For each channel. Times are Unix times, unless they are all `elapsed` since one epoch."""
    found = [Records(Spool(2 + len(channel.names())), []) for channel in channels]
    for sheet, plan in enumerate(cells.plans):
        starts = [len(records.spool) for records in found]
        for block in cells.blocks(sheet):
            parser = _Parser(cells, sheet, block, elapsed)
            for number, holding in plan.holdings.items():
                records = parser.records(channels[number], holding)
                empty = ~(records[:, VALUES] > BLANK).any(axis=1)
                blank = (records[:, VALUES] == BLANK).any(axis=1)
                books.leave_out(
                    channels[number].label, "empty cell", records[empty & blank, ORIGIN]
                )
                found[number].spool.append(records[~empty])
        for number in plan.holdings:
            rows = range(starts[number], len(found[number].spool))
            slots = range(len(channels[number].names())) if plan.long else [None]
            found[number].series.extend(Series(rows, slot) for slot in slots)
    for number, channel in enumerate(channels):
        holders = [plan for plan in cells.plans if number in plan.holdings]
        if all(plan.long for plan in holders):
            _check_names(holders[0].header.sheet.where, channel, found[number].spool)
    return found


def _check_names(where: str, channel: Channel, spool: Spool) -> None:
    seen = np.zeros(len(channel.names()), bool)
    for block in spool.blocks():
        seen |= ~np.isnan(block[:, VALUES]).all(axis=0)
    if not seen.all():
        raise BadInput(
            f"{where}: has no column or row with a value of {channel.names()[seen.argmin()]}"
        )


class _Parser:
    def __init__(self, cells: Cells, sheet: int, block: Block, elapsed: bool) -> None:
        self._cells, self._block, self._elapsed = cells, block, elapsed
        self._plan, self._mark = cells.plans[sheet], cells.marks[sheet]
        self._origins = origins_of(sheet, block.rows)
        self._times_s: dict[str, Floats] = {}

    def records(self, channel: Channel, holding: Holding) -> Table:
        if (clock := repr(channel.time)) not in self._times_s:
            self._times_s[clock] = self._read_times(channel, holding)
        values = [self._column(channel, slot, at) for slot, at in enumerate(holding.places)]
        return np.column_stack([self._times_s[clock], self._origins, *values])

    def _read_times(self, channel: Channel, holding: Holding) -> Floats:
        time = channel.time
        if time.is_date():
            stamps = self._block.joined(holding.times)
            return time.as_unix(parse_dates(stamps, time.format, self._cells.day_first(channel)))
        counts_s = np.zeros(len(self._origins))
        for name, place, size_s in zip(time.column, holding.times, time.sizes_s(), strict=True):
            texts, unit = self._block.columns[place], _TIME_UNITS.get(size_s)
            counts_s += self._numbers(texts, self._block.rows, name, unit) * size_s
        return counts_s if self._elapsed else time.as_unix(counts_s)

    def _column(self, channel: Channel, slot: int, place: int | None) -> Floats:
        name, block, long = channel.names()[slot], self._block, self._plan.long
        values = np.full(len(block.rows), np.nan)
        if long:
            wanted = plain_name(name)
            own = [
                at for at, cell in enumerate(block.columns[long.name]) if plain_name(cell) == wanted
            ]
            texts = [block.columns[long.value][at] for at in own]
            if long.unit is not None:
                units = (block.columns[long.unit][at] for at in own)
                texts = [
                    f"{text} {unit}" if text and unit and known_unit(unit) else text
                    for text, unit in zip(texts, units, strict=True)
                ]
        elif place is not None:
            own, texts = list(range(len(values))), block.columns[place]
        else:
            return values
        table = channel.table
        unit = None if table.factor or name == table.valid else table.units()[slot]
        declared = self._plan.header.sheet.units
        if declared and place is not None and unit and _at_odds(declared[place], unit):
            raise BadInput(
                f"{self._plan.header.sheet.where}: its dictionary has {name} in "
                f"{declared[place]}, and the map in {unit}; correct {channel.key}.unit"
            )
        numbers = self._numbers(texts, [block.rows[at] for at in own], name, unit)
        for at in np.flatnonzero(~np.isfinite(numbers)):
            numbers[at] = UNREADABLE if texts[at] else BLANK
        values[own] = numbers
        return values

    def _numbers(
        self, texts: Sequence[str], rows: Sequence[int], name: str, unit: str | None
    ) -> Floats:
        """A cell may end in the map's `unit`, or in any if that is None."""
        numbers = parse_numbers(texts, self._mark)
        for at in np.flatnonzero(np.isnan(numbers)).tolist():
            number, written = split_unit(texts[at])
            if written and unit is not None and _at_odds(written, unit):
                raise BadInput(
                    f"{self._plan.header.sheet.where}: row {rows[at]}, column {name}: "
                    f"{texts[at]!r} is in {written}, but the map has {unit or 'no unit'}"
                )
            numbers[at] = parse_number(number, self._mark) if written else math.nan
        return numbers


def _at_odds(written: str, mapped: str) -> bool:
    one, other = known_unit(written), known_unit(mapped)
    if not (written and one and other):
        return False
    return one.powers != other.powers or not math.isclose(one.in_si, other.in_si)
