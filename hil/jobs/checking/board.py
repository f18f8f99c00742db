"""A device board under check: the requests that its WELCOME calls for, and their answers."""

import math
from typing import Any, NamedTuple

from fsw.devices.sensor import Kind
from fsw.devices.vehicle import SENSORS
from fsw.interface.handshake import disagreement
from fsw.interface.messages import PROTOCOL_VERSION, Answer, Hello, Request, Welcome
from hil.jobs.checking.readings import CAUTION, SMALL_COMMANDS, from_bytes, reading, to_bytes
from hil.jobs.checking.rules import BOARD_RULES, Broken, Findings, Rule
from hil.jobs.checking.subject import Subject, is_count
from hil.links.devices import ACTUATORS

_PERIOD_US, _SAFE_AFTER_MS = 100_000, 500
_MOST_UNITS = 8  # Of a kind, so that a request fits in a frame.


class Channel(NamedTuple):
    name: str
    code: int
    unit: int
    at_rest: bytes
    stirred: bytes
    answer_values: int | None  # None if that depends on the spacecraft.


def _sensor(kind: Kind, unit: int) -> Channel:
    def stimulus(stirred: bool) -> bytes:
        parts = [reading(name, stirred) for name in kind.stimulus]
        return b"".join(map(to_bytes, parts)) if all(parts) else b""

    values = 1 + sum(len(signal.columns({})) for signal in kind.readings)
    size = None if any(signal.per for signal in kind.readings) else values
    return Channel(kind.name, kind.board_code, unit, stimulus(False), stimulus(True), size)


def _actuator(name: str, unit: int) -> Channel:
    device = ACTUATORS[name]
    small = to_bytes([SMALL_COMMANDS.get(signal, 0.0) for signal in device.sent])
    return Channel(name, device.code, unit, bytes(len(small)), small, len(device.returned))


class Board(Subject):
    title, caution, rules, reply_form, stride = "device board", CAUTION, BOARD_RULES, Answer, 2

    def __init__(self, welcome: Welcome, findings: Findings) -> None:
        super().__init__(findings)
        devices, kinds = welcome.about["devices"], {each.kind.name: each.kind for each in SENSORS}
        if not isinstance(devices, dict) or not all(map(is_count, devices.values())):
            raise Broken(f"its devices are {devices!r:.80}, not a map of counts")
        if unknown := [name for name in devices if name not in kinds and name not in ACTUATORS]:
            findings.judge(Rule.DEVICES, f"the protocol has no device {unknown[0]!r:.40}")
        self._devices = {
            name: min(count, _MOST_UNITS) for name, count in devices.items() if name not in unknown
        }
        units = [(name, unit) for name, count in self._devices.items() for unit in range(count)]
        self.sensors = [_sensor(kinds[name], unit) for name, unit in units if name in kinds]
        self.actuators = [_actuator(name, unit) for name, unit in units if name in ACTUATORS]

    def hellos(self, run: str) -> list[Hello]:
        return [Hello(PROTOCOL_VERSION, {"devices": self._devices, "run": run})]

    def take_welcome(self, welcome: Welcome) -> None:
        nameless = "" if isinstance(welcome.about.get("name"), str) else "it gives no name"
        self._findings.judge(Rule.DEVICES, disagreement(self.hellos("")[0], welcome) or nameless)

    def uses(self, number: int) -> bool:
        return bool(self.actuators if number % 2 else self.sensors or not self.actuators)

    def question(self, number: int, stirred: bool = False) -> Request:
        channels = [
            [each.code, each.unit, each.stirred if stirred else each.at_rest]
            for each in self._channels(number)
        ]
        return Request(number, _PERIOD_US, _SAFE_AFTER_MS, channels)

    def judge(self, question: Request, reply: Answer) -> None:
        asked = self._channels(question.number)
        if len(reply.channels) != len(asked):
            fault = f"it answered {len(asked)} channels with {len(reply.channels)}"
        else:
            fault = next(filter(None, map(_fault_in, asked, reply.channels)), "")
        self._findings.judge(Rule.CHANNELS, fault)

    def outcome(self, reply: Answer) -> Any:
        return reply.channels

    def _channels(self, number: int) -> list[Channel]:
        return self.actuators if number % 2 else self.sensors


def _fault_in(asked: Channel, item: Any) -> str:
    device = f"{asked.name} {asked.unit}"
    match item:
        case [int(asked.code), int(asked.unit), bytes(data)]:
            pass
        case _:
            return f"for {device} it sent {item!r:.40}, not [{asked.code}, {asked.unit}, values]"
    if not data or len(data) % 8 or asked.answer_values not in (None, len(data) // 8):
        return f"{device} has {len(data)} bytes, not {asked.answer_values or 'whole'} float64"
    values = from_bytes(data)
    if asked.name in ACTUATORS:
        return "" if all(map(math.isfinite, values)) else f"{device} measures NaN or infinity"
    return "" if values[0] in (0, 1) else f"{device} has valid = {values[0]:g}, not 1 or 0"
