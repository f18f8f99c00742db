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
from hil.views.live.feed import Feed

_READABLE, _MOST_CHANGES_PER_TICK = int(zmq.POLLIN), 64


class Publisher:
    """ZeroMQ drops what a slow subscriber cannot take, so none can hold up a tick.

    The socket is an XPUB, which tells of subscriptions: a tick is packed only if someone wants it.
    """

    def __init__(
        self,
        socket: "zmq.Socket[bytes]",
        description: dict[str, Any],
        sink: Sink,
        feed: Feed | None,
    ) -> None:
        self._feed = feed
        self._tick_prefixes: set[bytes] = set()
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
        values = sensors.sensors + self._commands + self._telemetry + truth
        if self._feed:
            self._feed.add(values)
        if self._is_tick_wanted():
            self._publish_tick(sensors.tick, values)

    def _is_tick_wanted(self) -> bool:
        for _ in range(_MOST_CHANGES_PER_TICK):
            if not int(self._socket.get(zmq.EVENTS)) & _READABLE:
                break
            # A 1 comes when a prefix gains its first subscriber, and a 0 when it loses its last.
            change = self._socket.recv()
            if change[:1] == b"\x00":
                self._tick_prefixes.discard(change[1:])
            elif change[:1] == b"\x01" and b"tick".startswith(change[1:]):
                self._tick_prefixes.add(change[1:])
        return bool(self._tick_prefixes)

    def _publish_tick(self, tick: int, values: bytes) -> None:
        signals = dict(zip(self._names, self._unpack(values), strict=True))
        for name in self._unused:
            del signals[name]
        known = 0 <= signals["mode"] < len(self._modes)
        mode = self._modes[int(signals["mode"])] if known else ""
        self.publish("tick", signals | {"tick": tick, "mode": mode})

    def record_event(self, event: dict[str, Any]) -> None:
        self._sink.record_event(event)
        self.publish("event", event)

    def close(self, outcome: dict[str, Any]) -> None:
        self.publish("status", {"state": outcome["status"]})
        self._sink.close(outcome)

    def discard(self) -> None:
        self._sink.discard()
