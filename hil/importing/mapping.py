"""The map file: which columns of a table hold what, and in which units."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator

from fsw.models.settings import Moment, Positive, Section
from fsw.models.units import DEG, HOUR, NT, RPM
from hil.errors import BadInput
from hil.scenario.diagnosis import diagnose
from hil.scenario.tables import join_key
from hil.scenario.toml_files import read_toml

MAP_VERSION = 1
SECONDS_PER = {"unix": 1, "unix_ms": 1e-3, "unix_us": 1e-6, "seconds": 1, "milliseconds": 1e-3}
RATE_UNITS = {"rad/s": 1.0, "deg/s": DEG, "deg/h": DEG / HOUR, "rpm": RPM}
FIELD_UNITS = {"T": 1.0, "mT": 1e-3, "uT": 1e-6, "nT": NT, "G": 1e-4, "mG": 1e-7}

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
    units: ClassVar[dict[str, float]] = {"": 1.0}
    count: ClassVar[int | None] = None

    columns: Names = Field(min_length=1, description="Their names in the header.")
    valid: str | None = Field(None, description="A column that is 0 where there is no sample.")
    limit: Positive | None = Field(None, description="A longer reading, in `unit`, is an outlier.")

    def scale(self) -> float:
        return self.units[getattr(self, "unit", "").replace("µ", "u").replace("μ", "u")]

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if self.count and len(self.columns) != self.count:
            raise ValueError(f"columns: needs {self.count} names, not {len(self.columns)}")
        try:
            self.scale()
        except KeyError as error:
            raise ValueError(f"unit: must be one of {', '.join(self.units)}, not {error}") from None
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


class GyroColumns(VectorColumns):
    """Body rates."""

    units = RATE_UNITS
    unit: str = Field(description="`rad/s`, `deg/s`, `deg/h` or `rpm`.")


class FieldColumns(VectorColumns):
    """The magnetic field."""

    units = FIELD_UNITS
    unit: str = Field(description="`T`, `mT`, `uT`, `nT`, `G` or `mG`.")


class SunColumns(VectorColumns):
    """The Sun's direction, of any length."""


class AttitudeColumns(Columns):
    """A quaternion."""

    count = 4
    order: Literal["wxyz", "xyzw"] = Field(description="Where the scalar is.")
    inverse: bool = Field(False, description="It takes inertial components to body ones.")


class SpeedColumns(Columns):
    """The scenario's wheels, then its CMG rotors."""

    units = RATE_UNITS
    unit: str = Field(description="As for the gyro.")


class AngleColumns(Columns):
    """The scenario's CMG gimbals."""

    units: ClassVar[dict[str, float]] = {"rad": 1.0, "deg": DEG}
    unit: str = Field(description="`rad` or `deg`.")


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
    gyro: GyroColumns | None = None
    magnetometer: FieldColumns | None = None
    sun_sensor: SunColumns | None = None
    star_tracker: AttitudeColumns | None = None
    tachometers: SpeedColumns | None = None
    encoders: AngleColumns | None = None

    def sensors(self) -> dict[str, Columns]:
        return {name: value for name, value in self if isinstance(value, Columns)}

    def numeric_columns(self) -> list[str]:
        return [name for s in self.sensors().values() for name in (*s.columns, s.valid) if name]


def load_map(path: Path) -> TelemetryMap:
    try:
        mapping = TelemetryMap.model_validate(read_toml(path))
    except ValidationError as error:
        key, message = diagnose(error, TelemetryMap)
        raise BadInput(f"{path}: {join_key(key)}: {message}") from None
    if not mapping.sensors():
        raise BadInput(f"{path}: maps no sensor; add a table such as [gyro]")
    return mapping
