"""From a name or a path, through `extends` and overrides, to a validated scenario."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from copy import deepcopy
from datetime import datetime
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter, ValidationError

from fsw.control.lqg import check_design
from fsw.devices.vehicle import SENSORS, Vehicle
from fsw.interface.layout import layout_of
from fsw.models.orbit import Orbit
from fsw.models.settings import Moment
from fsw.models.sky import LOOKAHEAD_S
from hil.base.errors import BadInput
from hil.base.files import home_expanded
from hil.formats.scenario import tables
from hil.formats.scenario.bundle import bundled
from hil.formats.scenario.columns import columns_for, find_signal
from hil.formats.scenario.computer import KINDS, STANDARD_SIZES, replace_software
from hil.formats.scenario.diagnosis import diagnose, suggestion
from hil.formats.scenario.element_age import check_reach
from hil.formats.scenario.element_sets import TLE_KEYS, anchor_tles, anchored, read_elements
from hil.formats.scenario.fmu_wiring import telemetry_of
from hil.formats.scenario.schema import Scenario
from hil.formats.scenario.toml_files import read_toml

Overrides = Mapping[str, Any]
Problem = tuple[list[str | int], str]  # The path of a key, and what is wrong with it.


_MOMENT: TypeAdapter[datetime] = TypeAdapter(Moment)


class Layer(NamedTuple):
    """One source of settings, and the name that an error in it is reported under."""

    origin: str
    table: dict[str, Any]
    logged: bool = False  # It has been flown, so its TLEs stand as they are.


def locate(source: str, folder: Path) -> Path:
    """A bare name is a bundled scenario if there is one; anything else is a path."""
    if source in bundled():
        return bundled()[source]
    path = folder / home_expanded(source)
    if not os.path.lexists(path) and not path.suffix and path.name == source:
        hint = suggestion(source, bundled()) or f"; the bundled ones are {', '.join(bundled())}"
        raise BadInput(f"{source}: no such scenario{hint}")
    return path


def read_layers(source: str | Path, folder: Path = Path()) -> list[Layer]:
    """A scenario and all that it extends, base first."""
    layers: list[Layer] = []
    seen: list[Path] = []
    parent: Any = str(source)
    while parent is not None:
        if not isinstance(parent, str):
            raise BadInput(f"{layers[0].origin}: extends: must be a name or a path in quotes")
        try:
            table = read_toml(path := locate(parent, folder))
            if path.resolve() in seen:
                raise BadInput(f"{path} extends itself")
        except BadInput as error:
            if layers:
                raise BadInput(f"{layers[0].origin}: extends: {error}") from None
            raise
        seen.append(path.resolve())
        origin = parent if parent in bundled() else str(path)
        _anchor_classes(table, path.parent)
        anchor_tles(table, path.parent)
        parent, folder = table.pop("extends", None), path.parent
        layers.insert(0, Layer(origin, {"name": path.stem, "description": ""} | table))
    return layers


def _anchor_classes(table: dict[str, Any], folder: Path) -> None:
    """Users' code is found from the scenario that names it, wherever that is run from."""
    devices = table.get("devices")
    for plugin in (
        tables.lookup(table, ["fsw", "law"]),
        tables.lookup(table, ["fsw", "own_estimator"]),
        *(devices if isinstance(devices, list) else ()),
    ):
        if isinstance(name := tables.lookup(plugin, ["class"]), str) and ".py:" in name:
            plugin["class"] = str(folder.absolute() / name)
    computer = table.get("computer")
    named = isinstance(computer, dict) and computer.keys() & {*KINDS, "folder"}
    if computer and named and isinstance(given := computer.get("folder", ""), str):
        computer["folder"] = str(folder.absolute() / given)


def load_scenario(source: str | Path, overrides: Overrides | None = None) -> Scenario:
    return resolve(read_layers(source), overrides)


