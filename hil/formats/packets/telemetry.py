"""The packets that a run sends: one for each of the log's frames, and one for an event."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from fsw.devices.signals import unit_of
from hil.base.errors import BadInput
from hil.formats.packets.fields import BYTE, COUNT, Field, fingerprint, packing, unused_name
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.schema import Scenario
from hil.links.space_packets import LONGEST_DATA, telemetry_header

TIME = Field("unix_s", unit="s", about="UTC of the tick, as seconds since 1970")
TICK = Field("tick", COUNT, about="Ticks since the scenario's epoch")
LAYOUT = Field("layout", COUNT, about="Out of limits if this dictionary is another spacecraft's")
SECONDARY = (TIME, TICK, LAYOUT)
_SECONDARY = packing(SECONDARY)
_UNKNOWN_MODE = "UNKNOWN"  # No mode has capitals.


class Packet(NamedTuple):
    name: str
    apid: int
    fields: tuple[Field, ...]


EVENT = Packet(
    "event",
    5,
    (
        Field("event_severity", BYTE, labels=("info", "warning")),
        Field("event_source", "16s"),
        Field("event_name", "64s"),
        Field("event_text", "512s"),
    ),
)
_EVENT = packing(EVENT.fields)
SENSORS, COMMANDS, TELEMETRY, TRUTH = range(1, 5)
_FRAMES = {SENSORS: "sensors", COMMANDS: "commands", TELEMETRY: "telemetry", TRUTH: "truth"}


class Downlink:
    """The packets of one scenario. It counts those that it makes."""

    def __init__(self, scenario: Scenario) -> None:
        columns = columns_for(scenario, monitored=True)
        self._epoch_unix_s, self._modes = scenario.epoch.timestamp(), scenario.mode_names()
        self._attitude = scenario.computer and scenario.computer.attitude
        self._names = {field.name for field in (*SECONDARY, *EVENT.fields)}
        self._places: dict[int, Any] = {}
        self._counts: Counter[int] = Counter()
        self.frames: list[Packet] = []
        for apid, frame in _FRAMES.items():
            names = getattr(columns, frame)
            fitted = {at: name for at, name in enumerate(names) if name not in columns.unused}
            fields = tuple(map(self._field, fitted.values()))
            if packing((*SECONDARY, *fields)).size > LONGEST_DATA:
                raise BadInput(f"{len(fields):,} values of {frame} are too many for a space packet")
            self._places[apid] = np.array([at for at in fitted if names[at] != "mode"], int)
            self.frames.append(Packet(frame, apid, fields))
        self.layout = fingerprint((packet.name, packet.fields) for packet in self.frames)

    def frame(self, apid: int, tick: int, t_s: float, frame: bytes) -> bytes:
        values = np.frombuffer(frame)
        data = values[self._places[apid]].astype(">f8").tobytes()
        if apid == TELEMETRY:  # It begins with the mode.
            mode, count = values.item(0), len(self._modes)
            data = bytes([int(mode) if 0 <= mode < count else count]) + data
        return self._packet(apid, tick, t_s, data)

    def event(self, event: dict[str, Any], is_warning: bool) -> bytes:
        texts = (_fitted(event[f.name.removeprefix("event_")], f) for f in EVENT.fields[1:])
        data = _EVENT.pack(is_warning, *texts)
        return self._packet(EVENT.apid, event["tick"], event["t_s"], data)

    def _packet(self, apid: int, tick: int, t_s: float, data: bytes) -> bytes:
        data = _SECONDARY.pack(self._epoch_unix_s + t_s, tick, self.layout) + data
        self._counts[apid] += 1
        return telemetry_header(apid, self._counts[apid] - 1, len(data)) + data

    def _field(self, column: str) -> Field:
        self._names.add(name := unused_name(column.replace(".", "_"), self._names))
        if column == "mode":
            return Field(name, BYTE, labels=(*self._modes, _UNKNOWN_MODE), about=column)
        signal, *part = column.split(".")[1:] or [column]
        inertial = part and (re.search(r"_n(_|$)|q_nb$", signal) or signal == self._attitude)
        return Field(name, unit=unit_of(signal), about=column + (", in TEME" if inertial else ""))


def _fitted(text: str, field: Field) -> bytes:
    """Cut between letters, with room for the zero that ends it."""
    data = text.replace("\0", " ").encode(errors="replace")[: field.bits // 8 - 1]
    return data.decode(errors="ignore").encode()
