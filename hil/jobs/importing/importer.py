"""Reads a table by its map, and flies it through the flight software into a log."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from fsw.interface.frames import Sensors, sensor_places
from fsw.interface.layout import layout_of
from fsw.interface.messages import Replies, SensorMessage
from fsw.runtime.structs import Floats, Table
from hil.base.errors import Aborted, BadInput
from hil.base.progress import Progress
from hil.bench.conducting import fly_rig
from hil.bench.journal import Journal
from hil.bench.scoring.consistency import estimator_consistency
from hil.bench.wiring import Rig, Wiring
from hil.formats.log.format import describe_run
from hil.formats.log.recorder import Recorder
from hil.formats.log.stream import LogStream
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.loading import Overrides
from hil.formats.scenario.schema import Scenario
from hil.jobs.importing.dates import parse_dates
from hil.jobs.importing.ledger import Ledger
from hil.jobs.importing.mapping import SECONDS_PER, TelemetryMap, load_map
from hil.jobs.importing.numbers import decimal_mark, parse_numbers
from hil.jobs.importing.screening import Mask, flaws, in_body_axes, usual_length
from hil.jobs.importing.spacecraft import described_spacecraft, flight_scenario, map_elements
from hil.jobs.importing.tables import Cells, read_cells
from hil.jobs.importing.timing import Indices, trusted_rows

Readings = dict[str, tuple[Mask, Table]]

_GAP_STEPS = 2.5
_FIELD_RANGE_T = (7e-8, 2e-3)


def import_table(
    path: Path,
    map_path: Path,
    out: Path,
    overrides: Overrides,
    progress: Progress,
) -> dict[str, Any]:
    """Writes the log, and returns the account of the import that the log also holds."""
    if out.exists():
        raise BadInput(f"{out}: already exists; choose another name or remove it")
    mapping, ledger = load_map(map_path), Ledger()
    tle = map_elements(mapping, map_path, path)
    described = described_spacecraft(mapping, map_path)
    progress.stage = f"reading {path.name}"
    cells = read_cells(path, mapping.table, mapping.time.column + mapping.numeric_columns(), ledger)
    has_orbit = bool(mapping.tle or (described and described.orbit))
    times_s, readings = _usable_rows(path, cells, mapping, has_orbit, ledger)
    names = {"name": path.stem, "description": f"Telemetry imported from {path.name}"}
    scenario, t_s = flight_scenario(
        mapping, map_path, tle, described, times_s, names | dict(overrides), ledger
    )
    frames = _frames(scenario, t_s, readings, map_path)

    steps_s = np.diff(t_s)
    if (gaps_s := steps_s[steps_s > _GAP_STEPS * np.median(steps_s)]).size:
        ledger.notes.append(f"Gaps in time: {gaps_s.size:,}, the longest of {gaps_s.max():,g} s.")
    account = {"rows": cells.total_rows, "used": len(frames), "left_out": ledger.entries()}
    account["notes"] = ledger.notes
    _fly(scenario, frames, out, account, progress)
    return account | {"estimator": estimator_consistency(LogStream(out))}


def _usable_rows(
    path: Path, cells: Cells, mapping: TelemetryMap, has_orbit: bool, ledger: Ledger
) -> tuple[Floats, Readings]:
    time, rows = mapping.time, np.array(cells.rows, np.intp)
    numeric = mapping.numeric_columns() + (time.column if time.format in SECONDS_PER else [])
    mark = mapping.table.decimal or decimal_mark(path, cells, numeric)
    stamps = [
        " ".join(parts) for parts in zip(*(cells.columns[n] for n in time.column), strict=True)
    ]
    if time.format in SECONDS_PER:
        times_s = parse_numbers(stamps, mark) * SECONDS_PER[time.format]
    else:
        times_s = parse_dates(path, cells.rows, stamps, time)
    kept, times_s = trusted_rows(times_s, rows, time, has_orbit, ledger)

    with np.errstate(over="ignore", invalid="ignore"):
        readings = dict(_readings(path, cells, kept, mapping, mark, ledger))
    sensed = np.any([valid for valid, _ in readings.values()], axis=0)
    ledger.leave_out("row", "no usable reading", rows[kept[~sensed]])
    if sensed.sum() < max(2, 0.1 * len(rows)):
        worst = max(ledger.entries(), key=lambda entry: (entry["count"], entry["what"] != "row"))
        row = worst["rows"][0][0]
        shown = (
            f", whose time is {stamps[cells.rows.index(row)]!r}"
            if "time" in worst["reason"]
            else ""
        )
        raise BadInput(
            f"{path}: only {sensed.sum()} of {cells.total_rows} rows can be used; the main cause "
            f"is “{worst['what']}: {worst['reason']}”, first in row {row}{shown}"
        )
    return times_s[sensed], {n: (v[sensed], x[sensed]) for n, (v, x) in readings.items()}


def _readings(
    path: Path, cells: Cells, kept: Indices, mapping: TelemetryMap, mark: str, ledger: Ledger
) -> Iterator[tuple[str, tuple[Mask, Table]]]:
    rows = np.array(cells.rows)[kept]
    for unit, sensor in mapping.sensors():
        name = unit.label
        texts = [cells.columns[column] for column in sensor.columns]
        values = np.column_stack([parse_numbers(column, mark) for column in texts])[kept]
        values = in_body_axes(sensor, values)
        blank = np.any([[not cell for cell in column] for column in texts], axis=0)[kept]
        valid = np.ones(len(kept), bool)
        if sensor.valid:
            valid = np.abs(parse_numbers(cells.columns[sensor.valid], mark)[kept]) > 0
        for reason, flawed in flaws(sensor, values, blank):
            ledger.leave_out(name, reason, rows[valid & flawed])
            valid &= ~flawed
        if sensor.is_vector_of("T") and valid.any():
            strength_t = usual_length(values[valid])
            if not _FIELD_RANGE_T[0] < strength_t < _FIELD_RANGE_T[1]:
                raise BadInput(
                    f"{path}: the field comes to {strength_t:.3g} T, and the Earth's is near "
                    f"4e-05; check {unit.kind.name}.unit in the map"
                )
        yield name, (valid, np.where(valid[:, None], values, 0.0))


def _frames(scenario: Scenario, t_s: Floats, readings: Readings, map_path: Path) -> Table:
    layout = layout_of(scenario)
    fitted = {unit.label: sensor_places(layout, unit) for unit in layout.units}
    frames = np.zeros((len(t_s), len(Sensors.columns(layout))))
    frames[:, 0] = t_s
    for name, (valid, values) in readings.items():
        if len(places := fitted.get(name, [])) != 1 + values.shape[1]:
            raise BadInput(f"{map_path}: {name}: does not fit the devices of the map's scenario")
        frames[:, places] = np.column_stack([valid, values])
    return frames


class _Telemetry:
    """A world that is a table of sensor frames, with the scenario's telecommands."""

    def __init__(self, scenario: Scenario, frames: Table, journal: Journal) -> None:
        self._frames, self._journal, self._tick = frames, journal, 0
        self._orders = list(enumerate(sorted(scenario.telecommands, key=lambda each: each.at_s)))
        self.events = journal.waiting

    def advance(self) -> Iterator[float]:
        for tick, t_s in enumerate(self._frames[:, 0].tolist()):
            self._tick = tick
            yield t_s

    def sense(self) -> SensorMessage:
        frame, due = self._frames[self._tick], []
        while self._orders and self._orders[0][1].at_s <= frame[0] + 1e-9:
            number, order = self._orders.pop(0)
            due.append([number, order.as_table()])
        return SensorMessage(self._tick, self._tick - 1, frame.tobytes(), due)

    def actuate(self, replies: Replies) -> None:
        self._journal.note_reported(replies[0], self._tick - 1, self._frames.item(self._tick, 0))

    def truth(self) -> bytes:
        return b""


def _fly(
    scenario: Scenario, frames: Table, out: Path, account: dict[str, Any], progress: Progress
) -> None:
    progress.stage, progress.total = "compiling", len(frames)
    with ExitStack() as cleanup:
        rig = Rig(scenario, Wiring("inproc"), cleanup)
        description = describe_run(scenario, columns_for(scenario), "import")
        recorder = Recorder(out, description | {"ticks": len(frames), "import": account})
        world = _Telemetry(scenario, frames, rig.journal)
        reason, _ = fly_rig(world, rig, recorder, progress, "estimating")
        status = "aborted" if reason else "imported"
        recorder.close({"status": status, "reason": reason, "ticks": progress.done})
    if reason:
        raise Aborted(reason)
