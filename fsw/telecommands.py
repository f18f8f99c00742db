"""Orders from the ground: what they may say, when they are refused, and what they do."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fsw.actuators import Actuators, healthy_cmgs
from fsw.control.controller import Controller
from fsw.control.tracking import restart_twist
from fsw.devices.vehicle import Vehicle
from fsw.interface.frames import Mode
from fsw.models.rotations import NO_ROTATION, from_roll_pitch_yaw
from fsw.models.settings import Section, Vector
from fsw.models.site import Site
from fsw.sequencing.modes import POINTING, ModeManager
from fsw.settings import Actuator, CommandedMode, FlightSettings
from fsw.tuning import checked_changes


class Telecommand(Section):
    """Any of these, carried out together or refused together."""

    mode: CommandedMode | None = Field(None, description="A pointing mode is reached by a slew.")
    target_deg: Vector | None = Field(
        None, description="Roll, pitch and yaw to slew to. A pointing mode without it means zeros."
    )
    site: Site | None = None
    actuator: Actuator | None = Field(None, description="What controls the attitude from now on.")
    dump: bool | None = Field(None, description="Switches momentum dumping.")
    restore: Literal[True] | None = Field(
        None, description="Trusts isolated devices again, CMGs apart."
    )

    set: dict[str, Any] | None = Field(
        None, min_length=1, description="Changes [parameters](console.md#commands), by their keys."
    )

    @field_validator("set")
    @classmethod
    def _check_changes(cls, table: dict[str, Any] | None) -> dict[str, Any] | None:
        return table and checked_changes(table)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_parts(False)
        return self

    def check_parts(self, has_more: bool) -> None:
        if not has_more and all(getattr(self, name) is None for name in Telecommand.model_fields):
            raise ValueError(f"give at least one of {', '.join(Telecommand.model_fields)}")
        if self.target_deg and self.mode not in (None, "inertial", "nadir"):
            raise ValueError(f"target_deg has no meaning in mode {self.mode}")
        if self.site and self.mode not in (None, "track"):
            raise ValueError(f"site has no meaning in mode {self.mode}")
        if self.site and self.target_deg:
            raise ValueError("give site or target_deg, not both")

    def as_table(self) -> dict[str, Any]:
        return self.model_dump(include={*Telecommand.model_fields}, exclude_none=True)

    def describe(self) -> str:
        table = self.as_table()
        table |= table.pop("set", {}) | table.pop("site", {})
        return ", ".join(f"{key} {value}".lower() for key, value in table.items())


def missing_for_track(order: Telecommand, vehicle: Vehicle, settings: FlightSettings) -> str:
    """What any software would lack to track, or an empty string."""
    if order.mode == "track" and not vehicle.orbit:
        return "mode track needs [orbit]"
    if order.mode == "track" and not (order.site or settings.pointing.site):
        return "mode track needs fsw.pointing.site, or a site in its telecommand"
    return ""


def missing_hardware(order: Telecommand, vehicle: Vehicle, settings: FlightSettings) -> str:
    """What this spacecraft lacks for the order, or an empty string."""
    magnetic = vehicle.torquers and vehicle.magnetometer
    pointing, stores = (
        order.mode in ("inertial", "nadir", "sun", "safe", "track"),
        vehicle.wheels or vehicle.cmg,
    )
    sheds = order.mode == "detumble" or order.dump
    jets = sheds and vehicle.thrusters and vehicle.thrusters.turns_every_way()
    either = "[torquers] and [magnetometer], or [thrusters] that turn it both ways about each axis"
    if vehicle.thrusters and sheds and not jets:
        either += f"; these give no pure torque about {', '.join(vehicle.thrusters.lacking())}"
    needs = [
        (order.mode == "nadir", vehicle.orbit, "mode nadir needs [orbit]"),
        (order.mode == "detumble", magnetic or jets, f"mode detumble needs {either}"),
        (order.mode == "rate_damping", stores, "mode rate_damping needs [wheels] or [cmg]"),
        (
            pointing,
            stores or magnetic,
            f"mode {order.mode} needs [wheels] or [cmg], or [torquers] and [magnetometer]",
        ),
        (order.mode == "lqg", settings.lqg, "mode lqg needs [fsw.lqg]"),
        (order.dump, magnetic or jets, f"dumping needs {either}"),
        (order.actuator == "wheels", vehicle.wheels, "actuator wheels needs [wheels]"),
        (order.actuator == "cmgs", vehicle.cmg, "actuator cmgs needs [cmg]"),
    ]
    lacks = (reason for wanted, present, reason in needs if wanted and not present)
    return next(lacks, missing_for_track(order, vehicle, settings))


def refusal(order: Telecommand, actuators: Actuators, goal: Mode) -> str:
    """Why the order cannot be carried out now, or an empty string."""
    if order.actuator == "wheels" and actuators.wheel_axes_spanned < 3:
        return "the healthy wheels do not span three axes"
    if order.actuator == "cmgs" and healthy_cmgs(actuators) < 3:
        return "fewer than three CMGs are healthy"
    has_frame = goal in (Mode.INERTIAL, Mode.NADIR)
    if order.target_deg and order.mode is None and not has_frame:
        return "a target needs an inertial or nadir goal"
    if order.site and order.mode is None and goal != Mode.TRACK:
        return "a site needs the goal track"
    return ""


def carry_out(
    order: Telecommand, modes: ModeManager, controller: Controller, actuators: Actuators
) -> None:
    """Mode changes take effect in the step that follows."""
    guidance = controller.guidance
    if order.actuator:
        actuators.use_cmgs = order.actuator == "cmgs"
    if order.dump is not None:
        controller.dumping.enabled = order.dump
    if order.mode:
        mode = Mode[order.mode.upper()]
        if mode in POINTING:
            guidance.goal, guidance.target_q, mode = mode, NO_ROTATION, Mode.ACQUISITION
        elif mode == Mode.RATE_DAMPING:
            guidance.goal = Mode.STANDBY
        modes.commanded, modes.commanded_mode = True, mode
    elif (order.target_deg or order.site) and modes.mode in POINTING:
        modes.commanded, modes.commanded_mode = True, Mode.SLEW
    if order.target_deg:
        guidance.target_q = from_roll_pitch_yaw(order.target_deg)
    if order.site:
        guidance.frames.site_e_m = order.site.position_e_m()
        restart_twist(guidance.tracking)
