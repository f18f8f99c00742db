"""Everything about a spacecraft that its flight software may be told."""

from collections.abc import Collection, Iterator
from typing import Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from fsw.devices.actuators import Cmg, Damper, Torquers, Wheels
from fsw.devices.body import Body
from fsw.devices.gnss import Gnss
from fsw.devices.gyro import Gyro
from fsw.devices.magnetometer import Magnetometer
from fsw.devices.panels import Panels, Ringing
from fsw.devices.photodiodes import Photodiodes
from fsw.devices.sensor import Sensor, Unit
from fsw.devices.shafts import Encoders, Tachometers
from fsw.devices.signals import Signal
from fsw.devices.star_tracker import StarTracker
from fsw.devices.sun_sensor import SunSensor
from fsw.devices.thrusters import Thrusters
from fsw.models.geomagnetism import VALID_FROM, VALID_UNTIL
from fsw.models.orbit import Orbit
from fsw.models.settings import Moment, Section, Several, check_counts, nth, section_of
from fsw.models.sky import UniformField
from fsw.runtime.structs import Table

Fitted = TypeVar("Fitted", bound=Sensor)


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
    thrusters: Thrusters | None = None
    panels: Panels | None = None
    magnetometer: Several[Magnetometer] | None = None
    gyro: Several[Gyro] | None = None
    sun_sensor: Several[SunSensor] | None = None
    star_tracker: Several[StarTracker] | None = None
    photodiodes: Photodiodes | None = None
    gnss: Several[Gnss] | None = None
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
        if self.panels:
            _, _, hub_kg_m2 = self.panels.hub(self.body)
            if np.linalg.eigvalsh(hub_kg_m2 - self.rotor_inertia()).min() <= 0:
                moments = np.diag(np.array(self.body.inertia_kg_m2) - hub_kg_m2).round(4).tolist()
                raise ValueError(
                    f"panels: they add {moments} kg m² about x, y and z, which leaves too little "
                    "of body.inertia_kg_m2: that is the whole spacecraft's, panels included"
                )
        if self.magnetometer and not self.has_field():
            raise ValueError("magnetometer: needs [orbit] or [uniform_field]")
        if self.gnss and not self.orbit:
            raise ValueError("gnss: needs [orbit]")
        counts = self.actuator_counts()
        check_counts(self.tachometers, counts["wheels"] + counts["cmgs"], "bias_rpm", "scale")
        check_counts(self.encoders, counts["cmgs"], "bias_deg")
        return self

    def actuator_counts(self) -> dict[str, int]:
        return {
            "wheels": len(self.wheels.axes_b) if self.wheels else 0,
            "cmgs": len(self.cmg.axes()) if self.cmg else 0,
            "rods": len(self.torquers.axes_b) if self.torquers else 0,
            "damper": int(self.damper is not None),
        } | ({"thrusters": len(self.thrusters.positions_b_m)} if self.thrusters else {})

    def flexible_modes(self) -> list[Ringing]:
        return self.panels.modes(self.body) if self.panels else []

    def sensors(self, kind: type[Fitted]) -> list[Fitted]:
        given = getattr(self, kind.kind.name) or []
        return given if isinstance(given, list) else [given]

    def units(self) -> list[Unit]:
        return [
            Unit(sensor, number, len(fitted) == 1)
            for fitted in map(self.sensors, SENSORS)
            for number, sensor in enumerate(fitted, start=1)
        ]

    def measures_rate(self) -> bool:
        return any(unit.sensor.rate_noise_rad_s(1.0) is not None for unit in self.units())

    def added_signals(self) -> dict[str, list[Signal]]:
        """What users' own code adds to each frame, by the frame's prefix."""
        return {}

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


SENSORS: list[type[Sensor]] = [
    table
    for table in (section_of(field.annotation) for field in Vehicle.model_fields.values())
    if table and issubclass(table, Sensor)
]


def units_among(columns: Collection[str]) -> Iterator[Unit]:
    """The sensors that a log or its export has columns for. They have no settings."""
    for table in SENSORS:
        sensor, found = table.model_construct(), 0
        while f"sensor.{Unit(sensor, found + 1, False).sensed()[0].name}" in columns:
            found += 1
        yield from (Unit(sensor, number, found == 1) for number in range(1, found + 1))
