"""Guesses a map from the first rows of files. What it cannot tell is left as a question mark."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from fsw.devices.vehicle import units_among
from hil.base.errors import BadInput
from hil.bench.diagnosis.roles import ATTITUDE
from hil.jobs.importing.drafts.glances import Glance, glance_at_packets, glance_at_table
from hil.jobs.importing.drafts.proposals import Proposal, proposals_of
from hil.jobs.importing.drafts.settling import settle
from hil.jobs.importing.inputs import attitude_files
from hil.jobs.importing.mapping import MAP_VERSION
from hil.jobs.importing.sources import packets
from hil.jobs.importing.sources.attitudes import first_bytes_of, text_of

_MOST_LISTED = 200


def draft_map(*paths: Path) -> str:
    attitudes = attitude_files(paths)
    glances = _glances([path for path in paths if path not in attitudes])
    lines = [
        "# A draft: check every line, and replace each question mark.",
        f"version = {MAP_VERSION}",
        *(f"# {_toml(path.name)} describes itself, and needs no map." for path in attitudes),
    ]
    header = [str(name) for glance in glances[:1] for name in glance.columns]
    if exported := any(units_among(header)):
        log = glances[0].path.with_name("run.mcap").resolve()
        scenario = _toml(str(log)) if log.is_file() else '"?"'
        lines += [f"scenario = {scenario}  # The scenario or the log that this was exported from."]
    else:
        lines += ['# tle = "orbit.tle"  # Lets the estimator use the field.']
    if not glances:
        for name, table in next(iter(attitudes.values())).map_table.items():
            lines += _table_lines(name, table)
        return "\n".join(lines) + "\n"
    lines += _table_lines("time", _time_table(glances[0]))
    if glances[0].time_format == "?":
        lines[-1] += "  # Such as seconds, mjd, days+milliseconds, or date for spreadsheet days."
    if keys := {key: value for glance in glances for key, value in glance.table.items()}:
        lines += _table_lines("table", keys)
    taken = {name for file in attitudes.values() for name in file.map_table}
    lines += _exported_sensors(header) if exported else _guessed_sensors(glances, taken)
    return "\n".join(lines) + "\n"


def _glances(paths: Sequence[Path]) -> list[Glance]:
    """One for each layout of columns."""
    by_layout: dict[object, Glance] = {}
    for path in paths:
        if path.is_file() and packets.recognises(first_bytes_of(path)):
            glance = glance_at_packets(path, _dictionary_beside(path))
        else:
            glance = glance_at_table(path)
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
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _table_lines(name: str, table: dict[str, object] | dict[str, str]) -> list[str]:
    return ["", f"[{name}]", *(f"{key} = {_toml(value)}" for key, value in table.items())]


def _time_table(glance: Glance) -> dict[str, object]:
    column = glance.clock if glance.clock[1:] else glance.clock[0]
    return {"column": column, "format": glance.time_format}


def _exported_sensors(header: list[str]) -> Iterator[str]:
    for unit in units_among(header):
        (flag, *signals), kind = unit.sensed(), unit.kind
        if columns := [c for s in signals for c in header if c.startswith(f"sensor.{s.name}.")]:
            yield from ("", f"[{kind.name}]" if unit.alone else f"[[{kind.name}]]")
            yield from (f"columns = {_toml(columns)}", f'valid = "sensor.{flag.name}"')
            yield from (
                f'unit = "{name}"' for name, size in kind.units.items() if name and size == 1
            )
            yield from ['order = "wxyz"'] * (kind is ATTITUDE)
            if any(signal.name.endswith(("q_nb", "_n_m")) for signal in signals):
                yield 'frame = "teme"  # Or "j2000", if it was exported with --frame j2000.'


def _guessed_sensors(glances: list[Glance], taken: set[str]) -> Iterator[str]:
    """A doubtful sensor, or a second of its kind, is written as a comment."""
    proposals = [each for glance in glances for each in proposals_of(glance)]
    settle(proposals)
    for proposal in proposals:
        lines = list(_sensor_lines(proposal, glances))
        if proposal.kind and not proposal.is_doubtful and proposal.kind.name not in taken:
            taken = taken | {proposal.kind.name}
            yield from ("", *lines)
        else:
            yield from ("", *(f"# {line.removeprefix('# ')}" for line in lines))
    if not taken:
        yield from ("", "# No sensor is proposed: no names, units or values show what one is.")
    if not taken or any(isinstance(g.clock[0], int) or g.clock == ["?"] for g in glances):
        yield from ("", "# The columns, each with its first value:")
        columns = [each for glance in glances for each in glance.columns.items()]
        for name, column in columns[:_MOST_LISTED]:
            first = next(filter(None, column.cells), "")[:40]
            yield f"#   {_toml(name)}: {_toml(first)}" + f" {_toml(column.meaning)}" * bool(
                column.meaning
            )


def _sensor_lines(proposal: Proposal, glances: list[Glance]) -> Iterator[str]:
    kind, glance = proposal.kind, proposal.glance
    yield f"[{kind.name if kind else '?'}]"
    if proposal.remark:
        yield f"# {proposal.remark}"
    yield f"columns = {_toml(proposal.columns)}"
    if any(other is not glance and proposal.columns[0] in other.columns for other in glances):
        yield f"file = {_toml(glance.path.name)}"
    if _time_table(glance) != _time_table(glances[0]):
        yield f"time = {_toml(_time_table(glance))}"
    if kind and any(kind.units):
        yield f'unit = "{proposal.unit or "?"}"'
    if kind is ATTITUDE:
        yield f'order = "{proposal.order}"' if proposal.order else 'order = "?"  # wxyz or xyzw'
        if proposal.inverse is None:
            yield "# inverse = true  # If it takes inertial components to body ones."
        else:
            yield f"inverse = {_toml(proposal.inverse)}"
        yield 'frame = "j2000"  # Assumed, as most missions use it. "teme" is about 0.3° away.'
