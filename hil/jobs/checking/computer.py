"""A flight computer under check: the greetings and sensors it is sent, and its replies."""

import math
from datetime import datetime
from typing import Any

from fsw.interface.frames import CORE_TELEMETRY_BYTES, Commands, Mode, Sensors
from fsw.interface.handshake import disagreement, frame_description
from fsw.interface.messages import CommandMessage, Hello, SensorMessage, Welcome
from hil.jobs.checking.frames import LEAST_TOLD, layout_from
from hil.jobs.checking.readings import COMPUTER_CAUTION, from_bytes, reading, to_bytes
from hil.jobs.checking.rules import COMPUTER_RULES, NOT_CHECKABLE, Broken, Findings, Rule
from hil.jobs.checking.subject import Subject, is_count

_EPOCH, _TIMEOUT_S = "2026-01-01T00:00:00Z", 120.0
_ORBIT = {"semi_major_axis_km": 7000.0, "eccentricity": 0.0, "inclination_deg": 90.0}
_ORBIT |= {"node_deg": 0.0, "perigee_deg": 0.0, "true_anomaly_deg": 0.0, "j2": False}
# For a computer that takes its spacecraft from the HELLO, and so names none to a probe.
_ANY_SPACECRAFT: dict[str, Any] = {
    "rate_hz": 10.0,
    "layout": {"wheels": 3, "cmgs": 0, "rods": 3, "damper": 0}
    | dict.fromkeys(sorted(Sensors.devices() - {"", "wheels", "cmgs"}), 1),
}


def _names_spacecraft(welcome: Welcome) -> bool:
    return bool(welcome.about.get("rate_hz") and welcome.about.get("layout"))


class Computer(Subject):
    title, caution, rules = "flight computer", COMPUTER_CAUTION, COMPUTER_RULES
    reply_form, stride = CommandMessage, 1

    def __init__(self, welcome: Welcome, findings: Findings) -> None:
        super().__init__(findings)
        self._acknowledged = -1
        named = _names_spacecraft(welcome)
        self._version, about = welcome if named else (1, welcome.about | _ANY_SPACECRAFT)
        self._rate_hz, counts = about["rate_hz"], about["layout"]
        if not isinstance(self._rate_hz, int | float) or not 1e-6 < self._rate_hz < math.inf:
            raise Broken(f"its rate_hz is {self._rate_hz!r:.40}")
        if not isinstance(counts, dict):
            raise Broken(f"its layout is {counts!r:.80}, not a map")
        self._told = about.get("told") or LEAST_TOLD
        self._layout = layout_from(self._version, counts, self._told)
        self._spans, self._commands = Sensors.spans(self._layout), Commands.columns(self._layout)
        self._description = frame_description(self._layout, [mode.name.lower() for mode in Mode])
        self._is_told = bool(about.get("told"))
        self._frames_crc = {key: about[key] for key in about.keys() & {"frames_crc"}}

    def hellos(self, run: str) -> list[Hello]:
        about = {"rate_hz": float(self._rate_hz), "layout": self._layout.counts, "status": True}
        about |= {"telemetry": CORE_TELEMETRY_BYTES // 8, "epoch": _EPOCH, "told": self._told}
        about |= self._frames_crc | {"run": run, "timeout_s": _TIMEOUT_S}
        details = self._description | {"orbit": _ORBIT, "telecommands": {}}
        return [Hello(self._version, about | details), Hello(self._version, about)]

    def take_welcome(self, welcome: Welcome) -> None:
        if difference := disagreement(self.hellos("")[-1], welcome):
            raise Broken(difference, Rule.LAYOUT)
        self._findings.judge(Rule.LAYOUT, "")
        self._is_told = welcome.about.get("told") == self._told

    def question(self, number: int, stirred: bool = False) -> SensorMessage:
        t_s, layout = number / self._rate_hz, self._layout
        known = {"t_s": t_s, "told.unix_s": datetime.fromisoformat(_EPOCH).timestamp() + t_s}
        known |= {"told.mode": -1.0} | {unit.sensed()[0].name: 1.0 for unit in layout.units}
        values: list[float] = []
        for name, span in self._spans.items():
            if self._is_told or not name.startswith("told."):
                values += reading(name, stirred) or [known.get(name, 0.0)] * len(span)
        return SensorMessage(number, min(self._acknowledged, number - 1), to_bytes(values), [])

    def judge(self, question: SensorMessage, reply: CommandMessage) -> None:
        self._acknowledged = reply.tick
        self._findings.judge(Rule.COMMANDS, self._fault_in_commands(reply.commands))
        self._judge_telemetry(len(reply.telemetry))
        self._findings.judge(Rule.LISTS, _fault_in_lists(reply))

    def outcome(self, reply: CommandMessage) -> Any:
        return reply.commands, reply.telemetry[:CORE_TELEMETRY_BYTES]

    def _fault_in_commands(self, commands: bytes) -> str:
        names = self._commands
        if len(commands) != 8 * len(names):
            return f"it sent {len(commands)} bytes of commands, not {8 * len(names)}"
        values = zip(names, from_bytes(commands), strict=True)
        return next(
            (f"{name} is {value}" for name, value in values if not math.isfinite(value)), ""
        )

    def _judge_telemetry(self, size: int) -> None:
        has_own = (self._is_told or self._frames_crc) and size > CORE_TELEMETRY_BYTES
        if has_own and not size % 8:
            why = f"it sends {size // 8} values, and only its scenario knows how many it declares"
            self._findings.note(Rule.TELEMETRY, NOT_CHECKABLE, why)
        else:
            fault = f"asked for {CORE_TELEMETRY_BYTES} bytes, it sent {size}"
            self._findings.judge(Rule.TELEMETRY, "" if size in (0, CORE_TELEMETRY_BYTES) else fault)


def is_event(item: Any) -> bool:
    return isinstance(item, list) and [*map(type, item)] == [int, str, str]


def _fault_in_lists(reply: CommandMessage) -> str:
    for event in reply.events:
        if not is_event(event) or not 0 <= event[0] <= reply.tick:
            return f"on tick {reply.tick} it sent the event {event!r:.60}"
    for run in reply.skipped:
        is_pair = isinstance(run, list) and len(run) == 2 and all(map(is_count, run))
        if not is_pair or not run[0] <= run[1] < reply.tick:
            return f"on tick {reply.tick} it says that it skipped {run!r:.60}"
    return ""
