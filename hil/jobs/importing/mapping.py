"""The map file: which columns of a table hold what, and in which units."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    create_model,
    field_validator,
    model_validator,
)

from fsw.devices.sensor import Unit
from fsw.devices.vehicle import SENSORS
from fsw.models.settings import Section, Several, section_of
from hil.base.errors import BadInput
from hil.formats.scenario import tables
from hil.formats.scenario.diagnosis import diagnose
from hil.formats.scenario.loading import Overrides
from hil.formats.scenario.toml_files import read_toml
from hil.jobs.importing.clocks import Column, TimeColumn, as_list
from hil.jobs.importing.columns import (
    Columns,
    Labels,
    PositionColumns,
    command_columns,
    sensor_columns,
)

MAP_VERSION = 1
COMMANDS = {
    "wheel_torque": "wheel_torque_nm",
    "wheel_speed": "wheel_speed_rad_s",
    "gimbal_rate": "gimbal_rate_rad_s",
    "dipole": "dipole_am2",
}
_SCENARIO_KEYS = ("fsw", "version")  # Both have these, and `--set` means the scenario's.


class TableFormat(Section):
    """How the files are written. Each is detected unless given, but for `xtce`."""

    sheet: Labels | None = Field(None, description="One or more; by default all that fit.")
    encoding: str | None = Field(None, description="Such as `cp1251`.")
    separator: str | None = Field(None, min_length=1, max_length=1, description="Between cells.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    header: list[str] | None = Field(None, description="The names, for a table that has none.")
    name_column: Column | None = Field(None, description="Of a table with one value a row.")
    value_column: Column | None = Field(None, description="Of a table with one value a row.")
    xtce: str | None = Field(
        None, description="The dictionary of a file of CCSDS packets, beside the map or the file."
    )

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "utf-8", "replace")
        except (LookupError, ValueError):
            raise ValueError(f"no encoding is called {name}") from None
        return name


class Channel(NamedTuple):
    """What one table of the map names: a sensor, a command or the position."""

    label: str
    key: str  # In the map.
    table: Columns
    time: TimeColumn
    unit: Unit | None = None  # Of a sensor. It has no settings.
    command: str = ""

    def names(self) -> list[str]:
        """Its columns, and then its flag's."""
        return self.table.columns + ([self.table.valid] if self.table.valid else [])


_COMMAND_TABLES: dict[str, Any] = {
    key: (command_columns(signal) | None, None) for key, signal in COMMANDS.items()
}
FlownCommands: Any = create_model(
    "FlownCommands",
    __base__=Section,
    __doc__="The commands that really flew. Each holds until the next.",
    **_COMMAND_TABLES,
)


