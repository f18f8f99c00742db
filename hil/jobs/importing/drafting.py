"""Guesses a map from the first rows of files. What it cannot tell is left as a question mark."""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from fsw.devices.sensor import Unit
from fsw.devices.vehicle import units_among
from hil.base.errors import BadInput
from hil.bench.diagnosis.roles import ATTITUDE
from hil.formats.log.folder import LOG_NAME
from hil.jobs.importing.drafts.glances import Glance, glance_at_packets, glances_at_table
from hil.jobs.importing.drafts.proposals import Proposal, proposals_of
from hil.jobs.importing.drafts.settling import settle
from hil.jobs.importing.drafts.states import take_position
from hil.jobs.importing.drafts.times import Clock
from hil.jobs.importing.inputs import attitude_files
from hil.jobs.importing.mapping import MAP_VERSION
from hil.jobs.importing.sources import packets
from hil.jobs.importing.sources.attitudes import first_bytes_of, text_of

_MOST_LISTED = 200
_TLE_HINT = '# tle = "orbit.tle"  # Lets the estimator use the field.'


def draft_map(*paths: Path) -> str:
    attitudes = attitude_files(paths)
    glances = _glances([path for path in paths if path not in attitudes])
    lines = [
        "# A draft: check every line, and replace each question mark.",
        f"version = {MAP_VERSION}",
        *(f"# {_toml(path.name)} describes itself, and needs no map." for path in attitudes),
    ]
    header = [str(name) for glance in glances[:1] for name in glance.columns]
    if exported := any(_exported_units(header)):
        log = glances[0].path.with_name(LOG_NAME).resolve()
        scenario = _toml(str(log)) if log.is_file() else '"?"'
        lines += [f"scenario = {scenario}  # The scenario or the log that this was exported from."]
    else:
        lines += [_TLE_HINT]
    if not glances:
        for name, table in next(iter(attitudes.values())).map_table.items():
            lines += _table_lines(name, table)
        return "\n".join(lines) + "\n"
    proposals = [] if exported else [each for glance in glances for each in proposals_of(glance)]
    lines += _time_lines(glances[0].clocks[0], proposals)
    if keys := {key: value for glance in glances for key, value in glance.table.items()}:
        lines += _table_lines("table", keys)
    taken = {name for file in attitudes.values() for name in file.map_table}
    lines += _exported_sensors(header) if exported else _guessed_sensors(proposals, glances, taken)
    if "[position]" in lines:  # A map may have only one orbit.
        lines.remove(_TLE_HINT)
    return "\n".join(lines) + "\n"


def _glances(paths: Sequence[Path]) -> list[Glance]:
    """One for each layout of columns."""
    by_layout: dict[object, Glance] = {}
    for path in paths:
        if path.is_file() and packets.recognises(first_bytes_of(path)):
            found = [glance_at_packets(path, _dictionary_beside(path))]
        else:
            found = glances_at_table(path)
        for glance in found:
            by_layout.setdefault(tuple((n, c.unit) for n, c in glance.columns.items()), glance)
    return list(by_layout.values())


def _dictionary_beside(path: Path) -> Path:
    beside = (each for each in path.parent.iterdir() if each.suffix.lower() in (".xml", ".xtce"))
    found = [e for e in beside if e.is_file() and "SpaceSystem" in text_of(first_bytes_of(e))]
    if len(found) != 1:
        raise BadInput(
            f"{path}: holds CCSDS packets, so a draft needs one XTCE dictionary in its folder, "
            f"and there are {len(found)}"
        )
    return found[0]


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _table_lines(name: str, table: dict[str, object] | dict[str, str]) -> list[str]:
    return ["", f"[{name}]", *(f"{key} = {_toml(value)}" for key, value in table.items())]


def _time_lines(clock: Clock, proposals: Sequence[Proposal]) -> list[str]:
    lines = _table_lines("time", clock.table())
    lines[2:2] = [f"# {clock.remark}"] * bool(clock.remark)
    if within_s := max((each.glance.within_s(each.columns) for each in proposals), default=0.0):
        lines.append(f"within_s = {within_s}  # The parts of a reading are stamped a little apart.")
    return lines


def _exported_units(header: list[str]) -> Iterator[Unit]:
    """A packet's parameters have underscores where an export's columns have dots."""
    return units_among([re.sub("^sensor_", "sensor.", name) for name in header])


