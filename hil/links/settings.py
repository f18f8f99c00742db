"""The `[link]` and `[[boards]]` tables of a scenario."""

from pydantic import Field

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


class Board(Line):
    """A device board on a serial port, which takes the place of some simulated devices."""

    port: str = Field(min_length=1, description="A port or a pyserial URL.")
    devices: list[str] = Field(
        min_length=1, description="A sensor's table, `rods`, or one of several, as in `wheel.2`."
    )
    stimulus: bool = Field(True, description="Send its sensors the simulated truth.")
