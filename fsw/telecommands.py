"""Telecommands on the ground: what they may say, and how they become orders."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Self, get_args

from pydantic import Field, ValidationError, field_validator, model_validator

from fsw.devices.vehicle import Vehicle
from fsw.interface.frames import Mode
from fsw.models.rotations import from_roll_pitch_yaw
from fsw.models.settings import Section, Vector
from fsw.models.site import Site
from fsw.orders import Inbox, Order, build_inbox
from fsw.settings import Actuator, CommandedMode, FlightSettings
from fsw.tuning import TUNABLE, checked_changes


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


def inbox_for(vehicle: Vehicle, settings: FlightSettings) -> Inbox:
    """So that software with no ground to check its orders still refuses what it cannot do."""

    def can(**table: Any) -> bool:
        return not missing_hardware(Telecommand(**table), vehicle, settings)

    modes = sum(1 << Mode[name.upper()] for name in get_args(CommandedMode) if can(mode=name))
    anywhere = Site(latitude_deg=0, longitude_deg=0)
    return build_inbox(modes, can(mode="track", site=anywhere), can(dump=True))


class Prepared(NamedTuple):
    """A telecommand, ready to be sent up."""

    order: bytes  # An `Order`'s memory, or nothing if it is refused already.
    text: str

    def send(self, obey: Callable[[bytes], str]) -> tuple[str, str]:
        """The event that answers it. `obey` returns why it refuses, if it does."""
        if not self.order:
            return "telecommand_refused", self.text
        if reason := obey(self.order):
            return "telecommand_refused", f"{self.text}: {reason}"
        return "telecommand", self.text


def prepare(table: Any, vehicle: Vehicle, settings: FlightSettings) -> Prepared:
    try:
        given = Telecommand.model_validate(table)
    except ValidationError as error:
        return Prepared(b"", f"malformed: {error.errors()[0]['msg']}")
    if reason := missing_hardware(given, vehicle, settings):
        return Prepared(b"", f"{given.describe()}: {reason}")
    parts: dict[str, Any] = {
        "mode": given.mode and Mode[given.mode.upper()],
        "target_q": given.target_deg and from_roll_pitch_yaw(given.target_deg),
        "site_e_m": given.site and given.site.position_e_m(),
        "use_cmgs": given.actuator and given.actuator == "cmgs",
        "dump": given.dump,
        "restore": given.restore,
    } | {TUNABLE[key].field: TUNABLE[key].convert(new) for key, new in (given.set or {}).items()}
    order = Order(**{name: value for name, value in parts.items() if value is not None})
    return Prepared(order._words.tobytes(), given.describe())
