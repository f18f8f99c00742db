"""Finds a sheet's header, and where the map's columns are under it."""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatch
from functools import lru_cache
from itertools import islice
from typing import NamedTuple
from unicodedata import normalize

from hil.base.errors import BadInput
from hil.base.files import UNDECODED
from hil.jobs.importing.inputs import Sheet
from hil.jobs.importing.ledger import Rows
from hil.jobs.importing.mapping import Channel, TableFormat
from hil.jobs.importing.numbers import count_numbers
from hil.jobs.importing.tables import HEADER_WITHIN_ROWS

NAME_HEADS = ("name", "parameter", "parameter name", "mnemonic", "signal", "channel", "field")
VALUE_HEADS = ("value", "eng value", "engineering value", "val")
UNIT_HEADS = ("unit", "units")

Top = list[tuple[int, list[str]]]


@lru_cache(4096)
def plain_name(name: str) -> str:
    return re.sub(
        r"[\s_]+", " ", normalize("NFKC", name).strip().strip("#%/'\ufeff\u200b").casefold()
    ).strip()


def place_named(name: str) -> int | None:
    found = re.fullmatch(r"column (\d+)", name)
    return int(found[1]) - 1 if found else None


class Header(NamedTuple):
    """`row` is 0 if the sheet itself has none."""

    sheet: Sheet
    rows: Callable[[], Rows]
    top: Top  # The first rows.
    row: int
    cells: Sequence[str]
    data_width: int = 0  # Of the first rows of numbers, if the sheet has no header.

    def place(self, name: str) -> int | None:
        names, plain = [plain_name(cell) for cell in self.cells], plain_name(name)
        if names.count(plain) > 1:
            raise BadInput(f"{self.sheet.where}: row {self.row} has two columns called {name}")
        if plain in names:
            return names.index(plain)
        place = place_named(name)
        return place if place is not None and place < self.width() else None

    def width(self) -> int:
        return len(self.cells) or self.data_width

    def has_names(self) -> bool:
        """Whether the sheet has a header of its own, even if not one that the map knows."""
        for _, cells in self.top:
            if _numbers_in(cells):
                return False
            if sum(bool(cell.strip()) for cell in cells) > max(1, self.width() / 2):
                return True
        return False


def filled_width(cells: Sequence[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


def _numbers_in(cells: Sequence[str]) -> int:
    return count_numbers(cells[:100])


def find_header(sheet: Sheet, channels: Sequence[Channel], form: TableFormat) -> Header:
    """The row with the most of the map's names; or no row, and the reading with most numbers."""
    if sheet.header:
        return Header(sheet, sheet.readings[0], [], 0, sheet.header)
    clocks = {plain_name(name) for channel in channels for name in channel.time.column}
    wanted = {plain_name(name) for channel in channels for name in channel.names()}
    wanted |= {plain_name(name) for name in (form.name_column, form.value_column) if name}
    best, most, tops = None, (False, 0, True), []
    for rows in sheet.readings:
        tops.append((rows, top := list(islice(rows(), HEADER_WITHIN_ROWS))))
        undecoded = max((n for n, cells in top if UNDECODED in "".join(cells)), default=0)
        for number, cells in top:
            names = set(map(plain_name, set(cells)))
            score = bool(names & clocks), len(names & (wanted | clocks)), undecoded <= number
            # In a long table, a row of data has one of the names.
            if score > most and (score[0] or score[1] > 1 or not _numbers_in(cells)):
                best, most = Header(sheet, rows, top, number, cells), score
    if best:
        return best
    rows, top = tops[0]
    if tops[1:]:
        rows, top = max(tops, key=lambda each: sum(_numbers_in(cells) for _, cells in each[1]))
    by_width = sorted((cells for _, cells in top), key=filled_width, reverse=True)
    return Header(
        sheet,
        rows,
        top,
        0,
        form.header or (),
        filled_width(next(filter(_numbers_in, by_width), [])),
    )


class Long(NamedTuple):
    """The places in a table that has one value a row."""

    name: int
    value: int
    unit: int | None


class Holding(NamedTuple):
    """Where a sheet has a channel. In a long table no value has a place of its own."""

    times: list[int]
    places: list[int | None]

    def is_whole(self) -> bool:
        return None not in self.places


def may_hold(sheet: Sheet, channel: Channel) -> bool:
    names = (sheet.path.name, sheet.path.as_posix(), sheet.title)
    return any(fnmatch(name, pattern) for pattern in channel.table.file or "*" for name in names)


def holdings_of(
    header: Header, channels: Sequence[Channel], form: TableFormat
) -> tuple[dict[int, Holding], Long | None]:
    """By the place of each channel that the sheet has a time and any column of."""
    timed = {}
    for number, channel in enumerate(channels):
        times = [at for at in map(header.place, channel.time.column) if at is not None]
        if may_hold(header.sheet, channel) and len(times) == len(channel.time.column):
            timed[number] = Holding(times, [header.place(name) for name in channel.names()])
    wide = {number: each for number, each in timed.items() if set(each.places) != {None}}
    if wide or not timed:
        return wide, None
    names = {plain_name(name) for number in timed for name in channels[number].names()}
    long = _long_form(header, {at for each in timed.values() for at in each.times}, names, form)
    return (timed if long else {}), long


def _long_form(header: Header, times: set[int], names: set[str], form: TableFormat) -> Long | None:
    def first_of(heads: Sequence[str]) -> int | None:
        return next((at for at in map(header.place, heads) if at is not None), None)

    seen = (
        place
        for number, cells in header.top
        for place, cell in enumerate(cells[: header.width()])
        if number > header.row and plain_name(cell) in names
    )
    name = header.place(form.name_column) if form.name_column else next(seen, first_of(NAME_HEADS))
    unit = first_of(UNIT_HEADS)
    value = first_of([form.value_column] if form.value_column else VALUE_HEADS)
    spare = set(range(header.width())) - {*times, name, unit}
    if value is None and len(spare) == 1 and not form.value_column:
        value = spare.pop()
    if name is not None and value is None:
        raise BadInput(
            f"{header.sheet.where}: seems to have one value a row; "
            "name the column that holds it as table.value_column"
        )
    return None if name is None or value is None else Long(name, value, unit)
