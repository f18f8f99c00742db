"""Publishes each tick and event on its way to the log."""

import math
import struct
from typing import Any

import msgpack
import zmq

from fsw.interface.frames import whole_telemetry
from fsw.interface.messages import Replies, SensorMessage
from hil.bench.loop import Sink
from hil.formats.scenario.columns import Columns


class Publisher:
    """ZeroMQ drops what a slow subscriber cannot take, so none can hold up a tick."""

    def __init__(
        self, socket: "zmq.Socket[bytes]", description: dict[str, Any], sink: Sink
    ) -> None:
        self._socket, self._sink, self._modes = socket, sink, description["modes"]
        columns = Columns(**description["columns"])
        self._names, self._unused = columns.every(), columns.unused
        self._unpack = struct.Struct(f"<{len(self._names)}d").unpack
        self._commands, self._telemetry = (
            struct.pack("<d", math.nan) * len(names)
            for names in (columns.commands, columns.telemetry)
        )

    def publish(self, topic: str, content: dict[str, Any]) -> None:
        self._socket.send(topic.encode(), zmq.SNDMORE)
        self._socket.send(msgpack.packb(content))

    def record(self, t_s: float, sensors: SensorMessage, replies: Replies, truth: bytes) -> None:
        self._sink.record(t_s, sensors, replies, truth)
        for reply in replies:
            self._commands = reply.commands
            self._telemetry = whole_telemetry(reply.telemetry, len(self._telemetry))
        values = self._unpack(sensors.sensors + self._commands + self._telemetry + truth)
        signals = dict(zip(self._names, values, strict=True))
        for name in self._unused:
            del signals[name]
        known = 0 <= signals["mode"] < len(self._modes)
        mode = self._modes[int(signals["mode"])] if known else ""
        self.publish("tick", signals | {"tick": sensors.tick, "mode": mode})

    def record_event(self, event: dict[str, Any]) -> None:
        self._sink.record_event(event)
        self.publish("event", event)

    def close(self, outcome: dict[str, Any]) -> None:
        self.publish("status", {"state": outcome["status"]})
        self._sink.close(outcome)

    def discard(self) -> None:
        self._sink.discard()
