"""Puts the inertial signals of a frame into a peer's own axes, and back."""

import re
from collections.abc import Mapping
from datetime import datetime

import numpy as np

from fsw.interface.frames import Sensors, Telemetry
from fsw.interface.layout import layout_of
from fsw.interface.messages import CommandMessage, Message, SensorMessage
from fsw.models.algebra import load, store
from fsw.models.inertial import Inertial, q_to_teme
from fsw.models.rotations import NO_ROTATION, Quat, conjugate, rotate
from fsw.runtime.structs import Floats
from hil.formats.scenario.schema import Scenario
from hil.links.transport import Link

_RENEWAL_S = 3600.0  # In which J2000 moves by 0.01″.


def inertial_starts(
    spans: Mapping[str, range], attitude: str | None
) -> tuple[list[int], list[int]]:
    """Where the inertial vectors start, and where the attitudes do.

    A signal is inertial if its name says so, as `sun_n`, `position_n_m` and `q_nb` do.
    """
    vectors = [
        at.start for name, at in spans.items() if len(at) == 3 and re.search(r"_n(_|$)", name)
    ]
    attitudes = [
        at.start
        for name, at in spans.items()
        if len(at) == 4 and (name.endswith("q_nb") or name == attitude)
    ]
    return vectors, attitudes


class Reframer:
    def __init__(
        self,
        axes: Inertial,
        epoch: datetime,
        spans: Mapping[str, range],
        attitude: str | None = None,
    ) -> None:
        self._axes, self._epoch, self._hour, self._q = axes, epoch, -1, NO_ROTATION
        self._vectors, self._attitudes = inertial_starts(spans, attitude)

    def outward(self, values: Floats, t_s: float) -> Floats:
        return self._turned(values, conjugate(self._to_teme(t_s)))

    def inward(self, values: Floats, t_s: float) -> Floats:
        return self._turned(values, self._to_teme(t_s))

    def _to_teme(self, t_s: float) -> Quat:
        if (hour := int(t_s // _RENEWAL_S)) != self._hour:
            self._hour, self._q = hour, q_to_teme(self._axes, self._epoch, hour * _RENEWAL_S)
        return self._q

    def _turned(self, values: Floats, turn: Quat) -> Floats:
        if self._axes == "teme":
            return values
        values = values.copy()
        for start in (start for start in self._vectors if start + 3 <= len(values)):
            store(values, start, rotate(turn, load(values, start)))
        for start in (start for start in self._attitudes if start + 4 <= len(values)):
            values[start : start + 4] = turn * Quat(*values[start : start + 4].tolist())
        return values


class Reframed:
    """The link to a computer whose inertial axes are not TEME. The log's still are."""

    def __init__(self, link: Link, scenario: Scenario) -> None:
        assert scenario.computer
        layout, axes, epoch = layout_of(scenario), scenario.computer.frame, scenario.epoch
        self._link, self._t_s = link, 0.0
        self._sensors = Reframer(axes, epoch, Sensors.spans(layout))
        self._telemetry = Reframer(axes, epoch, Telemetry.spans(layout), scenario.computer.attitude)

    def send(self, message: Message) -> None:
        if type(message) is SensorMessage and message.sensors and not len(message.sensors) % 8:
            values = np.frombuffer(message.sensors)
            self._t_s = values.item(0)
            message = message._replace(sensors=self._sensors.outward(values, self._t_s).tobytes())
        self._link.send(message)

    def receive(self, timeout_s: float) -> Message | None:
        message = self._link.receive(timeout_s)
        if type(message) is CommandMessage and not len(message.telemetry) % 8:
            values = self._telemetry.inward(np.frombuffer(message.telemetry), self._t_s)
            return message._replace(telemetry=values.tobytes())
        return message