class TelemetryMap(Section):
    """Paths are relative to the map."""

    version: int = Field(MAP_VERSION, ge=1, le=MAP_VERSION, description="Of the map format.")
    scenario: str | None = Field(
        None, description="A scenario or a log that describes the spacecraft and its software."
    )
    tle: Annotated[list[str], BeforeValidator(as_list)] | None = Field(
        None,
        description="A [TLE or OMM](orbits.md), or a file of them beside the map or the table.",
    )
    fsw: dict[str, Any] = Field(default_factory=dict, description="As in a scenario.")
    time: TimeColumn
    table: TableFormat = Field(default_factory=TableFormat)
    position: PositionColumns | None = None
    command: FlownCommands | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.tle and self.position:
            raise ValueError("position: gives the orbit, and so does tle; remove one")
        clocks = {channel.key: channel.time for channel in self.channels()}
        undated = [key for key, time in clocks.items() if time.zero_s() is None]
        if 0 < len(undated) < len(clocks):
            raise ValueError(f"{undated[0]}: its time needs an epoch, to be joined to the others")
        return self

    def channels(self) -> list[Channel]:
        return list(self._channels())

    def is_elapsed(self) -> bool:
        """Whether times stay as seconds since one epoch. Otherwise they become Unix time."""
        clocks = [channel.time for channel in self.channels()]
        return all(time.is_elapsed() and time.epoch == clocks[0].epoch for time in clocks)

    def _channels(self) -> Iterator[Channel]:
        for sensor in SENSORS:
            name = sensor.kind.name
            given = getattr(self, name) or []
            mapped = given if isinstance(given, list) else [given]
            for place, table in enumerate(mapped):
                unit = Unit(sensor.model_construct(), place + 1, len(mapped) == 1)
                key = f"{name}[{place}]" if isinstance(given, list) else name
                yield Channel(unit.label, key, table, self._time_of(key, table), unit)
        for name, signal in COMMANDS.items():
            if table := getattr(self.command, name, None):
                key = f"command.{name}"
                yield Channel(key, key, table, self._time_of(key, table), command=signal)
        if table := self.position:
            yield Channel("position", "position", table, self._time_of("position", table))

    def _time_of(self, key: str, table: Columns) -> TimeColumn:
        if not table.time:
            return self.time
        of_format = {"epoch", "scale", "day_first"} if "format" in table.time else set()
        try:
            return TimeColumn.model_validate(self.time.model_dump(exclude=of_format) | table.time)
        except ValidationError as error:
            path, message = diagnose(error, TimeColumn, (key, "time"))
            raise ValueError(f"{tables.join_key(path)}: {message}") from None


_TABLES: dict[str, Any] = {
    table.kind.name: (Several[sensor_columns(table)] | None, None)  # type: ignore[misc, operator]
    for table in SENSORS
}
MapWithSensors = create_model("Map", __base__=TelemetryMap, __doc__=TelemetryMap.__doc__, **_TABLES)


def split_overrides(overrides: Overrides) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those for the map, and those for the scenario. Both have a table for each sensor."""
    for_map: dict[str, Any] = {}
    for_scenario: dict[str, Any] = {}
    for key, value in overrides.items():
        if key in _TABLES and isinstance(value, dict):
            own = {name: value[name] for name in value if _is_map_key(f"{key}.{name}")}
            for_map |= {f"{key}.{name}": each for name, each in own.items()}
            if not own or len(own) < len(value):
                for_scenario[key] = {name: value[name] for name in value if name not in own}
        elif _is_map_key(key):
            for_map[key] = value
        else:
            for_scenario[key] = value
    return for_map, for_scenario


def _is_map_key(key: str) -> bool:
    try:
        first, *rest = (part for part in tables.split_key(key) if isinstance(part, str))
    except ValueError:
        return False  # The scenario's check names it.
    if first in _TABLES:
        table = section_of(MapWithSensors.model_fields[first].annotation)
        return bool(table and rest and rest[0] in table.model_fields)
    return first in MapWithSensors.model_fields and first not in _SCENARIO_KEYS


def load_map(
    path: Path | None, overrides: Overrides | None = None, implied: dict[str, Any] | None = None
) -> TelemetryMap:
    """`implied` has the tables of files that describe themselves, which the map may add to."""
    table = read_toml(path) if path else {}
    for name, own in (implied or {}).items():
        given = table.get(name, {})
        if isinstance(given, dict) and not given.keys() & {"column", "columns"}:
            table[name] = own | given
    for key, value in (overrides or {}).items():
        try:
            tables.check_shape(value)
            tables.assign(table, tables.split_key(key), value)
        except ValueError as error:
            raise BadInput(f"--set {key}: {error}") from None
    try:
        mapping = MapWithSensors.model_validate(table)
    except ValidationError as error:
        place, message = diagnose(error, MapWithSensors)
        is_set = any(tables.overlaps(tables.split_key(key), place) for key in overrides or {})
        origin = "--set " if is_set or not path else f"{path}: "
        raise BadInput(f"{origin}{tables.join_key(place)}: {message}") from None
    if not any(channel.unit for channel in mapping.channels()):
        raise BadInput(f"{path}: maps no sensor; add one of the tables {', '.join(_TABLES)}")
    return mapping
