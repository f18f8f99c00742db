"""Decides which sheets give which of the map's tables, and names those that give none."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from hil.base.errors import BadInput
from hil.base.files import UNDECODED
from hil.formats.scenario.diagnosis import suggestion
from hil.jobs.importing.headers import (
    Header,
    Holding,
    Long,
    filled_width,
    find_header,
    holdings_of,
    may_hold,
    place_named,
    plain_name,
)
from hil.jobs.importing.inputs import Sheet
from hil.jobs.importing.ledger import Books
from hil.jobs.importing.mapping import Channel, TableFormat
from hil.jobs.importing.tables import HEADER_WITHIN_ROWS


class Plan(NamedTuple):
    header: Header
    holdings: dict[int, Holding]  # By the channel's place in the map.
    long: Long | None


def plan_sheets(
    sheets: Sequence[Sheet], channels: Sequence[Channel], form: TableFormat, books: Books
) -> list[Plan]:
    """Enters each sheet that is to be read in the books, in the same order."""
    alone = len({sheet.path for sheet in sheets}) == 1
    plans = []
    for sheet in sheets:
        header = find_header(sheet, channels, form)
        holdings, long = holdings_of(header, channels, form)
        if holdings:  # Its first rows are of no more use, and there may be thousands of files.
            header = header._replace(top=[], cells=header.cells or [""] * header.width())
        plans.append(Plan(header, holdings, long))
    headed = [plan.header for plan in plans if plan.holdings]
    if form.sheet:  # The others may still lend their header.
        if others := [each.name(alone) for each in sheets if each.title not in ("", *form.sheet)]:
            books.note(f"Not read, because of table.sheet: {', '.join(others)}.")
        plans = [plan for plan in plans if plan.header.sheet.title in ("", *form.sheet)]
    lent: dict[str, list[str]] = {}
    for place, plan in enumerate(plans):
        if not plan.holdings and (found := _borrowed(plan.header, headed, channels)):
            header = plan.header._replace(cells=found[0])
            plans[place] = Plan(header, *holdings_of(header, channels, form))
            if plans[place].holdings:
                lent.setdefault(found[1], []).append(header.sheet.name(alone))
    for columns, names in lent.items():
        books.note(f"With no header, read as {columns}: {', '.join(names)}.")

    for number, channel in enumerate(channels):
        _prefer_the_best_fit(number, plans)
        _check_found(number, channel, plans)
    _check_distinct(channels, plans)
    if unread := [plan.header.sheet.name(alone) for plan in plans if not plan.holdings]:
        books.note(f"Not read, for want of the map's columns: {', '.join(unread)}.")
    plans = [plan for plan in plans if plan.holdings]
    for sheet in (plan.header.sheet for plan in plans):
        name = sheet.name(alone)
        books.add(sheet.where if name in books.names else name, sheet.ledger)
    return plans


def _borrowed(
    header: Header, headed: Sequence[Header], channels: Sequence[Channel]
) -> tuple[Sequence[str], str] | None:
    """Names for a sheet that has none, if only one set of them has the right length."""
    if header.cells or header.has_names():
        return None
    fitting = {
        tuple(map(plain_name, other.cells[: header.width()])): other.cells[: header.width()]
        for other in headed
        if filled_width(other.cells) == header.width() > 0
    }
    if len(fitting) == 1:
        return next(iter(fitting.values())), "the others are"
    names = channels[0].time.column + channels[0].names()
    if not headed and len(channels) == 1 and len(names) == header.width():
        return names, ", ".join(names)
    return None


def _prefer_the_best_fit(number: int, plans: Sequence[Plan]) -> None:
    """Rates called X, Y, Z are not to be taken from a quaternion's w, x, y, z in another file."""

    def fit(plan: Plan) -> int:
        own = plan.holdings[number]
        if any(set(own.places) < set(other.places) for other in plan.holdings.values()):
            return 0
        return 2 if own.is_whole() else 1

    fits = [(plan, fit(plan)) for plan in plans if number in plan.holdings and not plan.long]
    best = max((score for _, score in fits), default=0)
    for plan, score in fits:
        if score < best:
            del plan.holdings[number]


def _check_found(number: int, channel: Channel, plans: Sequence[Plan]) -> None:
    holders = [plan for plan in plans if number in plan.holdings]
    missing = [
        name
        for slot, name in enumerate(channel.names())
        if all(not plan.long and plan.holdings[number].places[slot] is None for plan in holders)
    ]
    if not missing:
        return
    headers = [p.header for p in holders or plans if may_hold(p.header.sheet, channel)]
    if not headers:
        patterns = ", ".join(channel.table.file or ())
        raise BadInput(f"{channel.key}.file: no file or sheet given is called {patterns}")
    names = channel.time.column + missing
    header = max(headers, key=lambda each: sum(each.place(name) is not None for name in names))
    name = next((name for name in names if header.place(name) is None), missing[0])
    raise BadInput(f"{header.sheet.where}: {_lack(header, name, len(plans) > 1)}")


def _lack(header: Header, name: str, among_several: bool) -> str:
    if not (header.top or header.cells):
        return "is empty"
    if place_named(name) is not None:
        return f"has no {name}, only {header.width()}"
    hint = suggestion(name, map(str.strip, header.cells))
    if any(UNDECODED in cell for cell in header.cells or (c for _, r in header.top for c in r)):
        hint = "; the header is not UTF-8, so set table.encoding in the map"
    elif not (header.cells or header.has_names()):
        hint = "; if it has no header, give the columns' places, such as 1, or table.header"
    where = f"row {header.row}" if header.row else f"the first {HEADER_WITHIN_ROWS} rows"
    return f"no column {name} in {where}{', nor in the other sheets' * among_several}{hint}"


def _check_distinct(channels: Sequence[Channel], plans: Sequence[Plan]) -> None:
    for (first, one), (second, other) in combinations(enumerate(channels), 2):
        both = [plan for plan in plans if {first, second} <= plan.holdings.keys()]
        alike = {*map(plain_name, one.table.columns)} == {*map(plain_name, other.table.columns)}
        if alike and len(both) > 1:
            raise BadInput(
                f"{both[0].header.sheet.where}: {one.key} and {other.key} have the same columns; "
                f"say where each is with {one.key}.file and {other.key}.file"
            )
