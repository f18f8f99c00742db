"""Guesses which columns tell the time, and how they count it."""

import re
import time
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

import numpy as np

from fsw.models.units import DAY
from fsw.runtime.structs import Floats
from hil.jobs.importing.clocks import GPS_ZERO, TimeColumn
from hil.jobs.importing.dates import parse_dates
from hil.jobs.importing.numbers import loose_number, loose_numbers

Name = str | int  # A place from 1, if there is no header.
Texts = Mapping[Name, list[str]]

_CLOCK = re.compile(r"time|date|utc|epoch|unix|^t(?![a-z])|^gps[\W_]*(s|secs?|seconds)$", re.I)
_DATE = re.compile(r"\d+[-/. ]\w+[-/. T]\d+.*\d:\d\d")
_WEEK = re.compile(r"week|(?<![a-z])w[nk](?![a-z])", re.I)
_OF_WEEK = re.compile(r"[st]ow|sec|time|(?<![a-z])m?s(?![a-z])", re.I)
_DAY_PARTS = {"days": r"days?|doy", "milliseconds": r"ms|msec|milli", "microseconds": r"us|micro"}
_UNIX_SIZES = {"unix_ns": 1e17, "unix_us": 1e14, "unix_ms": 1e11, "unix": 1e8}
_GPS_UNITS = {"unix_ns": "nanoseconds", "unix_us": "microseconds", "unix_ms": "milliseconds"}
_GPS_LAST_ROLLOVER, _GPS_WEEKS = date(2019, 4, 7), 1024
_DAYS_FROM_1958_TO_2000 = 15_340


class Clock(NamedTuple):
    columns: list[Name]
    keys: dict[str, Any]  # Of `[time]`. The format is a question mark if it cannot be told.
    t_s: Floats
    remark: str = ""

    def table(self) -> dict[str, Any]:
        return {"column": self.columns if self.columns[1:] else self.columns[0]} | self.keys

    def is_dated(self) -> bool:
        return self.keys["format"] not in ("?", "seconds")


def unknown_clock(name: Name, t_s: Floats) -> Clock:
    remark = "Such as seconds, mjd, days+milliseconds, or date for spreadsheet days."
    return Clock([name], {"format": "?"}, t_s, remark)


def clocks_of(table: Texts, meanings: Mapping[Name, str]) -> list[Clock]:
    """The table's own first. Only counts in several columns are looked for more than once."""
    named = [name for name in table if _CLOCK.search(str(name))]
    halves = [name for part in ("date", "time") for name in named if str(name).lower() == part]
    if len(halves) == 2:
        return [clock_in(table, halves)]
    if dated := [name for name in named if _tells_time(table[name])]:
        return [clock_in(table, dated[:1])]
    if parted := [*_weeks(table), *_days(table, meanings)]:
        return parted
    found = named or [name for name, cells in table.items() if _tells_time(cells)]
    return [clock_in(table, found[:1])] if found else []


def clock_in(table: Texts, columns: list[Name]) -> Clock:
    stamps = [" ".join(parts).strip() for parts in zip(*(table[n] for n in columns), strict=True)]
    counts, name = loose_numbers(stamps), str(columns[0]).lower()
    numbers = np.sort(counts[np.isfinite(counts)])
    if len(numbers) * 2 < sum(map(bool, stamps)) or not len(numbers):
        return Clock(columns, {"format": "date"}, parse_dates(stamps))
    if 20_000 < numbers[0] < 80_000 and numbers[-1] - numbers[0] < 0.05 * len(numbers):
        return unknown_clock(columns[0], counts)  # Spreadsheet days, MJD or seconds.
    form = next((form for form, least in _UNIX_SIZES.items() if numbers[-1] > least), "")
    if not form:
        remark = "Guessed to be seconds, with no date but an epoch's or a scenario's."
        return Clock(columns, {"format": "seconds"}, counts, remark)
    unix = _counted(table, columns, {"format": form})
    gps = _counted(table, columns, _gps_keys(_GPS_UNITS.get(form, "")))
    if "unix" in name:
        return unix
    # A receiver's time may still be written as Unix time, which as GPS time is ten years ahead.
    if "gps" in name and (gps.t_s < time.time() + 365 * DAY).any():
        return _guessed(gps, "GPS time, by its name", f" As Unix time it is {_start(unix)}.")
    return _guessed(unix, "Unix time, by its size", f" As GPS time it is {_start(gps)}.")


