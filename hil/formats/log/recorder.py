"""Records a run so that a crash at any moment costs less than a second of it."""

import json
import threading
from collections import Counter
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

from mcap.records import Channel, Schema

from fsw.interface.frames import CORE_TELEMETRY_BYTES
from fsw.interface.messages import CommandMessage, Replies, SensorMessage, encode
from hil.base.errors import Aborted
from hil.base.files import create, describe
from hil.base.interrupts import uninterrupted
from hil.formats.log.container import Block, Container, Row, message_record
from hil.formats.log.format import COMMANDS, EVENTS, RUN, SENSORS, TOPICS, TRUTH
from hil.formats.log.stretch import Encoded, Stretch, keeps

_CHUNK_TICKS = 128
_FLUSH_S = 0.3
# In real time a chunk must be small enough to be written between two ticks at 1 kHz.
_PACED_CHUNK_TICKS, _PACED_CHUNK_S = 32, 0.2


def _json(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _definitions(columns: dict[str, list[str]]) -> tuple[list[Schema], list[Channel]]:
    payloads = {SENSORS: ["sensors"], COMMANDS: ["commands", "telemetry"], TRUTH: ["truth"]}
    schemas, channels = [], []
    for number, (topic, encoding) in TOPICS.items():
        named = {payload: columns[payload] for payload in payloads.get(number, [])}
        kind, schema = ("gyrostat.columns", named) if named else ("jsonschema", {"type": "object"})
        schemas.append(Schema(number, _json(schema), kind, f"gyrostat.{topic[1:]}"))
        channels.append(Channel(number, topic, encoding, {}, number))
    return schemas, channels


class Recorder:
    """Ticks queue up and are written a chunk at a time. None is ever dropped.

    A fast run writes each full chunk itself, which makes its log the same bytes every time. A
    thread writes whatever has waited for a while, which covers slow and stalled runs. In real time
    the thread does all the writing, and is woken just after a tick, since it holds up any tick that
    falls due while it works.
    """

    def __init__(self, path: Path, description: dict[str, Any]) -> None:
        self.path, self._description = path, description
        self._file = create(path)
        self._queue: list[Row | Block] = []
        self._counts: Counter[int] = Counter()
        self._ticks = self._replies = self._truths = self._time_ns = 0
        self._failure, self._thin = "", description.get("thin", 1)
        self._paced = bool(description.get("realtime"))
        self._lock, self._wake, self._closing = threading.Lock(), threading.Event(), False
        self._flushed_s = monotonic()
        library = f"gyrostat {description['versions']['gyrostat']}"
        try:
            self._container = Container(self._file, library, *_definitions(description["columns"]))
        except OSError as error:
            self._file.close()
            raise Aborted(f"cannot write the log: {describe(path, error)}") from None
        self._note(RUN, 0, description)
        self._flush()
        self._thread = threading.Thread(target=self._write_meanwhile, name="log", daemon=True)
        self._thread.start()

    def record(self, t_s: float, sensors: SensorMessage, replies: Replies, truth: bytes) -> None:
        """`truth` may be empty."""
        tick = sensors[0]
        if self._thin > 1:
            replies = [self._thinned(reply) for reply in replies]
            truth = truth if keeps(tick, False, self._thin)[0] else b""
        self._time_ns = time_ns = round(t_s * 1e9)
        row = message_record(SENSORS, tick, time_ns, encode(sensors))
        shape: tuple[int, ...] = (SENSORS, len(row))
        for reply in replies:
            row += (record := message_record(COMMANDS, tick, time_ns, encode(reply)))
            shape += COMMANDS, len(record)
            self._replies += 1
        if truth:
            row += (record := message_record(TRUTH, tick, time_ns, truth))
            shape += TRUTH, len(record)
            self._truths += 1
        self._queue.append((time_ns, row, shape))
        self._ticks += 1
        if self._paced:
            if (
                len(self._queue) >= _PACED_CHUNK_TICKS
                or monotonic() > self._flushed_s + _PACED_CHUNK_S
            ):
                self._wake.set()
        elif self._ticks % _CHUNK_TICKS == 0:
            self._flush()
        if self._failure:
            raise Aborted(self._failure)

    def record_stretch(self, stretch: Stretch) -> None:
        encoded, start = Encoded(stretch, self._thin), 0
        self._replies, self._truths = self._replies + encoded.ticks, self._truths + encoded.truths
        while start < encoded.ticks:
            stop = min(start + _CHUNK_TICKS - self._ticks % _CHUNK_TICKS, encoded.ticks)
            self._queue.append(block := encoded.block(start, stop))
            self._ticks, start, self._time_ns = (
                self._ticks + stop - start,
                stop,
                int(block.times_ns[-1]),
            )
            if self._ticks % _CHUNK_TICKS == 0:
                self._flush()
        if self._failure:
            raise Aborted(self._failure)

    def record_event(self, event: dict[str, Any]) -> None:
        self._note(EVENTS, event["tick"], event)

    def close(self, outcome: dict[str, Any]) -> None:
        self._stop_thread()
        self._flush()
        self._note(RUN, 0, self._description | {"outcome": outcome})
        self._flush()
        counts = {SENSORS: self._ticks, COMMANDS: self._replies, TRUTH: self._truths}
        # Without its summary a log is still whole; a failure before that has been recorded.
        with self._file, suppress(OSError):
            if not self._failure:
                self._container.finish(counts | self._counts)
        if self._failure:
            raise Aborted(self._failure)

    def discard(self) -> None:
        """Remove the log of a run that never began."""
        self._stop_thread()
        self._file.close()
        self.path.unlink()

    def _stop_thread(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join()

    def _thinned(self, reply: CommandMessage) -> CommandMessage:
        is_whole = len(reply.telemetry) > CORE_TELEMETRY_BYTES
        return (
            reply if keeps(reply.tick, is_whole, self._thin)[1] else reply._replace(telemetry=b"")
        )

    def _note(self, channel: int, tick: int, content: dict[str, Any]) -> None:
        self._counts[channel] += 1
        record = message_record(channel, tick, self._time_ns, _json(content))
        self._queue.append((self._time_ns, record, (channel, len(record))))

    def _flush(self) -> None:
        with uninterrupted(), self._lock:
            rows = self._queue[:]
            del self._queue[: len(rows)]  # Not a swap, for the loop may be appending.
            self._flushed_s = monotonic()
            if rows and not self._failure:
                try:
                    self._container.add_chunk(rows)
                except OSError as error:
                    self._failure = f"cannot write the log: {describe(self.path, error)}"

    def _write_meanwhile(self) -> None:
        while not self._closing:
            if is_woken := self._wake.wait(_FLUSH_S):
                self._wake.clear()
            if not self._closing and (is_woken or monotonic() > self._flushed_s + _FLUSH_S):
                self._flush()
