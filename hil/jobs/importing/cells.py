"""The text of the mapped cells, set aside until the whole of it has shown how it is written."""

import marshal
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from hil.base.errors import BadInput
from hil.formats.spool import BLOCK_ROWS, scratch_file
from hil.jobs.importing.dates import weigh_days
from hil.jobs.importing.evidence import Evidence
from hil.jobs.importing.headers import plain_name
from hil.jobs.importing.ledger import Rows
from hil.jobs.importing.mapping import Channel, TableFormat
from hil.jobs.importing.numbers import weigh_marks
from hil.jobs.importing.plans import Plan

NO_READING = "no usable reading"
_COMMENT_MARKS = ("#", "//", "%")


class Block(NamedTuple):
    rows: list[int]
    columns: dict[int, list[str]]  # By their places in the sheet.

    def joined(self, places: Sequence[int]) -> list[str]:
        return [" ".join(parts) for parts in zip(*(self.columns[at] for at in places), strict=True)]


class Cells:
    """Reads every sheet once. A row starts as left out, until something uses it."""

    def __init__(
        self, plans: Sequence[Plan], channels: Sequence[Channel], form: TableFormat
    ) -> None:
        self.plans, self._channels, self._file = plans, channels, scratch_file(self)
        self._spans: list[list[tuple[int, int]]] = []
        self._days: dict[tuple[str, ...], Evidence[bool]] = {}
        self.count = 0
        self.marks = [self._read(plan, form.decimal) for plan in plans]
        if not self.count:
            sheet = plans[0].header.sheet
            wide = any(entry["reason"].startswith("more cells") for entry in sheet.ledger.entries())
            cause = " with as few cells; are its commas also decimal marks?" if wide else ""
            cause = " with a name that the map has" if plans[0].long else cause
            raise BadInput(f"{sheet.where}: has no rows under its header{cause}")

    def blocks(self, sheet: int) -> Iterator[Block]:
        for start, size in self._spans[sheet]:
            self._file.seek(start)
            yield Block(*marshal.loads(self._file.read(size)))

    def day_first(self, channel: Channel) -> bool:
        """One file may show it for the others."""
        if (days := self._days.get(tuple(channel.time.column))) is None:
            return bool(channel.time.day_first)
        return days.verdict(False, "set time.day_first to true or false in the map")

    def row(self, sheet: int, number: int) -> dict[int, str]:
        for block in self.blocks(sheet):
            if number in block.rows:
                return {at: cells[block.rows.index(number)] for at, cells in block.columns.items()}
        return {}

    def _read(self, plan: Plan, mark: str | None) -> str:
        """Returns the sheet's decimal mark."""
        where, marks = plan.header.sheet.where, Evidence[str]()
        clocks = {tuple(each.times): self._channels[n].time for n, each in plan.holdings.items()}
        numeric = {at for each in plan.holdings.values() for at in each.places if at is not None}
        numeric |= {at for places, time in clocks.items() if not time.is_date() for at in places}
        numeric |= {plan.long.value} if plan.long else set()
        places = {at for at in numeric.union(*clocks, plan.long or ()) if at is not None}
        self._spans.append([])
        rows = ((number, [cells[at] for at in places]) for number, cells in self._data_rows(plan))
        while some := list(islice(rows, BLOCK_ROWS)):
            numbers, table = zip(*some, strict=True)
            columns = (list(map(str.strip, column)) for column in zip(*table, strict=True))
            block = Block(list(numbers), dict(zip(places, columns, strict=True)))
            for place in () if mark else sorted(numeric):
                weigh_marks(where, block.rows, block.columns[place], marks)
            for times, time in clocks.items():
                if time.format == "date" and time.day_first is None:
                    days = self._days.setdefault(tuple(time.column), Evidence())
                    weigh_days(where, block.rows, block.joined(times), days)
            plan.header.sheet.ledger.leave_out("row", NO_READING, block.rows)
            start = self._file.tell()
            self._spans[-1].append((start, self._file.write(marshal.dumps(tuple(block)))))
            self.count += len(some)
        return mark or marks.verdict(".", 'set table.decimal to "." or "," in the map')

    def _data_rows(self, plan: Plan) -> Rows:
        header, width = plan.header, plan.header.width()
        clock = next(iter(plan.holdings.values())).times[0]
        clock_name = header.cells[clock].strip().strip("#% ").casefold()
        wanted = {plain_name(name) for n in plan.holdings for name in self._channels[n].names()}
        for number, cells in header.rows():
            cells += [""] * (width - len(cells))
            if number < header.row:
                reason = "above the header"
            elif number == header.row or (
                clock_name and cells[clock].strip().strip("#% ").casefold() == clock_name
            ):
                reason = "header"
            elif cells[0].lstrip().startswith(_COMMENT_MARKS) and not cells[0].startswith("#N/A"):
                reason = "comment"
            elif not any(map(str.strip, cells)) and not header.sheet.header:
                reason = "blank"
            elif any(map(str.strip, cells[width:])):
                reason = "more cells than the header"
            elif plan.long and plain_name(cells[plan.long.name]) not in wanted:
                reason = "a name that the map lacks"
            else:
                yield number, cells
                continue
            header.sheet.ledger.leave_out("row", reason, [number])
