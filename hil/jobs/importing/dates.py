"""Dates as people write them, in seconds since 1970."""

import math
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from dateutil import parser

from fsw.runtime.structs import Floats
from hil.base.errors import BadInput
from hil.jobs.importing.evidence import Evidence, Witness
from hil.jobs.importing.tables import LONGEST_VALUE

_YEAR_AT_EITHER_END = re.compile(r"\s*\d\d-\d\d-\d\d(?!\d)")
_DAY_AND_MONTH = re.compile(r"\s*(\d\d?)([/.-])\s?(\d\d?)\2\s?\d\d")
_DAY_OF_YEAR = re.compile(r"(\d{4}-\d{3})[-T /]")
_SPREADSHEET_DAYS, _SPREADSHEET_ZERO = re.compile(r"\d{5}([.,]\d+)?"), datetime(1899, 12, 30)
# A cell that gives different days with these two defaults lacks part of its date.
_DEFAULTS = (datetime(2001, 1, 1), datetime(2002, 2, 2))


def parse_dates(cells: Sequence[str], form: str = "date", day_first: bool = False) -> Floats:
    """NaN for a cell that is not a date. `form` may be a `strptime` pattern."""
    with warnings.catch_warnings(action="error"):  # An unknown zone only warns.
        return np.array([_seconds(cell, form, day_first) for cell in cells])


def weigh_days(
    where: str, rows: Sequence[int], cells: Sequence[str], day_first: Evidence[bool]
) -> None:
    for row, cell in zip(rows, cells, strict=True):
        if _YEAR_AT_EITHER_END.match(cell):
            raise BadInput(
                f"{where}: {cell:.80} in row {row} may start or end with its year; "
                'give time.format a pattern such as "%y-%m-%d %H:%M:%S"'
            )
        if found := _DAY_AND_MONTH.match(cell):
            first, second = int(found[1]), int(found[3])
            if max(first, second) > 12 or found[2] == ".":
                day_first.proof.setdefault(second <= 12, Witness(where, row, cell))
            elif first != second:
                day_first.doubt = day_first.doubt or Witness(where, row, cell)


def _seconds(cell: str, form: str, day_first: bool) -> float:
    if len(cell) > LONGEST_VALUE:
        return math.nan
    try:
        moment = _spelled(cell, day_first) if form == "date" else datetime.strptime(cell, form)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, ArithmeticError, Warning, re.error):
        return math.nan


def _spelled(cell: str, day_first: bool) -> datetime:
    if _SPREADSHEET_DAYS.fullmatch(cell):
        return _SPREADSHEET_ZERO + timedelta(
            milliseconds=round(float(cell.replace(",", ".")) * 86_400_000)
        )
    if found := _DAY_OF_YEAR.match(cell):
        cell = f"{datetime.strptime(found[1], '%Y-%j'):%Y-%m-%d}T{cell[found.end() :]}"
    try:
        return datetime.fromisoformat(cell)
    except ValueError:
        day_first &= not cell[:4].isdigit()
        # dateutil takes UTC+9 in the POSIX sense, as nine hours behind.
        cell = re.sub(r"(UTC|GMT)(?=[-+]\d)", "", cell)
        first: datetime
        first, second = (parser.parse(cell, default=d, dayfirst=day_first) for d in _DEFAULTS)
        if first != second:
            raise
        return first
