"""Guesses a map from a table's header. What it cannot tell is left as a question mark."""

import json
import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from fsw.devices.signals import unit_of
from fsw.devices.vehicle import SENSORS, units_among
from hil.base.errors import BadInput
from hil.jobs.importing.mapping import MAP_VERSION, TableFormat
from hil.jobs.importing.numbers import parse_number
from hil.jobs.importing.tables import HEADER_WITHIN_ROWS, readings_of

_AXIS = re.compile(r"[xyzw](?![a-z])|(?<!\d)[0-4](?!\d)")
_KINDS = [table.kind for table in SENSORS if table.kind.header_clue]
# Clues to a column's unit, by the SI unit of what it holds.
_UNITS = {
    "rad/s": {"rad": "rad/s", r"(deg|°).?h": "deg/h", "deg|dps|°": "deg/s", "rpm": "rpm"},
    "T": {
        rf"(?<![a-z])({clue})(?![a-z])": unit
        for clue, unit in {"nt": "nT", "[uµμ]t": "uT", "mg": "mG", "gauss": "G", "t": "T"}.items()
    },
}


def draft_map(path: Path) -> str:
    header, rows = _header_and_rows(path)
    lines = [
        "# A draft: check every line, and replace each question mark.",
        f"version = {MAP_VERSION}",
    ]
    exported = any(units_among(header))
    if exported:
        log = path.with_name("run.mcap").resolve()
        scenario = _toml(str(log)) if log.is_file() else '"?"'
        lines += [f"scenario = {scenario}  # The scenario or the log that this was exported from."]
    else:
        lines += ['# tle = "orbit.tle"  # Lets the estimator use the field.']
    clocks = [
        name for name in header if re.search(r"time|date|utc|epoch|^t(?![a-z])", name.lower())
    ]
    halves = [name for part in ("date", "time") for name in clocks if name.lower() == part]
    clock = halves if len(halves) == 2 else (clocks or header)[:1]
    stamps = [row[header.index(clock[0])] for row in rows if len(row) > header.index(clock[0])]
    lines += ["", "[time]", f"column = {_toml(clock if clock[1:] else clock[0])}"]
    lines += [f"format = {_time_format(stamps)}"]
    lines += _exported_sensors(header) if exported else _guessed_sensors(header)
    return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _number(cell: str) -> float:
    return parse_number(cell.strip().replace(",", "."), ".")


def _header_and_rows(path: Path) -> tuple[list[str], list[list[str]]]:
    """The header is the row with the most names that has numbers under them."""
    best: tuple[int, list[str], list[list[str]]] = (0, [], [])
    for reading in readings_of(path, TableFormat()):
        rows = [cells for _, cells in islice(reading.rows(), 2 * HEADER_WITHIN_ROWS)]
        for place, cells in enumerate(rows[:HEADER_WITHIN_ROWS]):
            names = [cell.strip().lstrip("#%").strip() for cell in cells]
            named = [at for at, name in enumerate(names) if name and math.isnan(_number(name))]
            under = [row for row in rows[place + 1 : place + 6] if len(row) > max(named, default=0)]
            score = sum(any(not math.isnan(_number(row[at])) for row in under) for at in named)
            if score > best[0]:
                best = (score, names, rows[place + 1 :])
    if not best[0]:
        raise BadInput(f"{path}: found no header with numbers under it")
    return best[1], best[2]


def _time_format(stamps: list[str]) -> str:
    numbers = sorted(n for n in map(_number, stamps) if not math.isnan(n))
    if len(numbers) * 2 < sum(map(bool, stamps)):
        return '"date"'
    if numbers and 20_000 < numbers[0] < 80_000 and numbers[-1] - numbers[0] < 0.05 * len(numbers):
        return '"?"  # date, if these are spreadsheet days; or seconds'
    sizes = (("unix_us", 1e14), ("unix_ms", 1e11), ("unix", 1e8))
    return _toml(
        next((name for name, least in sizes if numbers and numbers[-1] > least), "seconds")
    )


def _exported_sensors(header: list[str]) -> Iterator[str]:
    for unit in units_among(header):
        (flag, *signals), kind = unit.sensed(), unit.kind
        if columns := [c for s in signals for c in header if c.startswith(f"sensor.{s.name}.")]:
            yield from ("", f"[{kind.name}]" if unit.alone else f"[[{kind.name}]]")
            yield from (f"columns = {_toml(columns)}", f'valid = "sensor.{flag.name}"')
            yield from (
                f'unit = "{name}"' for name, size in kind.units.items() if name and size == 1
            )
            yield from ['order = "wxyz"'] * (kind.geometry == "rotation")


def _guessed_sensors(header: list[str]) -> Iterator[str]:
    groups: dict[str, dict[str, str]] = {}
    for name in header:
        if axes := list(_AXIS.finditer(name.lower())):
            start, end = axes[-1].span()
            groups.setdefault(f"{name[:start]} {name[end:]}".lower(), {})[axes[-1][0]] = name
    placed = set()
    for stem, parts in groups.items():
        kind = next((kind for kind in _KINDS if re.search(kind.header_clue, stem)), None)
        sensor, is_rotation = kind.name if kind else "", bool(kind and kind.geometry == "rotation")
        if len(parts) == (4 if is_rotation else 3):
            columns = [parts[axis] for axis in sorted(parts)]
            lines = [f"[{sensor or '?'}]", f"columns = {_toml(columns)}"]
            if kind and (clues := _UNITS.get(unit_of(kind.readings[0].name))):
                units = (unit for clue, unit in clues.items() if re.search(clue, stem))
                lines.append(f'unit = "{next(units, "?")}"')
            if is_rotation:
                lines.append('order = "wxyz"' if "w" in parts else 'order = "?"  # wxyz or xyzw')
            doubtful = not sensor or sensor in placed or not {"x", "0", "1"} & set(parts)
            placed.add(sensor)
            yield from ("", *(f"# {line}" if doubtful else line for line in lines))
