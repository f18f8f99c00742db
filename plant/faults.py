"""Device failures that a scenario can schedule, and which device can have which."""

from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from fsw.interface.layout import layout_of
from fsw.models.hardware.vehicle import Vehicle
from fsw.models.settings import Direction, NonNegative, Positive, Section
from fsw.models.units import DEG, NT, RPM

_SENSOR_KINDS = ("stuck", "biased", "noisy", "dead", "nan")
_SIZED_KINDS = ("biased", "noisy", "dragging")
_UNITS = {"size_nt": NT, "size_deg_s": DEG, "size_deg": DEG, "size_rpm": RPM, "size_nm": 1.0}


class Weakness(NamedTuple):
    kinds: tuple[str, ...]
    size_key: str = ""
    usual_size: float = 0.0


WEAKNESSES = {
    "magnetometer": Weakness(_SENSOR_KINDS, "size_nt", 10_000),
    "gyro": Weakness(_SENSOR_KINDS, "size_deg_s", 0.5),
    "sun_sensor": Weakness(_SENSOR_KINDS, "size_deg", 10),
    "star_tracker": Weakness(_SENSOR_KINDS, "size_deg", 2),
    "tachometer": Weakness(_SENSOR_KINDS, "size_rpm", 200),
    "encoder": Weakness(_SENSOR_KINDS, "size_deg", 10),
    "wheel": Weakness(("stuck", "dragging", "dead"), "size_nm"),
    "rod": Weakness(("dead", "reversed")),
    "cmg": Weakness(("rotor_stop", "gimbal_stuck", "gimbal_free")),
    "damper": Weakness(("dead",)),
}


class Fault(Section):
    """One device fails, from a given time on."""

    at_s: NonNegative = Field(0.0, description="When it begins.")
    device: Literal[
        "magnetometer",
        "gyro",
        "sun_sensor",
        "star_tracker",
        "tachometer",
        "encoder",
        "wheel",
        "rod",
        "cmg",
        "damper",
    ] = Field(description="Tachometers count the wheels', then the CMG rotors'.")
    number: int | None = Field(None, ge=1, description="Which one, from 1, if there are several.")
    kind: str = Field(
        description="A sensor: `stuck`, `biased`, `noisy`, `dead`, `nan`. A wheel: `stuck`, "
        "`dragging`, `dead`. A rod: `dead`, `reversed`. A CMG: `rotor_stop`, `gimbal_stuck`, "
        "`gimbal_free`. The damper: `dead`."
    )
    size_nt: Positive | None = Field(None, description="Magnetometer bias or noise: 10,000.")
    size_deg_s: Positive | None = Field(None, description="Gyro bias or noise: 0.5.")
    size_deg: Positive | None = Field(None, description="Star tracker: 2. Sun sensor, encoder: 10.")
    size_rpm: Positive | None = Field(None, description="Tachometer bias or noise: 200.")
    size_nm: Positive | None = Field(None, description="A wheel's drag: a fifth of its torque.")
    axis_b: Direction = Field([1.0, 1.0, 1.0], description="A bias lies along, or turns about, it.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        kinds, size_key, _ = WEAKNESSES[self.device]
        if self.kind not in kinds:
            raise ValueError(
                f"kind: a {self.device} cannot be {self.kind}, only {', '.join(kinds)}"
            )
        for key in _UNITS:
            if getattr(self, key) and (key != size_key or self.kind not in _SIZED_KINDS):
                wanted = size_key if self.kind in _SIZED_KINDS else "no size"
                raise ValueError(f"{key}: a {self.kind} {self.device} takes {wanted}")
        return self

    @property
    def index(self) -> int:
        return (self.number or 1) - 1

    def size(self) -> float:
        """In SI units."""
        _, key, usual = WEAKNESSES[self.device]
        return float(getattr(self, key) or usual) * _UNITS[key]

    def describe(self) -> str:
        number = f" {self.number}" if self.number else ""
        return f"{self.device}{number}: {self.kind}".replace("_", " ")

    @staticmethod
    def fitted(device: str, vehicle: Vehicle) -> int:
        layout = layout_of(vehicle)
        counts = {name.removesuffix("s"): count for name, count in layout._asdict().items()}
        counts |= {"tachometer": layout.wheels + layout.cmgs, "encoder": layout.cmgs}
        return int(counts[device])

    def missing_from(self, vehicle: Vehicle) -> str:
        """Why this spacecraft cannot have the fault, or an empty string."""
        fitted = self.fitted(self.device, vehicle)
        if self.index >= fitted:
            number = f" {self.number}; {fitted} are fitted" if fitted else ""
            return f"there is no {self.device}{number}"
        return f"give the number of the {self.device}" if fitted > 1 and not self.number else ""
