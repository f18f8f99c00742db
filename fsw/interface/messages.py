"""The messages of the wire protocol: msgpack arrays whose first item is their `Kind`.

Frames travel as one binary item of little-endian float64 values.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

import msgpack

from fsw.interface.layout import Layout

PROTOCOL_VERSION = 1


class ProtocolError(ValueError):
    """Bytes that are not a message of this protocol."""


class Kind(IntEnum):
    HELLO = 0
    SENSORS = 1
    COMMANDS = 2
    BYE = 3


class Hello(NamedTuple):
    """Sent by the plant until the flight computer answers with its own."""

    version: int
    about: dict[str, Any]


class SensorMessage(NamedTuple):
    tick: int
    acknowledged: int  # The newest tick whose commands have arrived; −1 before the first.
    sensors: bytes
    telecommands: Sequence[Any]  # [number, table] pairs, repeated until acknowledged.


class CommandMessage(NamedTuple):
    tick: int
    stepped: Sequence[Any]  # [first, last] runs of earlier ticks stepped but not acknowledged.
    commands: bytes
    telemetry: bytes  # May be empty.
    events: Sequence[Any]  # [tick, name, text] triples, repeated until acknowledged.


class Bye(NamedTuple):
    """The run is over. An empty reason means that it ended well."""

    reason: str


Message = Hello | SensorMessage | CommandMessage | Bye
Form = TypeVar("Form", bound=Message)

_FORMS: dict[int, tuple[Any, tuple[type, ...]]] = {
    Kind.HELLO: (Hello, (int, dict)),
    Kind.SENSORS: (SensorMessage, (int, int, bytes, list)),
    Kind.COMMANDS: (CommandMessage, (int, list, bytes, bytes, list)),
    Kind.BYE: (Bye, (str,)),
}
_KINDS = {form: int(kind) for kind, (form, _) in _FORMS.items()}
_pack = msgpack.Packer().pack


def encode(message: Message) -> bytes:
    return _pack((_KINDS[type(message)], *message))  # type: ignore[no-any-return]


def decode(data: bytes) -> Message:
    try:
        kind, *items = msgpack.unpackb(data)
        form, item_types = _FORMS[kind]
    except (ValueError, TypeError, KeyError) as error:
        raise ProtocolError("not a Gyrostat message") from error
    if tuple(map(type, items)) != item_types:
        raise ProtocolError(f"a {Kind(kind).name} message with the wrong items")
    return tuple.__new__(form, items)  # type: ignore[no-any-return]


def decode_as(form: type[Form], data: bytes) -> Form:
    message = decode(data)
    if not isinstance(message, form):
        raise ProtocolError(f"a {type(message).__name__} where a {form.__name__} belongs")
    return message


def hello(layout: Layout, rate_hz: float) -> Hello:
    return Hello(PROTOCOL_VERSION, {"rate_hz": rate_hz, "layout": layout._asdict()})


def disagreement(ours: Hello, theirs: Hello) -> str:
    """Why two ends cannot run together, or an empty string if they can."""
    if theirs.version != ours.version:
        return f"protocol version is {ours.version} here and {theirs.version} there"
    layout = theirs.about.get("layout")
    here = {"rate_hz": ours.about["rate_hz"]} | ours.about["layout"]
    there = {"rate_hz": theirs.about.get("rate_hz")} | (layout if isinstance(layout, dict) else {})
    return "; ".join(
        f"{key} is {value} here and {there.get(key, 0)} there"
        for key, value in here.items()
        if there.get(key, 0) != value
    )