def logged_scenario(path: Path, description: Mapping[str, Any]) -> Scenario:
    """The scenario that the log at `path` was flown in, from its description."""
    return resolve([Layer(str(path), description["scenario"], logged=True)])


def resolve(
    layers: list[Layer], overrides: Overrides | None = None, folder: Path = Path()
) -> Scenario:
    """A file that an override names is found from `folder`."""
    table: dict[str, Any] = {}
    for layer in layers:
        try:
            tables.check_shape(layer.table)
        except ValueError as error:
            raise BadInput(f"{layer.origin}: {error}") from None
        replace_software(table.get("computer"), layer.table.get("computer"))
        table = tables.merged(table, layer.table)
    inherited = {tle: deepcopy(tables.lookup(table, tle)) for tle in TLE_KEYS}
    overridden = []
    for key, value in (overrides or {}).items():
        try:
            overridden.append(tables.split_key(key))
            tables.check_shape(value, len(overridden[-1]))
            _assign(table, overridden[-1], _plain(value), folder)
        except ValueError as error:
            raise BadInput(f"--set {tables.shortened(key)}: {error}") from None
    changed = [tle for tle in TLE_KEYS if tables.lookup(table, tle) != inherited[tle]]
    for tle in changed:
        if (given := tables.lookup(table, tle)) is not None:
            tables.assign(table, tle, anchored(given, folder))

    fresh = changed if any(layer.logged for layer in layers) else TLE_KEYS
    flown = [layer.table for layer in layers if layer.logged]
    problem = inline_tles(table, fresh) or _declare_fmu_outputs(table, flown)
    result = problem or _validate(table, fresh)
    if isinstance(result, Scenario):
        return result
    path, message = _as_written(table, result[0]), result[1]
    if any(tables.overlaps(key, path) for key in overridden):
        origin = "--set "
    else:
        holders = [layer for layer in layers if tables.lookup(layer.table, path) is not None]
        origin = f"{(holders or layers)[-1].origin}: "
    raise BadInput(f"{origin}{tables.join_key(path)}: {message}")


def overrides_as_table(layers: list[Layer], overrides: Overrides) -> dict[str, Any]:
    """What a file that extends the layers, from any folder, must say to match valid overrides."""
    base = reduce(tables.merged, (layer.table for layer in layers))
    table = deepcopy(base)
    for key, value in overrides.items():
        tables.assign(table, tables.split_key(key), _plain(value))
    changes = tables.changes(base, table)
    _anchor_classes(changes, Path())
    for tle in TLE_KEYS:
        if isinstance(file := anchored(tables.lookup(changes, tle), Path.cwd()), Path):
            tables.assign(changes, tle, str(file))
    return changes


def _assign(table: dict[str, Any], path: list[str | int], value: Any, folder: Path) -> None:
    named = (
        value if path == ["computer"] else {path[-1]: value} if path[:-1] == ["computer"] else {}
    )
    if isinstance(named, dict) and named.keys() & set(KINDS):
        replace_software(table.get("computer"), named)
        tables.assign(table, ["computer", "folder"], str(folder.absolute()))
    tables.assign(table, path, value)


def _as_written(table: dict[str, Any], path: list[str | int]) -> list[str | int]:
    """Validation counts only the enabled units of a sensor, and the user counts every table."""
    units = tables.lookup(table, path[:1])
    is_sensor = any([each.kind.name] == path[:1] for each in SENSORS)
    if not (is_sensor and isinstance(units, list)):
        return path
    kept = [i for i, unit in enumerate(units) if tables.lookup(unit, ["enabled"]) is not False]
    return [kept[p] if depth == 1 and isinstance(p, int) else p for depth, p in enumerate(path)]


