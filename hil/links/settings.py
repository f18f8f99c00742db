"""The `[link]` and `[[boards]]` tables of a scenario."""

from typing import Literal

from pydantic import Field, field_validator

from fsw.models.inertial import Inertial
from fsw.models.settings import NonNegative, Positive, Section

_TIMEOUT_S, _HARDWARE_TIMEOUT_S = 5.0, 30.0


class Outage(Section):
    """Nothing crosses the link. In lockstep the run waits it out, in wall time."""

    at_s: NonNegative = Field(description="When it begins.")
    duration_s: Positive = Field(description="How long it lasts.")


class Line(Section):
    baud: int = Field(115_200, ge=50, le=10**8, description="On a serial port.")
    loss: float = Field(0.0, ge=0, lt=1, description="Fault: share of frames lost, each way.")
    bit_error_rate: float = Field(0.0, ge=0, le=0.01, description="Fault: share of bits flipped.")
    delay_s: float = Field(0.0, ge=0, le=60, description="Fault: delay, each way.")
    jitter_s: float = Field(0.0, ge=0, le=60, description="Fault: up to this much more, each way.")
    outages: list[Outage] = Field(default_factory=list)

    def is_faulty(self) -> bool:
        return any((self.loss, self.bit_error_rate, self.delay_s, self.jitter_s, self.outages))

    def longest_hold_up_s(self) -> float:
        return 2 * (self.delay_s + self.jitter_s) + sum(each.duration_s for each in self.outages)


class LinkSettings(Line):
    """The link between the plant and the flight computer. Its time-outs hold for boards too."""

    timeout_s: Positive | None = Field(
        None,
        description="Wall time of silence that ends a run: by default 5, or 30 on a serial port "
        "or in real time.",
    )
    connect_timeout_s: Positive = Field(120.0, description="Wall time to wait for the other end.")
    safe_after_s: Positive | None = Field(
        None,
        le=3600,
        description="Without a new command for this long, actuators are made safe: by default "
        "five periods, and at least 0.5.",
    )

    def patience_s(self, on_hardware: bool) -> float:
        return self.timeout_s or (_HARDWARE_TIMEOUT_S if on_hardware else _TIMEOUT_S)

    def hold_s(self, rate_hz: float) -> float:
        return self.safe_after_s or max(5 / rate_hz, 0.5)


class Counts(Section):
    """A signal that a board gets or gives as whole counts: value × `per_unit` + `offset`."""

    signal: str = Field(description="Its name without a prefix, such as `dipole_am2`.")
    per_unit: float = Field(description="Counts in one SI unit. Negative reverses the sense.")
    offset: float = Field(0.0, ge=-(2**32), le=2**32, description="The count that means zero.")
    bits: int = Field(16, ge=1, le=32, description="The width, at which counts saturate.")
    signed: bool = Field(True, description="False makes the lowest count 0.")
    direction: Literal["both", "sent", "returned"] = Field(
        "both", description="A stimulus or command is sent; a reading or read-back is returned."
    )
    device: str | None = Field(None, description="Only for this one, such as `rod.2`.")

    @field_validator("per_unit")
    @classmethod
    def _check_scale(cls, given: float) -> float:
        if not 1e-30 <= abs(given) <= 1e30:
            raise ValueError(f"must have a size between 1e-30 and 1e30, not {given:g}")
        return given

    def limits(self) -> tuple[int, int]:
        lowest = -(1 << (self.bits - 1)) if self.signed else 0
        return lowest, lowest + (1 << self.bits) - 1

    def doubt(self) -> str:
        """Empty unless zero has no count, which only a sensor that never reads zero can afford."""
        lowest, highest = self.limits()
        if lowest <= self.offset <= highest:
            return ""
        cure = "; for an unsigned count, add signed = false" if self.signed else ""
        return (
            f"offset is {self.offset:g}, but its counts run from {lowest} to {highest}, "
            f"so {self.signal} can never be zero{cure}"
        )


class Board(Line):
    """A device board on a serial port, which takes the place of some simulated devices."""

    port: str = Field(min_length=1, description="A port or a pyserial URL.")
    devices: list[str] = Field(
        min_length=1, description="A sensor's table, `rods`, or one of several, as in `wheel.2`."
    )
    stimulus: bool = Field(True, description="Send its sensors the simulated truth.")
    frame: Inertial = Field("teme", description="The inertial axes of its stimulus and readings.")
    counts: list[Counts] = Field(default_factory=list)
