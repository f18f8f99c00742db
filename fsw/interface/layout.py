"""Which devices a spacecraft has, and the flat frames whose size follows from that."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NamedTuple, Self, get_args, get_origin

from fsw.models.hardware.vehicle import Vehicle
from fsw.models.structs import Floats, Struct

PerWheel = Annotated[Floats, "wheels"]
PerCmg = Annotated[Floats, "cmgs"]
PerRod = Annotated[Floats, "rods"]


class Layout(NamedTuple):
    """How many there are of each device. The two ends of a link must agree on it."""

    wheels: int
    cmgs: int
    rods: int
    damper: int
    magnetometer: int
    gyro: int
    sun_sensor: int
    star_tracker: int


def layout_of(vehicle: Vehicle) -> Layout:
    return Layout(
        wheels=len(vehicle.wheels.axes_b) if vehicle.wheels else 0,
        cmgs=len(vehicle.cmg.axes()) if vehicle.cmg else 0,
        rods=len(vehicle.torquers.axes_b) if vehicle.torquers else 0,
        damper=int(vehicle.damper is not None),
        magnetometer=int(vehicle.magnetometer is not None),
        gyro=int(vehicle.gyro is not None),
        sun_sensor=int(vehicle.sun_sensor is not None),
        star_tracker=int(vehicle.star_tracker is not None),
    )


class Frame(Struct):
    """A struct that is one run of float64 `values`: its fixed fields, then its per-device ones.

    A fixed field annotated with a device's name keeps its place when that device is absent,
    but is left out of tables and plots.
    """

    @classmethod
    def of(cls, layout: Layout) -> Self:
        """A frame of zeros."""
        frame = cls.__new__(cls)
        shapes = list(cls._shapes(layout))
        start = min(field.word for name, field in cls._fields.items() if not cls._is_array(name))
        frame._allocate(start + sum(len(columns) for _, columns in shapes))
        frame._values = frame._words[start:]  # type: ignore[attr-defined]
        for name, columns in shapes:
            if cls._is_array(name):
                setattr(frame, name, frame._words[start : start + len(columns)])
            start += len(columns)
        return frame

    @property
    def values(self) -> Floats:
        return self._values  # type: ignore[attr-defined, no-any-return]

    @classmethod
    def columns(cls, layout: Layout) -> list[str]:
        """A name for each of `values`."""
        return [column for _, columns in cls._shapes(layout) for column in columns]

    @classmethod
    def places(cls, layout: Layout, names: Sequence[str], part: int | None = None) -> list[int]:
        """Where these fields are in `values`: all of each, or one device's part, from 1."""
        columns = cls.columns(layout)
        if part:
            return [columns.index(f"{name}.{part}") for name in names]
        return [
            at for name in names for at, full in enumerate(columns) if full.split(".")[0] == name
        ]

    @classmethod
    def unused_columns(cls, layout: Layout, others: dict[str, bool] | None = None) -> list[str]:
        """The columns that belong to absent devices, or to `others` that are false."""
        fitted = layout._asdict() | (others or {})
        return [
            column
            for name, columns in cls._shapes(layout)
            if not fitted.get(_device(cls.__annotations__[name]), True)
            for column in columns
        ]

    @classmethod
    def _is_array(cls, name: str) -> bool:
        return bool(cls._fields[name].hint == Floats)

    @classmethod
    def _shapes(cls, layout: Layout) -> Iterator[tuple[str, list[str]]]:
        for name in sorted(cls.__annotations__, key=cls._is_array):
            if cls._is_array(name):
                parts = range(1, getattr(layout, _device(cls.__annotations__[name])) + 1)
                yield name, [f"{name}.{part}" for part in parts]
            else:
                axes = getattr(cls._fields[name].hint, "_fields", ())
                yield name, [f"{name}.{axis}" for axis in axes] or [name]


def _device(hint: Any) -> str:
    return str(get_args(hint)[1]) if get_origin(hint) is Annotated else ""
