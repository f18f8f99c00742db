"""The map file: which columns of a table hold what, and in which units."""

import itertools
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    create_model,
    field_validator,
    model_validator,
)

from fsw.devices.sensor import Kind, Unit
from fsw.devices.signals import unit_of
from fsw.devices.vehicle import SENSORS
from fsw.models.settings import Moment, Positive, Section, Several
from hil.base.errors import BadInput
from hil.formats.scenario.diagnosis import diagnose
from hil.formats.scenario.tables import join_key
from hil.formats.scenario.toml_files import read_toml

MAP_VERSION = 1
SECONDS_PER = {"unix": 1, "unix_ms": 1e-3, "unix_us": 1e-6, "seconds": 1, "milliseconds": 1e-3}

Names = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class TableFormat(Section):
    """How the file is written. Each is detected unless given."""

    sheet: str | None = Field(None, description="Of a workbook.")
    encoding: str | None = Field(None, description="Such as `cp1251`.")
    separator: str | None = Field(None, min_length=1, max_length=1, description="Between cells.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "utf-8", "replace")
        except (LookupError, ValueError):
            raise ValueError(f"no encoding is called {name}") from None
        return name


class TimeColumn(Section):
    """When each row was sampled. A time with no zone is UTC."""

    column: Names = Field(min_length=1, max_length=2, description="Or two: a date and a time.")
    format: str = Field(
        description="`unix`, `unix_ms`, `unix_us`, `date`, a `strptime` pattern, or `seconds` or "
        "`milliseconds` since `epoch`."
    )
    epoch: Moment | None = Field(None, description="For `seconds`; by default the scenario's.")
    day_first: bool | None = Field(None, description="For dates such as 04/09/2023.")
    sort: bool = Field(False, description="Put rows in order of time, in place of dropping them.")

    @field_validator("format")
    @classmethod
    def _check_format(cls, name: str) -> str:
        if name not in (*SECONDS_PER, "date") and "%" not in name:
            raise ValueError(f"must be {', '.join(SECONDS_PER)}, date or a pattern, not {name!r}")
        return name

    def is_elapsed(self) -> bool:
        return self.format.endswith("seconds")


class Columns(Section):
    kind: ClassVar[Kind]
    count: ClassVar[int | None] = None

    columns: Names = Field(min_length=1, description="Their names in the header.")
    valid: str | None = Field(None, description="A column that is 0 where there is no sample.")
    limit: Positive | None = Field(None, description="A longer reading, in `unit`, is an outlier.")

    def is_vector_of(self, unit: str) -> bool:
        return self.kind.geometry == "vector" and unit_of(self.kind.readings[0].name) == unit

    def scale(self) -> float:
        return self.kind.units[getattr(self, "unit", "").replace("µ", "u").replace("μ", "u")]

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if self.count and len(self.columns) != self.count:
            raise ValueError(f"columns: needs {self.count} names, not {len(self.columns)}")
        try:
            self.scale()
        except KeyError as error:
            raise ValueError(
                f"unit: must be one of {', '.join(self.kind.units)}, not {error}"
            ) from None
        return self


class VectorColumns(Columns):
    count = 3

    axes: list[str] = Field(["x", "y", "z"], description="The body axis of each, such as `-y`.")

    @field_validator("axes")
    @classmethod
    def _check_axes(cls, axes: list[str]) -> list[str]:
        if sorted(axis[1:] if axis[:1] in "+-" else axis for axis in axes) != ["x", "y", "z"]:
            raise ValueError('must name x, y and z once each, such as ["y", "x", "-z"]')
        return axes


class AttitudeColumns(Columns):
    """A quaternion."""

    count = 4
    order: Literal["wxyz", "xyzw"] = Field(description="Where the scalar is.")
    inverse: bool = Field(False, description="It takes inertial components to body ones.")


class TelemetryMap(Section):
    """Paths are relative to the map."""

    version: int = Field(MAP_VERSION, ge=1, le=MAP_VERSION, description="Of the map format.")
    scenario: str | None = Field(
        None, description="A scenario or a log that describes the spacecraft and its software."
    )
    tle: Names | None = Field(
        None,
        description="A [TLE or OMM](orbits.md), or a file of them beside the map or the table.",
    )
    fsw: dict[str, Any] = Field(default_factory=dict, description="As in a scenario.")
    time: TimeColumn
    table: TableFormat = Field(default_factory=TableFormat)

    def sensors(self) -> list[tuple[Unit, Columns]]:
        """The units have no settings."""
        found: list[tuple[Unit, Columns]] = []
        for table in SENSORS:
            given = getattr(self, table.kind.name) or []
            mapped = given if isinstance(given, list) else [given]
            units = (
                Unit(table.model_construct(), n + 1, len(mapped) == 1) for n in itertools.count()
            )
            found += zip(units, mapped, strict=False)
        return found

    def numeric_columns(self) -> list[str]:
        return [name for _, s in self.sensors() for name in (*s.columns, s.valid) if name]


def _columns_for(kind: Kind) -> Any:
    base: Any = {"list": Columns, "rotation": AttitudeColumns}.get(kind.geometry, VectorColumns)
    fields: dict[str, Any] = {}
    if any(kind.units):
        fields["unit"] = (str, Field(description=f"One of `{'`, `'.join(kind.units)}`."))
    readings = ", then ".join(f"`{signal.name}`" for signal in kind.readings)
    model: Any = create_model(
        kind.name, __base__=base, __doc__=f"{kind.title}: {readings}.", **fields
    )
    model.kind = kind  # type: ignore[attr-defined]
    return model


_TABLES: dict[str, Any] = {
    table.kind.name: (Several[_columns_for(table.kind)] | None, None)  # type: ignore[misc, operator]
    for table in SENSORS
}
MapWithSensors = create_model("Map", __base__=TelemetryMap, __doc__=TelemetryMap.__doc__, **_TABLES)


def load_map(path: Path) -> TelemetryMap:
    try:
        mapping = MapWithSensors.model_validate(read_toml(path))
    except ValidationError as error:
        key, message = diagnose(error, MapWithSensors)
        raise BadInput(f"{path}: {join_key(key)}: {message}") from None
    if not mapping.sensors():
        raise BadInput(f"{path}: maps no sensor; add one of the tables {', '.join(_TABLES)}")
    return mapping