def _exported_sensors(header: list[str]) -> Iterator[str]:
    for unit in _exported_units(header):
        (flag, *signals), kind = unit.sensed(), unit.kind
        dot = "." if f"sensor.{flag.name}" in header else "_"
        patterns = [re.escape(f"sensor{dot}{each.name}{dot}") + "[a-z0-9]+" for each in signals]
        if columns := [c for pattern in patterns for c in header if re.fullmatch(pattern, c)]:
            yield from ("", f"[{kind.name}]" if unit.alone else f"[[{kind.name}]]")
            yield from (f"columns = {_toml(columns)}", f'valid = "sensor{dot}{flag.name}"')
            yield from (
                f'unit = "{name}"' for name, size in kind.units.items() if name and size == 1
            )
            yield from ['order = "wxyz"'] * (kind is ATTITUDE)
            if any(signal.name.endswith(("q_nb", "_n_m")) for signal in signals):
                other = '  # Or "j2000", if it was exported with --frame j2000.'
                yield 'frame = "teme"' + other * (dot == ".")


def _guessed_sensors(
    proposals: list[Proposal], glances: list[Glance], taken: set[str]
) -> Iterator[str]:
    """A doubtful sensor, or a second of its kind, is written as a comment."""
    position = take_position(proposals)
    settle(proposals)
    for proposal in proposals:
        lines = list(_sensor_lines(proposal, glances))
        if proposal.kind and not proposal.is_doubtful and proposal.kind.name not in taken:
            taken = taken | {proposal.kind.name}
            yield from ("", *lines)
        else:
            yield from ("", *(f"# {line.removeprefix('# ')}" for line in lines))
    if position:
        yield from ("", *_position_lines(*position, glances))
    if not taken:
        yield from ("", "# No sensor is proposed: no names, units or values show what one is.")
    timing = [glance.clocks[0].columns[0] for glance in glances]
    if not taken or any(isinstance(name, int) or name == "?" for name in timing):
        yield from ("", "# The columns, each with its first value:")
        columns = [each for glance in glances for each in glance.columns.items()]
        for name, column in columns[:_MOST_LISTED]:
            first = next(filter(None, column.cells), "")[:40]
            yield f"#   {_toml(name)}: {_toml(first)}" + f" {_toml(column.meaning)}" * bool(
                column.meaning
            )


def _source_lines(proposal: Proposal, glances: list[Glance]) -> Iterator[str]:
    glance = proposal.glance
    if proposal.remark:
        yield f"# {proposal.remark}"
    yield f"columns = {_toml(proposal.columns)}"
    if flag := proposal.flag():
        yield f"valid = {_toml(flag)}"
    if any(other is not glance and proposal.columns[0] in other.columns for other in glances):
        yield f"file = {_toml(glance.sheet or glance.path.name)}"
    if (clock := glance.clock_of(proposal.columns[0])).table() != glances[0].clocks[0].table():
        yield from [f"# {clock.remark}"] * bool(clock.remark)
        yield f"time = {_toml(clock.table())}"


def _position_lines(position: Proposal, keys: dict[str, Any], glances: list[Glance]) -> list[str]:
    lines = ["[position]", *_source_lines(position, glances)]
    lines += [f"{key} = {_toml(value)}" for key, value in keys.items()]
    if position.glance.clock_of(position.columns[0]).is_dated():
        return lines
    return [
        "# An orbit needs dates, so give time.epoch first.",
        *(f"# {line.removeprefix('# ')}" for line in lines),
    ]


def _sensor_lines(proposal: Proposal, glances: list[Glance]) -> Iterator[str]:
    kind = proposal.kind
    yield from (f"[{kind.name if kind else '?'}]", *_source_lines(proposal, glances))
    if kind and any(kind.units):
        yield f'unit = "{proposal.unit or "?"}"'
    if kind is ATTITUDE:
        yield f'order = "{proposal.order}"' if proposal.order else 'order = "?"  # wxyz or xyzw'
        if proposal.inverse is None:
            yield "# inverse = true  # If it takes inertial components to body ones."
        else:
            yield f"inverse = {_toml(proposal.inverse)}"
        yield 'frame = "j2000"  # Assumed, as most missions use it. "teme" is about 0.3° away.'