def _usual(cells: list[str]) -> float:
    counts = loose_numbers(cells)
    return float(np.median(counts[np.isfinite(counts)])) if np.isfinite(counts).any() else np.nan


def _tells_time(cells: list[str]) -> bool:
    cells, sizes = [cell for cell in cells if cell][:20], _UNIX_SIZES.values()
    timely = (_DATE.match(c) or any(9 < loose_number(c) / s < 25 for s in sizes) for c in cells)
    return 2 * sum(map(bool, timely)) > len(cells)


def _gps_keys(units: str) -> dict[str, Any]:
    return (
        {"format": units, "epoch": GPS_ZERO.date(), "scale": "gps"} if units else {"format": "gps"}
    )


def _counted(table: Texts, columns: list[Name], keys: dict[str, Any]) -> Clock:
    form = TimeColumn.model_validate({"column": columns} | keys)
    parts = zip(columns, form.sizes_s(), strict=True)
    with np.errstate(all="ignore"):
        counts_s = np.sum([loose_numbers(table[name]) * size_s for name, size_s in parts], axis=0)
        sound = np.abs(counts_s) < 1e10
    t_s = np.full(len(counts_s), np.nan)
    t_s[sound] = form.as_unix(counts_s[sound])
    return Clock(columns, keys, t_s)


def _start(clock: Clock) -> str:
    known_s = clock.t_s[np.isfinite(clock.t_s)]
    return f"{datetime.fromtimestamp(known_s[0], UTC):%Y-%m-%d}" if len(known_s) else "no date"


def _guessed(clock: Clock, what: str, more: str = "") -> Clock:
    return clock._replace(remark=f"Guessed to be {what}: it starts on {_start(clock)}.{more}")


def _weeks(table: Texts) -> Iterator[Clock]:
    names = list(table)
    for at, week in enumerate(names):
        if not (_WEEK.search(str(week)) and 0 <= (number := _usual(table[week])) < 4 * _GPS_WEEKS):
            continue
        beside = names[at + 1 : at + 2] + names[max(at - 1, 0) : at]
        rests = [n for n in beside if _OF_WEEK.search(str(n)) and _usual(table[n]) >= 0]
        if rests and not re.search("[st]ow|of.?week", str(week), re.I):
            in_ms = _usual(table[rests[0]]) > 7 * DAY or re.search("ms|milli", str(rests[0]), re.I)
            keys, what = _gps_keys("weeks+milliseconds" if in_ms else ""), "a GPS week and its time"
            if number < _GPS_WEEKS:
                keys, what = keys | {"epoch": _GPS_LAST_ROLLOVER}, f"{what}, rolled over in 2019"
            yield _guessed(_counted(table, [week, rests[0]], keys), what)


def _days(table: Texts, meanings: Mapping[Name, str]) -> Iterator[Clock]:
    """CCSDS's day-segmented time, whose epoch is 1958 unless a mission has its own."""
    names = list(table)
    for at, first in enumerate(names):
        columns: list[Name] = []
        for name, clue in zip(names[at:], _DAY_PARTS.values(), strict=False):
            if not re.search(clue, f"{name} {meanings.get(name, '')}", re.I):
                break
            columns.append(name)
        if len(columns) > 1 and 366 < (days := _usual(table[first])) < 40_000:
            told = re.search(r"since.*?\b(19[5-9]\d|20\d\d)\b", meanings.get(first, ""), re.I)
            year = int(told[1]) if told else 1958 if days > _DAYS_FROM_1958_TO_2000 else 2000
            keys = {"format": "+".join(list(_DAY_PARTS)[: len(columns)]), "epoch": date(year, 1, 1)}
            yield _guessed(_counted(table, columns, keys), f"days since {year}, on UTC")
