"""Device failures that a scenario can schedule, and which device can have which."""

from typing import NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from fsw.devices.sensor import Size, Unit
from fsw.devices.vehicle import SENSORS, Vehicle
from fsw.interface.frames import sensor_places
from fsw.interface.layout import Layout, layout_of
from fsw.models.settings import Direction, NonNegative, Positive, Section

_SENSOR_KINDS = ("stuck", "biased", "noisy", "dead", "nan", "spikes")
_SIZED_KINDS = ("biased", "noisy", "spikes", "dragging")


class Weakness(NamedTuple):
    kinds: tuple[str, ...]
    size: Size = Size("")


WEAKNESSES = {
    kind.element or kind.name: Weakness(
        _SENSOR_KINDS + ("stuck_axis",) * (not kind.element), kind.fault_size
    )
    for kind in (table.kind for table in SENSORS)
} | {
    "wheel": Weakness(("stuck", "dragging", "dead"), Size("size_nm")),
    "rod": Weakness(("dead", "reversed")),
    "cmg": Weakness(("rotor_stop", "gimbal_stuck", "gimbal_free")),
    "thruster": Weakness(("dead", "stuck_open")),
    "damper": Weakness(("dead",)),
}
_SIZE_KEYS = {weakness.size.key for weakness in WEAKNESSES.values()} - {""}


def _usual(key: str) -> str:
    sizes = ((name, each.size.usual) for name, each in WEAKNESSES.items() if each.size.key == key)
    return "By default " + ", ".join(f"{usual:,g} for `{name}`" for name, usual in sizes) + "."


def _kinds_by_device() -> str:
    devices: dict[tuple[str, ...], list[str]] = {}
    for name, weakness in WEAKNESSES.items():
        devices.setdefault(weakness.kinds, []).append(name)
    return " ".join(
        f"For {', '.join(names)}: `{'`, `'.join(kinds)}`." for kinds, names in devices.items()
    )


def sensors_called(device: str, layout: Layout) -> list[tuple[Unit, list[int]]]:
    """Each sensor that a fault can name so, with the places of its flag and its readings."""
    found = []
    for unit in layout.units:
        if device == (unit.kind.element or unit.kind.name):
            flag, *places = sensor_places(layout, unit)
            groups = [[place] for place in places] if unit.kind.element else [places]
            found += [(unit, [flag, *group]) for group in groups]
    return found


class Fault(Section):
    """One device fails, from a given time on."""

    at_s: NonNegative = Field(0.0, description="When it begins.")
    device: str = Field(description=f"One of `{'`, `'.join(WEAKNESSES)}`.")
    number: int | None = Field(
        None, ge=1, description="Which one, from 1, if there are several. Only enabled ones count."
    )
    kind: str = Field(description=_kinds_by_device())
    size_nt: Positive | None = Field(None, description=_usual("size_nt"))
    size_deg_s: Positive | None = Field(None, description=_usual("size_deg_s"))
    size_deg: Positive | None = Field(None, description=_usual("size_deg"))
    size_rpm: Positive | None = Field(None, description=_usual("size_rpm"))
    size_km: Positive | None = Field(None, description=_usual("size_km"))
    size: Positive | None = Field(None, description=_usual("size"))
    size_nm: Positive | None = Field(None, description="A wheel's drag: a fifth of its torque.")
    share: float = Field(0.02, gt=0, le=1, description="Of the samples, that `spikes` strike.")
    axis_b: Direction = Field(
        [1.0, 1.0, 1.0],
        description="For a sensor that is `biased` or has a `stuck_axis`. "
        "[Its frame and meaning](plant.md#faults-along-an-axis) depend on the sensor.",
    )

    @field_validator("device")
    @classmethod
    def _check_device(cls, device: str) -> str:
        if device not in WEAKNESSES:
            raise ValueError(f"must be one of {', '.join(WEAKNESSES)}, not {device!r}")
        return device

    @model_validator(mode="after")
    def _check(self) -> Self:
        kinds, size = WEAKNESSES[self.device]
        if self.kind not in kinds:
            raise ValueError(
                f"kind: a {self.device} cannot be {self.kind}, only {', '.join(kinds)}"
            )
        for key in sorted(_SIZE_KEYS):
            if getattr(self, key) and (key != size.key or self.kind not in _SIZED_KINDS):
                wanted = size.key if self.kind in _SIZED_KINDS else "no size"
                raise ValueError(f"{key}: a {self.kind} {self.device} takes {wanted}")
        return self

    @property
    def index(self) -> int:
        return (self.number or 1) - 1

    def size_si(self) -> float:
        key, unit, usual = WEAKNESSES[self.device].size
        return float(getattr(self, key) or usual) * unit

    def ignored_keys(self) -> list[str]:
        """Those that differ from their defaults, and mean nothing to this fault."""
        has_axes = "stuck_axis" in WEAKNESSES[self.device].kinds
        used = {
            "share": self.kind == "spikes",
            "axis_b": has_axes and self.kind in ("biased", "stuck_axis"),
        }
        fields = type(self).model_fields
        return [key for key in used if not used[key] and getattr(self, key) != fields[key].default]

    def describe(self) -> str:
        number = f" {self.number}" if self.number else ""
        return f"{self.device}{number}: {self.kind}".replace("_", " ")

    @staticmethod
    def fitted(device: str, vehicle: Vehicle) -> int:
        actuators = {name.removesuffix("s"): n for name, n in vehicle.actuator_counts().items()}
        return actuators.get(device) or len(sensors_called(device, layout_of(vehicle)))

    def missing_from(self, vehicle: Vehicle) -> str:
        """Why this spacecraft cannot have the fault, or an empty string."""
        fitted = self.fitted(self.device, vehicle)
        if self.index >= fitted:
            if not fitted:
                return f"there is no {self.device}"
            reason = f"there is no {self.device} {self.number}; {fitted} "
            reason += "is fitted" if fitted == 1 else "are fitted"
            if any(table.kind.name == self.device for table in SENSORS):
                reason += ", and numbers skip any with enabled = false"
            return reason
        return f"give the number of the {self.device}" if fitted > 1 and not self.number else ""
