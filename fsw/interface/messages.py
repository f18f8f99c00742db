"""The messages of the wire protocol: msgpack arrays whose first item is their `Kind`.

Frames travel as one binary item of little-endian float64 values.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

import msgpack

PROTOCOL_VERSION = 1  # Of boards, and of every spacecraft whose frames have no appended signals.


class ProtocolError(ValueError):
    """Bytes that are not a message of this protocol."""


class Kind(IntEnum):
    HELLO = 0
    SENSORS = 1
    COMMANDS = 2
    BYE = 3
    WELCOME = 4
    RESTARTED = 5
    REQUEST = 6
    ANSWER = 7


class Hello(NamedTuple):
    """Sent by the plant until the far end welcomes it."""

    version: int
    about: dict[str, Any]


class Welcome(NamedTuple):
    version: int
    about: dict[str, Any]


class Restarted(NamedTuple):
    """The far end's reply to anything that comes before a `Hello`."""


class SensorMessage(NamedTuple):
    tick: int
    acknowledged: int  # The newest tick whose commands have arrived; −1 before the first.
    sensors: bytes
    telecommands: Sequence[Any]  # [number, table] pairs, repeated until acknowledged.
    applied: bytes = b""  # In an open-loop replay, the commands that really led to these sensors.


class CommandMessage(NamedTuple):
    tick: int
    commands: bytes
    telemetry: bytes  # May be empty.
    events: Sequence[Any]  # [tick, name, text] triples, repeated until acknowledged.
    started: int  # The first tick that this software stepped.
    skipped: Sequence[Any]  # [first, last] runs of unacknowledged ticks that it never received.
    status: Sequence[Any]  # Empty, or compute time (µs) and damaged, stale and repeated frames.


class Request(NamedTuple):
    """To a device board: twice the tick to sample its sensors, and one more to drive."""

    number: int
    period_us: int
    safe_after_ms: int
    channels: Sequence[Any]  # [device code, unit, values] triples.


class Answer(NamedTuple):
    number: int
    channels: Sequence[Any]
    status: Sequence[Any]


class Bye(NamedTuple):
    """The run is over. An empty reason means that it ended well."""

    reason: str


Message = Hello | Welcome | Restarted | SensorMessage | CommandMessage | Request | Answer | Bye
Replies = Sequence[CommandMessage]
Form = TypeVar("Form", bound=Message)

_FORMS: dict[int, tuple[Any, list[type]]] = {
    Kind.HELLO: (Hello, [int, dict]),
    Kind.SENSORS: (SensorMessage, [int, int, bytes, list, bytes]),
    Kind.COMMANDS: (CommandMessage, [int, bytes, bytes, list, int, list, list]),
    Kind.BYE: (Bye, [str]),
    Kind.WELCOME: (Welcome, [int, dict]),
    Kind.RESTARTED: (Restarted, []),
    Kind.REQUEST: (Request, [int, int, int, list]),
    Kind.ANSWER: (Answer, [int, list, list]),
}
_KINDS = {form: (int(kind),) for kind, (form, _) in _FORMS.items()}
_HANDSHAKES = {bytes([kind]) for kind in (Kind.HELLO, Kind.WELCOME, Kind.RESTARTED)}
_pack = msgpack.Packer().pack

# `build(form, items)` makes a message in half the time that `form(*items)` does.
build = tuple.__new__


def encode(message: Message) -> bytes:
    return _pack(_KINDS[type(message)] + message)  # type: ignore[no-any-return]


def decode(data: bytes) -> Message:
    try:
        items = msgpack.unpackb(data)
        form, item_types = _FORMS[items.pop(0)]
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise ProtocolError("not a Gyrostat message") from error
    if [*map(type, items)] != item_types:
        raise ProtocolError(f"a {form.__name__} with the wrong items")
    return build(form, items)  # type: ignore[no-any-return]


def is_handshake(data: bytes) -> bool:
    return data[1:2] in _HANDSHAKES
