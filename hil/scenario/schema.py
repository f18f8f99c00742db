"""A whole scenario: the plant, the flight software, and what the bench does with them."""

from datetime import timedelta
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator
from sgp4.api import Satrec

from fsw.interface.layout import layout_of
from fsw.models import earth
from fsw.models.hardware.vehicle import Vehicle
from fsw.models.settings import NonNegative, Plugin, Positive
from fsw.models.sky import LOOKAHEAD_S
from fsw.settings import FlightSettings
from fsw.telecommands import Telecommand, missing_hardware
from hil.links.devices import check_boards
from hil.links.settings import Board, LinkSettings
from hil.scenario.tables import merged
from hil.scoring.requirements import Requirement
from plant.settings import PlantSettings

SCENARIO_VERSION = 1
_MOST_TICKS = 2**31 - 1


class ScheduledTelecommand(Telecommand):
    """An order sent with the first sensor frame at or after its time."""

    at_s: NonNegative = Field(description="When it is sent.")


class DeviceModel(Plugin):
    """Your own device: see [Your own code](plugins.md)."""


class Scenario(PlantSettings):
    """A run, and the spacecraft in it. `extends` names another scenario to start from."""

    version: int = Field(SCENARIO_VERSION, description="Of the scenario format.")
    name: str = Field("scenario", description="By default the file's name.")
    description: str = Field("", description="One line, shown in listings and reports.")
    duration_s: Positive = Field(description="Simulated time.")
    fsw: FlightSettings = Field(default_factory=FlightSettings)
    telecommands: list[ScheduledTelecommand] = Field(default_factory=list)
    requirements: list[Requirement] = Field(default_factory=list)
    devices: list[DeviceModel] = Field(default_factory=list)
    link: LinkSettings = Field(default_factory=LinkSettings)
    boards: list[Board] = Field(default_factory=list)

    @property
    def ticks(self) -> int:
        return max(1, round(self.duration_s * self.rate_hz))

    def flight_model(self) -> dict[str, Any]:
        """The plant's description of the vehicle, with `fsw.model` laid over it."""
        plant = self.model_dump(mode="json", include=set(Vehicle.model_fields), exclude_none=True)
        return merged(plant, self.fsw.model)

    def flight_vehicle(self) -> Vehicle:
        return Vehicle.model_validate(self.flight_model())

    def warnings(self) -> list[str]:
        return []

    def resolved(self) -> dict[str, Any]:
        """Every setting, defaults included, as plain data."""
        return self.model_dump(mode="json", exclude_none=True)

    @field_validator("version")
    @classmethod
    def _check_version(cls, version: int) -> int:
        if version != SCENARIO_VERSION:
            raise ValueError(f"this release reads version {SCENARIO_VERSION}, not {version}")
        return version

    @model_validator(mode="before")
    @classmethod
    def _default_to_tle_epoch(cls, table: Any) -> Any:
        try:
            satellite = Satrec.twoline2rv(*map(str.strip, table["orbit"]["tle"]))
            days = satellite.jdsatepoch - earth.J2000_JULIAN_DATE + satellite.jdsatepochF
            return {"epoch": earth.J2000 + timedelta(days=days)} | table
        except (KeyError, TypeError, ValueError, OverflowError):
            return table  # No TLE, or one that the orbit's own check will name.

    @model_validator(mode="after")
    def _check_scenario(self) -> Self:
        if self.duration_s * self.rate_hz > _MOST_TICKS:
            raise ValueError(f"duration_s: more than {_MOST_TICKS} ticks")
        if self.orbit and self.orbit.tle:
            try:
                self.orbit.states_n(self.epoch, np.linspace(0, self.duration_s + 2 * LOOKAHEAD_S))
            except ValueError as error:
                raise ValueError(f"orbit.tle: {error}") from None
        check_boards(self.boards, layout_of(self))
        goal = self.fsw.pointing.goal
        orders = {
            "fsw.mode": Telecommand(mode=self.fsw.mode),
            "fsw.pointing.goal": Telecommand(mode="standby" if goal == "none" else goal),
            "fsw.actuator": Telecommand(mode="standby", actuator=self.fsw.actuator),
            "fsw.dump.enabled": Telecommand(dump=self.fsw.dump.enabled),
        } | {f"telecommands[{index}]": order for index, order in enumerate(self.telecommands)}
        for key, order in orders.items():
            if reason := missing_hardware(order, self, self.fsw):
                raise ValueError(f"{key}: {reason}")
        return self
