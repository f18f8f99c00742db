"""A whole scenario: the plant, the flight software, and what the bench does with them."""

import os
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from fsw.devices.signals import Signal
from fsw.devices.vehicle import Vehicle
from fsw.interface.frames import Commands, Mode, Sensors, Telemetry
from fsw.interface.handshake import frames_crc
from fsw.interface.layout import layout_of
from fsw.models.elements import epoch_of, satellite_of
from fsw.models.settings import Declared, Plugin, Positive
from fsw.settings import FlightSettings
from fsw.telecommands import missing_for_track, missing_hardware
from hil.formats.scenario.computer import Computer, declared_signals
from hil.formats.scenario.doubts import underactuation_warnings
from hil.formats.scenario.element_age import STALE_DAYS, days_away
from hil.formats.scenario.margins import gain_warnings
from hil.formats.scenario.orders import Order, ScheduledTelecommand, gathered, misfit
from hil.formats.scenario.requirements import Requirement
from hil.formats.scenario.tables import overlaid
from hil.links.devices import check_boards
from hil.links.settings import Board, LinkSettings
from plant.settings import PlantSettings
from plant.truth import Errors, Truth

SCENARIO_VERSION = 1
_MOST_TICKS = 2**31 - 1


class DeviceModel(Plugin):
    """Your own device: see [Your own code](plugins.md)."""

    sensors: Declared = Field(default_factory=dict, description="What it measures, likewise.")
    commands: Declared = Field(default_factory=dict, description="What it is told, likewise.")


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
    computer: Computer | None = None

    @property
    def ticks(self) -> int:
        return max(1, round(self.duration_s * self.rate_hz))

    def added_signals(self) -> dict[str, list[Signal]]:
        devices = [device for device in self.devices if device.enabled]
        declared = {
            "sensor": [device.sensors for device in devices],
            "command": [device.commands for device in devices],
            "true": [device.signals for device in devices],
            "fsw": [plugin.signals for plugin in self.fsw.plugins().values()],
        }
        added = {
            prefix: [signal for table in tables for signal in declared_signals(table)]
            for prefix, tables in declared.items()
        }
        if computer := self.computer:
            added["told"] = computer.told_signals()
            added |= {} if computer.signals is None else {"computer": computer.own_signals()}
        return added

    def mode_names(self) -> list[str]:
        """The flight computer's, in the order of their numbers."""
        return (self.computer and self.computer.modes) or [mode.name.lower() for mode in Mode]

    def frames_crc(self) -> int:
        """By which software that was built for other signals or modes is known."""
        return frames_crc(layout_of(self), self.mode_names())

    def code_files(self) -> list[Path]:
        """The files of users' own flight software."""
        named = [Path(plugin.source()) for plugin in self.fsw.plugins().values()]
        named += self.computer.files() if self.computer else []
        return [path for path in named if os.path.isfile(path)]  # noqa: PTH113 (never raises)

    def own_keys_gathered(self, order: Any) -> Any:
        """The table of an order, ready to be validated as an `Order`."""
        return gathered(order, self.computer and self.computer.model_dump())

    def objection_to(self, order: Order) -> str:
        """Why this spacecraft can never be given the order, or an empty string."""
        if not self.computer:
            return misfit(order, None) or missing_hardware(order, self, self.fsw)
        own_track = "track" in (self.computer.modes or ()) and not order.site
        if not own_track and (reason := missing_for_track(order, self, self.fsw)):
            return reason
        no_frame = order.mode == "nadir" and not self.orbit
        return "mode nadir needs [orbit]" if no_frame else misfit(order, self.computer)

    def flight_model(self) -> dict[str, Any]:
        """The plant's description of the vehicle, with `fsw.model` laid over it."""
        plant = self.model_dump(mode="json", include=set(Vehicle.model_fields), exclude_none=True)
        inertia = np.array(self.body.inertia_kg_m2) * self.fsw.inertia_factor
        plant["body"]["inertia_kg_m2"] = inertia.tolist()
        return overlaid(plant, self.fsw.model)

    def flight_vehicle(self) -> Vehicle:
        return Vehicle.model_validate(self.flight_model())

    def resolved(self) -> dict[str, Any]:
        """Every setting, defaults included, as plain data."""
        return self.model_dump(mode="json", exclude_none=True)

    def element_sets(self) -> dict[str, tuple[list[str], datetime]]:
        """The plant's TLE, and the software's if that differs, each with the time of tick 0."""
        sets: dict[str, tuple[list[str], datetime]] = {}
        believed = self.flight_vehicle() if {"orbit", "epoch"} & set(self.fsw.model) else self
        for key, vehicle in (("orbit.tle", self), ("fsw.model.orbit.tle", believed)):
            lines = vehicle.orbit.tle if vehicle.orbit else None
            if lines and (lines, vehicle.epoch) not in sets.values():
                sets[key] = (lines, vehicle.epoch)
        return sets

    def warnings(self) -> list[str]:
        """What is allowed but doubtful, in whole sentences."""
        ignored = [
            f"faults[{index}].{key} has no effect on this fault ({fault.describe()})."
            for index, fault in enumerate(self.faults)
            for key in fault.ignored_keys()
        ]
        miscounted = [
            f"boards[{index}].counts[{place}].{doubt}."
            for index, board in enumerate(self.boards)
            for place, counts in enumerate(board.counts)
            if (doubt := counts.doubt())
        ]
        return (
            ignored
            + miscounted
            + [
                f"The run reaches {abs(days):,.1f} days {'after' if days > 0 else 'before'} "
                f"the epoch of {key}, which is stale beyond {STALE_DAYS}: distrust the orbit."
                for key, (lines, start) in self.element_sets().items()
                if abs(days := days_away(lines, start, self.duration_s)) > STALE_DAYS
            ]
            + ([] if self.computer else self._software_warnings())
        )

    def _software_warnings(self) -> list[str]:
        believed = self.flight_vehicle()
        doubts = underactuation_warnings(believed, self.fsw, self.rate_hz)
        return gain_warnings(self, believed, self.fsw) + doubts

    @field_validator("version")
    @classmethod
    def _check_version(cls, version: int) -> int:
        if version != SCENARIO_VERSION:
            raise ValueError(f"this release reads version {SCENARIO_VERSION}, not {version}")
        return version

    @model_validator(mode="before")
    @classmethod
    def _forget_disabled_devices(cls, table: Any) -> Any:
        """What the software believes of a device goes when the device is switched off."""
        try:
            off = [k for k, v in table.items() if isinstance(v, dict) and v.get("enabled") is False]
            model = {key: value for key, value in table["fsw"]["model"].items() if key not in off}
            return table | {"fsw": table["fsw"] | {"model": model}}
        except (KeyError, TypeError, AttributeError):
            return table

    @model_validator(mode="before")
    @classmethod
    def _default_to_tle_epoch(cls, table: Any) -> Any:
        try:
            return {"epoch": epoch_of(satellite_of(table["orbit"]["tle"]))} | table
        except (KeyError, TypeError, ValueError, OverflowError, AttributeError):
            return table  # No TLE, or one that the orbit's own check will name.

    @model_validator(mode="before")
    @classmethod
    def _gather_own_telecommands(cls, table: Any) -> Any:
        try:
            if not isinstance(orders := table["telecommands"], list):
                return table
            return table | {"telecommands": [gathered(each, table["computer"]) for each in orders]}
        except (KeyError, TypeError):
            return table

    @model_validator(mode="after")
    def _check_scenario(self) -> Self:
        if self.duration_s * self.rate_hz > _MOST_TICKS:
            raise ValueError(f"duration_s: more than {_MOST_TICKS} ticks")
        self._check_added_names()
        self._check_computer()
        self._check_cones()
        check_boards(self.boards, layout_of(self))
        goal = self.fsw.pointing.goal
        orders = {
            "fsw.mode": Order(mode=self.fsw.mode),
            "fsw.pointing.goal": Order(mode="standby" if goal == "none" else goal),
            "fsw.actuator": Order(mode="standby", actuator=self.fsw.actuator),
            "fsw.dump.enabled": Order(dump=self.fsw.dump.enabled),
        } | {f"telecommands[{index}]": order for index, order in enumerate(self.telecommands)}
        for key, order in orders.items():
            if reason := self.objection_to(order):
                raise ValueError(f"{key}: {reason}")
        return self

    def _check_cones(self) -> None:
        for index, each in enumerate(self.fsw.pointing.keep_out):
            vehicles = (self, self.flight_vehicle())
            try:
                for vehicle in vehicles:
                    each.cone(vehicle, 0.0)
            except ValueError as error:
                raise ValueError(f"fsw.pointing.keep_out[{index}]: {error}") from None

    def _check_computer(self) -> None:
        for key in self.fsw.plugins() if self.computer else ():
            raise ValueError(f"fsw.{key}: is part of the software that [computer] replaces")
        for name in self.computer.telecommands if self.computer else ():
            if name in ScheduledTelecommand.model_fields:
                raise ValueError(f"computer.telecommands: there is already a telecommand {name}")
        for index, mode in enumerate(each.mode for each in self.requirements):
            if mode is not None and mode not in self.mode_names():
                choices = ", ".join(self.mode_names())
                raise ValueError(
                    f"requirements[{index}].mode: must be one of {choices}, not {mode!r}"
                )

    def _check_added_names(self) -> None:
        added, plain = self.added_signals(), layout_of(self, {})
        for frame in (Sensors, Commands, Telemetry, Truth):
            taken = [*frame.spans(plain), *(Errors.spans(plain) if frame is Truth else ())]
            for name in (signal.name for signal in added[frame.prefix]):
                if name in taken:
                    key = "fsw.law.signals" if frame is Telemetry else "devices"
                    raise ValueError(f"{key}: there is already a signal {frame.prefix}.{name}")
                taken.append(name)
