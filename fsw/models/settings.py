"""The base class and value types of every validated setting."""

import math
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    JsonValue,
    Tag,
    field_validator,
    model_validator,
)


class Section(BaseModel):
    """A table of a scenario: no unknown keys, no NaN, and no text where a number belongs."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _drop_disabled(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        removable = {name for name, field in cls.model_fields.items() if field.default is None}
        kept = dict(table)
        for key in removable & table.keys():
            items = _as_list(table[key])
            fitted = [i for i in items if not (isinstance(i, dict) and i.get("enabled") is False)]
            if items and not fitted:
                del kept[key]
            elif len(fitted) < len(items):
                kept[key] = fitted
        return kept


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The table type in an annotation such as `Orbit | None` or `list[Fault]`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_of, get_args(annotation))), None)


class Optional(Section):
    """A table that is absent unless written, and that an override can switch off."""

    enabled: bool = Field(True, description="False removes it, as if the table were absent.")


Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,59}$")]
# A plug-in's own signals: the name of each, ending in its unit, and how many numbers it has.
Declared = dict[Name, Annotated[int, Field(ge=1, le=64)]]


def checked_class(given: str) -> str:
    source, _, name = given.rpartition(":")
    if not (source and name.isidentifier()):
        raise ValueError(f"must be like my_law.py:MyLaw, not {given!r}")
    return given


class Plugin(Optional):
    model_config = ConfigDict(serialize_by_alias=True)

    class_: str = Field(
        alias="class", description="`file.py:Name`, from this file's folder; or `module:Name`."
    )
    parameters: dict[str, JsonValue] = Field(
        default_factory=dict, description="For its `__init__`."
    )
    signals: Declared = Field(default_factory=dict, description="What it logs, as name = count.")

    @field_validator("class_")
    @classmethod
    def _check_class(cls, given: str) -> str:
        return checked_class(given)

    def source(self) -> str:
        return self.class_.rpartition(":")[0]


def _three(values: list[Any]) -> list[Any]:
    if len(values) != 3:
        raise ValueError(f"needs 3 values, not {len(values)}")
    return values


def _direction(values: list[float]) -> list[float]:
    if not 1e-9 < math.hypot(*values) < 1e9:
        raise ValueError("a direction needs a length near 1, and cannot be zero")
    return values


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_matrix(value: Any) -> Any:
    if isinstance(value, list) and not any(isinstance(row, list) for row in value):
        diagonal = _three(value)
        return [[diagonal[i] if i == j else 0.0 for j in range(3)] for i in range(3)]
    return value


def _as_utc(value: Any) -> Any:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value)
        except ValueError:
            raise ValueError(f"{value!r} is not a time like 2026-03-20T12:00:00Z") from None
    if isinstance(value, datetime):
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day, tzinfo=UTC)
    return value


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Vector = Annotated[list[float], AfterValidator(_three)]
Direction = Annotated[Vector, AfterValidator(_direction)]
Directions = Annotated[list[Direction], Field(min_length=1)]
Matrix = Annotated[list[Vector], BeforeValidator(_as_matrix), AfterValidator(_three)]
Moment = Annotated[datetime, BeforeValidator(_as_utc)]

# A key that takes either form keeps the one that it was given in.
ONE, MANY = "<one>", "<many>"
_One = TypeVar("_One")
_Many = TypeVar("_Many")
if TYPE_CHECKING:
    OneOrMany: TypeAlias = _One | _Many
else:
    OneOrMany = Annotated[
        Annotated[_One, Tag(ONE)] | Annotated[_Many, Tag(MANY)],
        Discriminator(lambda value: MANY if isinstance(value, list) else ONE),
    ]
Several: TypeAlias = OneOrMany[_One, list[_One]]

# One value for all the devices of a kind, or one for each.
Each = Annotated[list[float], BeforeValidator(_as_list)]
EachPositive = Annotated[list[Positive], BeforeValidator(_as_list)]
EachNonNegative = Annotated[list[NonNegative], BeforeValidator(_as_list)]


def nth(values: list[float], index: int) -> float:
    """One device's share of an `Each` setting."""
    return values[index if len(values) > 1 else 0]


def each_of(values: list[float], count: int) -> list[float]:
    return [nth(values, index) for index in range(count)]


def check_counts(section: Section, count: int, *keys: str) -> None:
    for key in keys:
        given = len(getattr(section, key))
        if given not in (1, count):
            raise ValueError(f"{key} has {given} values for {count} devices: give 1 or {count}")
