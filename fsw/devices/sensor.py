"""What every sensor has, and how a kind of sensor describes itself."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from fsw.devices.signals import Signal
from fsw.models.algebra import Mat3, matrix, transpose
from fsw.models.rotations import Quat, from_roll_pitch_yaw, inverse_matrix
from fsw.models.settings import Matrix, Optional, Positive, Vector
from fsw.models.units import DEG, HOUR, RPM

RATE_UNITS = {"deg/s": DEG, "rad/s": 1.0, "deg/h": DEG / HOUR, "rpm": RPM}


class Size(NamedTuple):
    """How large a fault is: its key in `[[faults]]`, that key's unit in SI, and its usual value."""

    key: str
    unit: float = 1.0
    usual: float = 0.0


class Kind(NamedTuple):
    """Frames, log columns, faults, board channels, import keys and plots all follow from this."""

    name: str  # Of its table in a scenario and in a map.
    title: str  # Of what it measures.
    readings: tuple[Signal, ...]
    geometry: Literal["vector", "direction", "rotation", "list"]
    units: Mapping[str, float]  # That a table may have it in. Plots use the first.
    board_code: int
    stimulus: tuple[str, ...]  # The truth that a board is sent.
    fault_size: Size
    element: str = ""  # If each of its numbers can fail alone, the name of one.
    truths: tuple[Signal, ...] = ()  # Its hidden state in the plant.
    reports: tuple[Signal, ...] = ()  # In telemetry: its NIS, and perhaps its innovation.
    learnt: tuple[Signal, ...] = ()  # In telemetry: what the filter has learnt of it.
    freedom: int = 0  # Of its innovation, if the filter takes it as a measurement.
    typical: Mapping[str, Any] = {}  # A small satellite's, for a map that names no scenario.
    header_clue: str = ""  # A pattern by which `--draft` knows its columns.


class Sensor(Optional):
    kind: ClassVar[Kind]

    rate_hz: Positive | None = Field(
        None,
        description="Sample rate. The default is the loop's, and a higher rate gives the loop's.",
    )
    latency_s: float = Field(0.0, ge=0, le=60, description="Age of a sample when it is sent.")

    def period_s(self, loop_rate_hz: float) -> float:
        return 1.0 / min(self.rate_hz or loop_rate_hz, loop_rate_hz)

    def rate_noise_rad_s(self, loop_rate_hz: float) -> float | None:
        """1σ of a sample, if it measures the body's rate."""
        return None

    def count(self) -> int:
        """What it adds to the layout's count of its kind."""
        return 1


class Aligned(Sensor):
    misalignment_deg: Vector = Field(
        [0.0, 0.0, 0.0], description="Roll, pitch and yaw, in body axes, from where it should be."
    )

    def misalignment(self) -> Quat:
        return from_roll_pitch_yaw(self.misalignment_deg)


class Triad(Aligned):
    """Three axes of its own. Its driver turns their readings into body axes, by its mounting."""

    mounting_deg: Vector = Field(
        [0.0, 0.0, 0.0], description="Roll, pitch and yaw of its own axes from the body's."
    )
    scale: Matrix = Field(
        [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        description="Three gains on its own axes, or a matrix with their cross-coupling.",
    )

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if np.linalg.cond(np.array(self.scale)) > 1e6:
            raise ValueError("scale must be invertible")
        return self

    def own_axes_b(self) -> Mat3:
        """As rows."""
        return inverse_matrix(from_roll_pitch_yaw(self.mounting_deg))

    def gain_b(self) -> Mat3:
        """From the true vector to the reading, both in body axes."""
        axes_b = self.own_axes_b()
        return transpose(axes_b) @ matrix(self.scale) @ axes_b @ inverse_matrix(self.misalignment())


class Unit(NamedTuple):
    """One fitted sensor. The first of a kind has the plain names, and others carry their number."""

    sensor: Sensor
    number: int
    alone: bool

    @property
    def kind(self) -> Kind:
        return self.sensor.kind

    @property
    def label(self) -> str:
        return self.kind.name if self.number == 1 else f"{self.kind.name}_{self.number}"

    @property
    def title(self) -> str:
        return self.kind.name.replace("_", " ") + ("" if self.alone else f" {self.number}")

    def named(self, name: str) -> str:
        stem = name.removeprefix(f"{self.kind.name}_")
        return name if self.number == 1 else f"{self.label}_{stem}"

    def own(self, signals: tuple[Signal, ...]) -> list[Signal]:
        return [Signal(self.named(name), parts, per) for name, parts, per in signals]

    def sensed(self) -> list[Signal]:
        """Its part of the sensor frame: its flag, then its readings."""
        return self.own((Signal(f"{self.kind.name}_valid"), *self.kind.readings))


def blur(noise: float, resolution: float) -> float:
    """1σ of noise and rounding together."""
    return math.hypot(noise, resolution / math.sqrt(12.0))
