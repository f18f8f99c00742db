"""The scenario that an imported table is flown in."""

from copy import deepcopy
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from fsw.runtime.structs import Floats
from fsw.settings import COARSE_ESTIMATOR
from hil.base.errors import BadInput
from hil.formats.log.stream import LogStream
from hil.formats.scenario.element_age import STALE_DAYS, days_away
from hil.formats.scenario.element_sets import anchor_tles, anchored, read_elements
from hil.formats.scenario.loading import Layer, Overrides, read_layers, resolve
from hil.formats.scenario.schema import Scenario
from hil.jobs.importing.ledger import Ledger
from hil.jobs.importing.mapping import TelemetryMap


def described_spacecraft(mapping: TelemetryMap, map_path: Path) -> Scenario | None:
    if not mapping.scenario:
        return None
    path = map_path.parent / mapping.scenario
    try:
        if path.suffix == ".mcap" or (path / "run.mcap").is_file():
            table = LogStream(path).description["scenario"]
            logged = resolve([Layer(str(path), table, logged=True)])
            if logged.fsw.plugins() or logged.computer:
                raise BadInput(
                    f"{path} names code, which a log may not run; name its scenario file"
                )
            return logged
        return resolve(read_layers(mapping.scenario, map_path.parent))
    except BadInput as error:
        raise BadInput(f"{map_path}: scenario: {error}") from None


def flight_scenario(
    mapping: TelemetryMap,
    map_path: Path,
    tle: Any,
    described: Scenario | None,
    times_s: Floats,
    overrides: Overrides,
    ledger: Ledger,
) -> tuple[Scenario, Floats]:
    """The scenario, and each row's time since its epoch. `tle` is from `map_elements`."""
    table: dict[str, Any] = {"body": {"inertia_kg_m2": [1, 1, 1]}}
    if described:
        table = described.resolved() | {"requirements": [], "faults": [], "boards": [], "link": {}}
    else:
        for unit, _ in mapping.sensors():
            if typical := dict(unit.kind.typical):
                table[unit.kind.name] = typical if unit.alone else [typical] * unit.number
        table["fsw"] = {"estimator": COARSE_ESTIMATOR, "fdir": {"enabled": False}}
        if not mapping.tle:
            table["uniform_field"] = {"field_n_t": [0, 0, 0]}
            ledger.notes.append("There is no orbit, so the estimator cannot use the field.")

    epoch = mapping.time.epoch or (described.epoch if described else None)
    if not mapping.time.is_elapsed():
        # A scenario's elements hold at its own epoch, so that must stay.
        keeps_epoch = described and described.orbit and not (described.orbit.tle or mapping.tle)
        epoch = (
            described.epoch
            if described and keeps_epoch
            else datetime.fromtimestamp(times_s[0], UTC)
        )
        times_s = times_s - (epoch.timestamp() if keeps_epoch else times_s[0])
    elif epoch is None and (
        mapping.tle or any("sun_b" in unit.kind.stimulus for unit, _ in mapping.sensors())
    ):
        raise BadInput(f"{map_path}: time.epoch: is needed to find the orbit and the Sun")
    if times_s[0] < 0:
        raise BadInput(f"{map_path}: the table starts {-times_s[0]:g} s before the epoch")

    step_s = float(np.median(np.diff(times_s)))
    if not described or abs(step_s * described.rate_hz - 1) > 0.01:
        table["rate_hz"] = min(max(1 / step_s, 1e-3), 1e5)
    table |= {"duration_s": float(times_s[-1]) + step_s} | ({"epoch": epoch} if epoch else {})
    middle_s = float(np.median(times_s))
    if tle and epoch:
        table["orbit"] = {"tle": _nearest_set(tle, map_path, epoch, middle_s)}
    own = {"fsw": deepcopy(mapping.fsw)}
    anchor_tles(own, map_path.parent)
    scenario = resolve([Layer(str(map_path), table), Layer(str(map_path), own)], overrides)
    for lines, start in scenario.element_sets().values():
        if (age := abs(days_away(lines, start + timedelta(seconds=middle_s), 0))) > STALE_DAYS:
            ledger.notes.append(
                f"The nearest TLE is {age:,.0f} days from the data: distrust the orbit."
            )
    return scenario, times_s


def map_elements(mapping: TelemetryMap, map_path: Path, table_path: Path) -> Any:
    """The map's `tle`, with a file found before the table takes its time to read."""
    tle = anchored(mapping.tle, map_path.parent, table_path.parent)
    if mapping.tle and isinstance(tle, Path) and not tle.is_file():
        raise BadInput(f"{map_path}: tle: no file {mapping.tle[0]} beside the map or the table")
    return tle


def _nearest_set(tle: Any, map_path: Path, epoch: datetime, t_s: float) -> list[str]:
    try:
        return read_elements(tle, epoch + timedelta(seconds=t_s))
    except (ValueError, OverflowError) as error:
        raise BadInput(f"{map_path}: tle: {error}") from None