def _plain(value: Any) -> Any:
    """Python callers pass tuples and numpy values where TOML has arrays and numbers."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return value


def inline_tles(table: dict[str, Any], keys: Collection[tables.Path] = TLE_KEYS) -> Problem | None:
    """Replaces each TLE, in any form, with the lines of the set that is nearest the epoch."""
    for key in keys:
        orbit = tables.lookup(table, key[:-1])
        if tables.lookup(orbit, ["tle"]) is None or orbit.get("enabled") is False:
            continue
        near: datetime | None = None
        if epoch := tables.lookup(table, [*key[:-2], "epoch"]) or table.get("epoch"):
            with suppress(ValidationError, OverflowError):  # The scenario's own check names it.
                near = _MOMENT.validate_python(epoch)
        try:
            orbit["tle"] = read_elements(orbit["tle"], near)
        except ValueError as error:
            return [*key], str(error)
    return None


def _declare_fmu_outputs(table: dict[str, Any], flown: list[dict[str, Any]]) -> Problem | None:
    """They are written into the scenario, so that its log can be read without the FMU."""
    computer = table.get("computer")
    if not tables.lookup(computer, ["fmu"]) or tables.lookup(computer, ["signals"]) is not None:
        return None
    if any(tables.lookup(each, ["computer", "fmu"]) == table["computer"]["fmu"] for each in flown):
        return None  # Its log has all that it declares, and the file may have moved.
    signals = {name: size for name, size in STANDARD_SIZES.items() if name != "mode"}
    standard = table["computer"] | {"signals": signals, "attitude": None}
    try:
        scenario = Scenario.model_validate(table | {"computer": standard})
    except ValidationError as error:
        return _diagnose_scenario(error, table)
    if scenario.computer:
        table["computer"]["signals"] = telemetry_of(scenario)
    return None


def _diagnose_scenario(error: ValidationError, table: dict[str, Any]) -> Problem:
    declared = tables.lookup(table, ["computer", "telecommands"])
    return diagnose(error, Scenario, own_orders=declared if isinstance(declared, dict) else ())


def _impossible_belief(believed: Vehicle, scenario: Scenario) -> Problem | None:
    if layout_of(believed).counts != layout_of(scenario).counts:
        return ["fsw", "model"], "may change the devices' values, but not add or remove a device"
    for told, true in zip(believed.units(), scenario.units(), strict=True):
        if getattr(told.sensor, "mounting_deg", None) != getattr(true.sensor, "mounting_deg", None):
            advice = "readings arrive in body axes, so give an error in it as misalignment_deg"
            return ["fsw", "model", told.kind.name, "mounting_deg"], advice
    return None


def _validate(table: dict[str, Any], fresh: Collection[tables.Path]) -> Scenario | Problem:
    """`fresh` has the keys of the TLEs that have not been flown already."""
    try:
        scenario = Scenario.model_validate(table)
    except ValidationError as error:
        return _diagnose_scenario(error, table)
    try:
        believed = scenario.flight_vehicle()
    except ValidationError as error:
        return diagnose(error, Vehicle, ("fsw", "model"))
    if problem := _impossible_belief(believed, scenario):
        return problem
    for key, (lines, start) in scenario.element_sets().items():
        path, span_s = tables.split_key(key), scenario.duration_s
        try:
            if tuple(path) in fresh:
                span_s += 2 * LOOKAHEAD_S  # The orbit's table runs ahead of the present.
                check_reach(lines, start, span_s)
            Orbit(tle=lines).states_n(start, np.linspace(0, span_s))
        except ValueError as error:
            return path, str(error)
    try:
        check_design(believed, None if scenario.computer else scenario.fsw.lqg, scenario.rate_hz)
    except ValueError as error:
        return ["fsw", "lqg"], str(error)
    columns = columns_for(scenario, monitored=True).visible()
    for index, requirement in enumerate(scenario.requirements):
        if not find_signal(columns, requirement.signal):
            hint = suggestion(requirement.signal, columns)
            return ["requirements", index, "signal"], f"no signal {requirement.signal}{hint}"
    return scenario
