"""The packets that a run takes, each of which stands for a command of `gyrostat send`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from fsw.devices.signals import numbered, unit_of
from fsw.models.settings import section_of
from fsw.models.site import Site
from fsw.settings import CommandedMode, FlightSettings
from fsw.telecommands import Telecommand
from fsw.tuning import TUNABLE
from hil.formats.packets.fields import (
    BYTE,
    COUNT,
    SWITCH,
    WORD,
    Field,
    fingerprint,
    packing,
    unused_name,
)
from hil.formats.scenario.orders import own_modes_and_goals
from hil.formats.scenario.schema import Scenario
from hil.links.space_packets import PRIMARY

CODE, LAYOUT = Field("code", WORD), Field("layout", COUNT)
_CODE, _LAYOUT = packing([CODE]), packing([LAYOUT])
_ANGLES = tuple(Field(f"{name}_deg", unit="deg", initial="0") for name in ("roll", "pitch", "yaw"))
_PLACE = tuple(
    Field(name, unit=unit_of(name), initial="" if setting.is_required() else "0")
    for name, setting in Site.model_fields.items()
    if name != "enabled"
)
_DATUM = "Geodetic latitude, longitude east and height, on WGS 84."

Table = dict[str, Any]


class Offer(NamedTuple):
    name: str
    about: str
    arguments: tuple[Field, ...]
    command: Callable[..., Table]  # Of the arguments' values.

    def data_bytes(self) -> int:
        return packing((CODE, *self.arguments, LAYOUT)).size


class Uplink:
    """The commands of one scenario. A command's code is its place among the `offers`."""

    def __init__(self, scenario: Scenario) -> None:
        declared = scenario.computer.telecommands if scenario.computer else {}
        self.offers = [
            offer._replace(name=unused_name(offer.name, declared))
            for offer in (*_orders(scenario), *_parameters(), *_PACING)
        ] + [_own(name, count) for name, count in declared.items()]
        self.layout = fingerprint((offer.name, offer.arguments) for offer in self.offers)
        # Later commands come last and stay out of the checksum, so released packets do not change.
        self.offers += [each._replace(name=unused_name(each.name, declared)) for each in _ADDED]

    def offer_in(self, packet: bytes) -> Offer:
        """Raises ValueError for a packet that holds none of the dictionary's commands."""
        data = packet[PRIMARY.size :]
        # The layout comes last, so that it also shows a packet spliced from two.
        if len(data) < _CODE.size + _LAYOUT.size or not data.endswith(_LAYOUT.pack(self.layout)):
            raise ValueError(
                "the packet is damaged, or from another scenario's dictionary; see gyrostat xtce"
            )
        (code,) = _CODE.unpack_from(data)
        if code >= len(self.offers):
            raise ValueError(f"no command has the code {code}")
        offer: Offer = self.offers[code]
        return offer

    def command(self, packet: bytes) -> Table:
        """Raises ValueError for a packet that is not as the dictionary has it."""
        offer, data = self.offer_in(packet), packet[PRIMARY.size :]
        if len(data) != offer.data_bytes():
            raise ValueError(f"{offer.name} has {offer.data_bytes()} data bytes, not {len(data)}")
        values = packing(offer.arguments).unpack_from(data, _CODE.size)
        return offer.command(*map(partial(_meaning, offer), offer.arguments, values))


def _meaning(offer: Offer, argument: Field, value: Any) -> Any:
    if not argument.labels:
        return value
    if value >= len(argument.labels):
        raise ValueError(f"{offer.name}: {argument.name} has no value numbered {value}")
    return bool(value) if argument.labels == SWITCH else argument.labels[value]


def _order(key: str, *values: Any) -> Table:
    return {"telecommand": {key: values[0] if len(values) == 1 else list(values)}}


def _mode_and_target(mode: str, *angles: float) -> Table:
    return {"telecommand": {"mode": mode, "target_deg": list(angles)}}


def _site(*values: float, **more: str) -> Table:
    site = {each.name: value for each, value in zip(_PLACE, values, strict=True)}
    return {"telecommand": {**more, "site": site}}


def _change(key: str, value: Any) -> Table:
    return _order("set", {key: value})


def _argument(name: str, setting: FieldInfo, unit: str = "") -> Field:
    for kind in (setting.annotation, *get_args(setting.annotation)):
        if kind is bool or get_origin(kind) is Literal:
            return Field(name, BYTE, labels=get_args(kind) or SWITCH)
    return Field(name, unit=unit)


def _orders(scenario: Scenario) -> Iterator[Offer]:
    mode = Field("mode", BYTE, labels=(*(own_modes_and_goals(scenario.computer) or _MODES),))
    settings = Telecommand.model_fields
    arguments = {
        "mode": (mode,),
        "target_deg": _ANGLES,
        "actuator": (_argument("actuator", settings["actuator"]),),
        "dump": (_argument("dump", settings["dump"]),),
    }
    frame = f"Inertial targets are in {scenario.fsw.pointing.frame.upper()}."
    for key, fields in arguments.items():
        about = f"{settings[key].description} {frame if fields == _ANGLES else ''}".strip()
        yield Offer(key, about, fields, partial(_order, key))
    yield Offer(
        "restore", str(settings["restore"].description), (), partial(_order, "restore", True)
    )
    about = f"A pointing mode and its target, in one slew. {frame}"
    yield Offer("mode_and_target", about, (mode, *_ANGLES), _mode_and_target)
    about = f"Changes the site while the goal is track; track_site also enters that mode. {_DATUM}"
    yield Offer("site", about, _PLACE, _site)


def _parameters() -> Iterator[Offer]:
    for key in TUNABLE:
        _, table, name = key.split(".")
        section = section_of(FlightSettings.model_fields[table].annotation)
        assert section
        setting = section.model_fields[name]
        argument = _argument("value", setting, _unit(name))
        about = f"{key}: {setting.description}"
        yield Offer(f"set_{table}_{name}", about, (argument,), partial(_change, key))


def _own(name: str, count: int) -> Offer:
    names = [f"value_{number}" for number in numbered(count)] if count > 1 else ["value"]
    arguments = tuple(Field(each, unit=_unit(name)) for each in names)
    return Offer(name, "The flight computer's own.", arguments, partial(_order, name))


def _unit(name: str) -> str:
    """Gains and limits have units that no signal has."""
    more = {"_per_s": "1/s", "_per_s2": "1/s²", "_deg_s2": "deg/s²"}
    return next((unit for ending, unit in more.items() if name.endswith(ending)), unit_of(name))


_MODES = get_args(CommandedMode)
_PACING = (
    Offer("run_pause", "Pauses a lockstep run.", (), lambda: {"pause": True}),
    Offer("run_resume", "Lets a lockstep run go.", (), lambda: {"pause": False}),
    Offer("run_step", "Flies so many ticks.", (Field("ticks", COUNT),), lambda n: {"step": n}),
)
_ADDED = (
    Offer(
        "track_site", f"Enters mode track on a site. {_DATUM}", _PLACE, partial(_site, mode="track")
    ),
)
