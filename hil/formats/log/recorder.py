"""Records a run so that a crash at any moment costs less than a second of it."""

import json
import threading
from collections import Counter
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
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
_MOST_WAITING = 12  # Stretches, with the ticks between them.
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

    Chunks end at fixed ticks, which makes a fast run's log the same bytes every time. A thread
    writes stretches while the next is flown, and whatever has waited for a while, which covers slow
    and stalled runs. In real time it does all the writing. It is then woken just after a tick,
    since it holds up any tick that falls due while it works.
    """

    def __init__(self, path: Path, description: dict[str, Any]) -> None:
        self.path, self._description = path, description
        self._file = create(path)
        self._queue: list[Row | Stretch] = []
        self._chunk: list[Row | Block] = []  # The one that is being filled.
        self._counts: Counter[int] = Counter()
        self._ticks = self._chunked_ticks = self._replies = self._truths = self._time_ns = 0
        self._failure, self._thin = "", description.get("thin", 1)
        self._paced = bool(description.get("realtime"))
        self._lock, self._wake, self._closing = threading.Lock(), threading.Event(), False
        self._written_s = monotonic()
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
            is_due = monotonic() > self._written_s + _PACED_CHUNK_S
            if is_due or len(self._queue) >= _PACED_CHUNK_TICKS:
                self._wake.set()
        elif len(self._queue) >= _CHUNK_TICKS:
            self._flush(whole=False)
        if self._failure:
            raise Aborted(self._failure)

    def record_stretch(self, stretch: Stretch) -> None:
        if len(self._queue) > _MOST_WAITING:
            self._flush(whole=False)
        ticks = np.arange(stretch.first_tick, stretch.first_tick + len(stretch.table))
        self._ticks, self._replies = self._ticks + len(ticks), self._replies + len(ticks)
        self._truths += int(keeps(ticks, False, self._thin)[0].sum())
        self._time_ns = round(int(ticks[-1]) / stretch.rate_hz * 1e9)
        self._queue.append(stretch._replace(table=stretch.table.copy()))
        self._wake.set()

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

    def _flush(self, whole: bool = True) -> None:
        """Write the full chunks that are waiting, and with `whole` the rest too."""
        with uninterrupted(), self._lock:
            items = self._queue[:]
            del self._queue[: len(items)]  # Not a swap, for the loop may be appending.
            for item in items:
                if isinstance(item, Stretch):
                    self._add_stretch(Encoded(item, self._thin))
                else:
                    self._add(item, item[2][0] == SENSORS)
            if whole:
                self._write_chunk()

    def _add_stretch(self, encoded: Encoded) -> None:
        start = 0
        while start < encoded.ticks:
            stop = min(start + _CHUNK_TICKS - self._chunked_ticks % _CHUNK_TICKS, encoded.ticks)
            self._add(encoded.block(start, stop), stop - start)
            start = stop

    def _add(self, piece: Row | Block, ticks: int) -> None:
        self._chunk.append(piece)
        self._chunked_ticks += ticks
        if ticks and self._chunked_ticks % _CHUNK_TICKS == 0 and not self._paced:
            self._write_chunk()

    def _write_chunk(self) -> None:
        chunk, self._chunk, self._written_s = self._chunk, [], monotonic()
        if chunk and not self._failure:
            try:
                self._container.add_chunk(chunk)
            except OSError as error:
                self._failure = f"cannot write the log: {describe(self.path, error)}"

    def _write_meanwhile(self) -> None:
        while not self._closing:
            if is_woken := self._wake.wait(_FLUSH_S):
                self._wake.clear()
            if is_woken and not self._closing:
                self._flush(whole=self._paced)
            if monotonic() > self._written_s + _FLUSH_S and not self._closing:
                self._flush()
