"""The tables of a map that name columns: one for each sensor, command and the position."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, create_model, field_validator, model_validator

from fsw.devices.sensor import Kind, Sensor
from fsw.devices.signals import unit_of
from fsw.models.inertial import Axes, Inertial
from fsw.models.settings import Positive, Section
from hil.formats.units import parse_unit
from hil.jobs.importing.clocks import Column, Names, as_list

# A sheet may be called 160324, which `--set` takes for a number.
Labels = Annotated[
    list[Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]],
    BeforeValidator(as_list),
]
_OwnTime = Annotated[
    dict[str, Any], BeforeValidator(lambda v: v if isinstance(v, dict) else {"column": v})
]


class Columns(Section):
    kind: ClassVar[Kind | None] = None  # If it is a sensor's.
    geometry: ClassVar[str] = "list"
    si_unit: ClassVar[str] = ""
    counts: ClassVar[tuple[int, ...]] = ()

    columns: Names = Field(min_length=1, description="Their names, or their places from 1.")
    valid: Column | None = Field(None, description="A column that is 0 where there is no sample.")
    limit: Positive | None = Field(None, description="A longer reading, in `unit`, is an outlier.")
    factor: float | None = Field(None, description="Turns a cell, such as a count, into `unit`.")
    file: Labels | None = Field(
        None, description="The files or sheets that hold it, such as `rates*.csv`; by default any."
    )
    time: _OwnTime | None = Field(
        None, description="Its own time column, or a table with the keys of `[time]`."
    )

    def is_vector_of(self, unit: str) -> bool:
        return self.geometry == "vector" and self.si_unit == unit

    def units(self) -> list[str]:
        """Of each column, as the map spells them."""
        return [getattr(self, "unit", "")] * len(self.columns)

    def unit_size(self) -> float:
        unit = self.units()[0]
        if self.kind:
            return self.kind.units[unit.replace("µ", "u").replace("μ", "u")]
        return _size_of("unit", unit, self.si_unit)

    def sizes(self) -> list[float]:
        """In SI, of a 1 in each column."""
        return [self.unit_size() * (self.factor or 1.0)] * len(self.columns)

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if self.counts and len(self.columns) not in self.counts:
            counts = " or ".join(map(str, self.counts))
            raise ValueError(f"columns: needs {counts} names, not {len(self.columns)}")
        if self.factor == 0:
            raise ValueError("factor: cannot be 0")
        try:
            self.sizes()
        except KeyError as error:
            units = ", ".join(self.kind.units if self.kind else ())
            raise ValueError(f"unit: must be one of {units}, not {error}") from None
        return self


def _size_of(key: str, spelled: str, like: str) -> float:
    unit, wanted = parse_unit(spelled), parse_unit(like)
    if not (unit and wanted and unit.powers == wanted.powers):
        raise ValueError(f"{key}: must be a unit like {like}, not {spelled!r}")
    return unit.in_si


class VectorColumns(Columns):
    counts = (3,)

    axes: list[str] = Field(["x", "y", "z"], description="The body axis of each, such as `-y`.")

    @field_validator("axes")
    @classmethod
    def _check_axes(cls, axes: list[str]) -> list[str]:
        if sorted(axis[1:] if axis[:1] in "+-" else axis for axis in axes) != ["x", "y", "z"]:
            raise ValueError('must name x, y and z once each, such as ["y", "x", "-z"]')
        return axes


class AttitudeColumns(Columns):
    """A quaternion."""

    counts = (4,)

    order: Literal["wxyz", "xyzw"] = Field(description="Where the scalar is.")
    inverse: bool = Field(False, description="It takes inertial components to body ones.")
    frame: Inertial = Field("teme", description="Its inertial frame.")


class StateColumns(Columns):
    """A position, then its velocity."""

    si_unit = "m"
    counts: ClassVar[tuple[int, ...]] = (6,)

    unit: str = Field(description="`km` or `m`.")
    velocity_unit: str | None = Field(None, description="By default `unit` per second.")
    frame: Axes = Field("teme", description="An Earth-fixed velocity is relative to the ground.")
    ut1_less_utc_s: float = Field(
        0.0, ge=-1, le=1, description="For `earth_fixed`. A second is 500 m in low orbit."
    )

    def units(self) -> list[str]:
        return ([self.unit] * 3 + [self.velocity_unit or f"{self.unit}/s"] * 3)[: len(self.columns)]

    def sizes(self) -> list[float]:
        sizes = super().sizes()
        if self.velocity_unit and sizes[3:]:
            size = _size_of("velocity_unit", self.velocity_unit, "m/s")
            sizes[3:] = [size * (self.factor or 1.0)] * 3
        return sizes


class PositionColumns(StateColumns):
    """The orbit: a position, and then its velocity if the table has one."""

    counts = (3, 6)


def described_by(table: type[Sensor]) -> list[str]:
    """The keys without which a scenario cannot have this sensor."""
    return [name for name, field in table.model_fields.items() if field.is_required()]


def sensor_columns(table: type[Sensor]) -> Any:
    kind = table.kind
    si_unit = unit_of(kind.readings[0].name)
    base: Any = {"list": Columns, "rotation": AttitudeColumns}.get(kind.geometry, VectorColumns)
    fields: dict[str, Any] = {}
    if si_unit == StateColumns.si_unit:
        base = StateColumns
    if any(kind.units):
        fields["unit"] = (str, Field(description=f"One of `{'`, `'.join(kind.units)}`."))
    for name in described_by(table):
        field = table.model_fields[name]
        meaning = f"{field.description} Needed if there is no `scenario`."
        fields[name] = (field.rebuild_annotation() | None, Field(None, description=meaning))
    readings = ", then ".join(f"`{signal.name}`" for signal in kind.readings)
    model: Any = create_model(
        kind.name, __base__=base, __doc__=f"{kind.title}: {readings}.", **fields
    )
    model.kind, model.geometry, model.si_unit = kind, kind.geometry, si_unit  # type: ignore[attr-defined]
    return model


def command_columns(signal: str) -> Any:
    unit = (str, Field(description=f"Any like `{unit_of(signal)}`."))
    meaning = f"The `command.{signal}` that flew: a column for each device of the `scenario`."
    model: Any = create_model(signal, __base__=Columns, __doc__=meaning, unit=unit)
    model.si_unit = unit_of(signal)
    return model
