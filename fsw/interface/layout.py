"""Which devices a spacecraft has, and the flat frames whose size follows from that."""

from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, Self, get_args, get_origin

from fsw.devices.sensor import Unit
from fsw.devices.signals import XYZ, Signal, numbered
from fsw.devices.vehicle import SENSORS, Vehicle
from fsw.runtime.structs import Floats, Struct

PerWheel = Annotated[Floats, "wheels"]
PerCmg = Annotated[Floats, "cmgs"]
PerRod = Annotated[Floats, "rods"]

_LEARNT = [
    *(Signal(f"{name}_nm", per="wheels") for name in ("dry_friction", "dry_friction_sigma")),
    *(Signal(f"viscous_friction{name}_nm_s", per="wheels") for name in ("", "_sigma")),
    *(Signal(f"disturbance{name}_b_nm", XYZ) for name in ("", "_sigma")),
    *(Signal(f"residual_dipole{name}_b_am2", XYZ) for name in ("", "_sigma")),
    *(Signal(f"rod_gain{name}", per="rods") for name in ("", "_sigma")),
]


class Layout(NamedTuple):
    counts: dict[str, int]  # Of each kind of device. The two ends of a link must agree on them.
    units: list[Unit]
    signals: dict[str, list[Signal]]  # What the devices put into each frame, by its prefix.
    told: int = 0  # So many values end the sensor frame, for a computer that asks for them.


def learnt_signals(units: list[Unit]) -> list[Signal]:
    """They end the telemetry. They change slowly, so a reply need not always have them."""
    return [signal for unit in units for signal in unit.own(unit.kind.learnt)] + _LEARNT


def layout_of(vehicle: Vehicle, added: dict[str, list[Signal]] | None = None) -> Layout:
    """`added` is by prefix. Other software is `told` more, and has the telemetry `computer`."""
    counts, units = vehicle.actuator_counts(), vehicle.units()
    for table in SENSORS:
        counts[table.kind.name] = sum(sensor.count() for sensor in vehicle.sensors(table))
    signals = {
        "sensor": [signal for unit in units for signal in unit.sensed()],
        "command": [],
        "fsw": [signal for unit in units for signal in unit.own(unit.kind.reports)],
        "true": [signal for unit in units for signal in unit.own(unit.kind.truths)],
    }
    if vehicle.thrusters:
        signals["command"].append(pulses := Signal("thruster_on_s", per="thrusters"))
        signals["true"] += [pulses, Signal("propellant_used_kg")]
    if vehicle.panels:
        signals["true"].append(Signal("panel_rad", numbered(len(vehicle.panels.hinges_b_m))))
    added = vehicle.added_signals() if added is None else added
    signals = {key: own + added.get(key, []) for key, own in signals.items()}
    signals["fsw"] = added.get("computer", signals["fsw"] + learnt_signals(units))
    signals["sensor"] += (told := added.get("told", []))
    return Layout(counts, units, signals, sum(len(signal.columns({})) for signal in told))


class Frame(Struct):
    """One run of float64 `values`: the fields that it declares, then the other devices' signals.

    The declared fields are those of protocol 1, so their places never change. One that is annotated
    with a device's name keeps its place when that is absent, but is left out of tables and plots.
    """

    prefix: ClassVar[str] = ""

    @classmethod
    def of(cls, layout: Layout) -> Self:
        """A frame of zeros."""
        frame, spans = cls.__new__(cls), cls.spans(layout)
        start = min(field.word for name, field in cls._fields.items() if not cls._is_array(name))
        frame._allocate(start + max(span.stop for span in spans.values()))
        frame._values, frame._spans = frame._words[start:], spans  # type: ignore[attr-defined]
        for name in filter(cls._is_array, cls._fields):
            setattr(frame, name, frame.view(name))
        return frame

    @property
    def values(self) -> Floats:
        return self._values  # type: ignore[attr-defined, no-any-return]

    def view(self, signal: str, size: int | None = None) -> Floats:
        """A signal's values; or with a `size`, that many from its first on."""
        span = self._spans[signal]  # type: ignore[attr-defined]
        return self.values[span.start :][: len(span) if size is None else size]

    @classmethod
    @cache
    def declared(cls) -> tuple[Signal, ...]:
        return tuple(
            Signal(name, per=_device(cls.__annotations__[name]))
            if cls._is_array(name)
            else Signal(name, getattr(cls._fields[name].hint, "_fields", ()))
            for name in sorted(cls.__annotations__, key=cls._is_array)
        )

    @classmethod
    def devices(cls) -> set[str]:
        """Those that it declares fields for."""
        return {_device(hint) for hint in cls.__annotations__.values()}

    @classmethod
    def appended(cls, layout: Layout) -> list[Signal]:
        return [each for each in layout.signals.get(cls.prefix, []) if each.name not in cls._fields]

    @classmethod
    def signals(cls, layout: Layout) -> list[Signal]:
        return [*cls.declared(), *cls.appended(layout)]

    @classmethod
    def spans(cls, layout: Layout) -> dict[str, range]:
        """Where each signal is in `values`."""
        spans, start = {}, 0
        for signal in cls.signals(layout):
            spans[signal.name] = span = range(start, start + len(signal.columns(layout.counts)))
            start = span.stop
        return spans

    @classmethod
    def columns(cls, layout: Layout) -> list[str]:
        """A name for each of `values`."""
        return [name for signal in cls.signals(layout) for name in signal.columns(layout.counts)]

    @classmethod
    def places(cls, layout: Layout, names: Sequence[str], part: int | None = None) -> list[int]:
        """Where these signals are in `values`: all of each, or one device's part, from 1."""
        spans = cls.spans(layout)
        if part:
            return [spans[name][part - 1] for name in names]
        return [place for name in names for place in spans[name]]

    @classmethod
    def unused_columns(cls, layout: Layout, others: dict[str, bool] | None = None) -> list[str]:
        """The columns that belong to absent devices, or to `others` that are false."""
        fitted = layout.counts | (others or {})
        return [
            column
            for signal in cls.declared()
            if not fitted.get(_device(cls.__annotations__[signal.name]), True)
            for column in signal.columns(layout.counts)
        ]

    @classmethod
    def _is_array(cls, name: str) -> bool:
        return bool(cls._fields[name].hint == Floats)


def _device(hint: Any) -> str:
    return str(get_args(hint)[1]) if get_origin(hint) is Annotated else ""
