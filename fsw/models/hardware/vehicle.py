"""Everything about a spacecraft that its flight software may be told."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fsw.models.geomagnetism import VALID_FROM, VALID_UNTIL
from fsw.models.hardware.actuators import Cmg, Damper, Torquers, Wheels
from fsw.models.hardware.body import Body
from fsw.models.hardware.sensors import (
    Encoders,
    Gyro,
    Magnetometer,
    StarTracker,
    SunSensor,
    Tachometers,
)
from fsw.models.orbit import Orbit
from fsw.models.settings import Moment, Section, nth
from fsw.models.sky import UniformField
from fsw.models.structs import Table


class Vehicle(Section):
    """The body, its devices and its surroundings. A device without a table is not fitted."""

    epoch: Moment = Field(
        "2026-01-01T00:00:00Z",  # type: ignore[assignment]
        description="UTC time of tick 0.",
    )
    body: Body
    orbit: Orbit | None = None
    uniform_field: UniformField | None = None
    wheels: Wheels | None = None
    cmg: Cmg | None = None
    torquers: Torquers | None = None
    damper: Damper | None = None
    magnetometer: Magnetometer | None = None
    gyro: Gyro | None = None
    sun_sensor: SunSensor | None = None
    star_tracker: StarTracker | None = None
    tachometers: Tachometers = Field(default_factory=Tachometers)
    encoders: Encoders = Field(default_factory=Encoders)

    @model_validator(mode="after")
    def _check_vehicle(self) -> Self:
        if self.orbit and not self.uniform_field and not VALID_FROM <= self.epoch <= VALID_UNTIL:
            raise ValueError(
                f"epoch: {self.epoch:%Y-%m-%d} is outside IGRF-14, "
                f"which covers {VALID_FROM:%Y} to {VALID_UNTIL:%Y-%m-%d}"
            )
        self.check_holds_wheels(self.body.inertia_kg_m2, "body.inertia_kg_m2")
        return self

    def check_holds_wheels(self, inertia_kg_m2: list[list[float]], key: str) -> None:
        if np.linalg.eigvalsh(np.array(inertia_kg_m2) - self.rotor_inertia()).min() <= 0:
            raise ValueError(f"wheels.inertia_kg_m2: exceeds {key}, which includes it")

    def rotor_inertia(self) -> Table:
        """The share of the body's inertia that is its wheels spinning about their own axes."""
        inertia = np.zeros((3, 3))
        if self.wheels:
            for index, axis in enumerate(self.wheels.axes()):
                inertia += nth(self.wheels.inertia_kg_m2, index) * np.outer(axis, axis)
        return inertia

    def has_field(self) -> bool:
        return bool(self.orbit or self.uniform_field)
