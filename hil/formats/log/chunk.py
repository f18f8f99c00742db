"""One chunk of a log, as its messages or as its ticks."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from mcap.opcode import Opcode
from numpy.typing import NDArray

from hil.formats.log.container import MESSAGE_HEAD, MESSAGE_OVERHEAD
from hil.formats.log.format import COMMANDS, SENSORS, TRUTH

Bytes = NDArray[np.uint8]

_LENGTH = struct.Struct("<xQ")
_HEAD = np.dtype("u1, <u8, <u2, <u4, <u8, <u8")  # As MESSAGE_HEAD.


@dataclass(slots=True)
class Row:
    """One tick as it was recorded: its sensor message and the replies that arrived during it."""

    tick: int
    t_s: float
    sensors: bytes
    replies: list[bytes]
    truth: bytes = b""


def windows(data: bytes | Bytes, width: int) -> Bytes:
    """A view, whose row i is so many bytes from the ith on."""
    return np.ndarray((max(len(data) - width + 1, 0), width), np.uint8, data, 0, (1, 1))


class Chunk:
    """The arrays have an entry for each message."""

    def __init__(self, data: bytes, crc: int) -> None:
        self.data, self.crc = data, crc
        offsets = np.array(_record_offsets(data), np.int64)
        heads = windows(data, _HEAD.itemsize)[offsets].view(_HEAD)[:, 0]
        is_message = heads["f0"] == Opcode.MESSAGE
        heads, self.starts = heads[is_message], offsets[is_message] + _HEAD.itemsize
        self.channels, self.ticks, self.times_ns = heads["f2"], heads["f3"], heads["f4"]
        lengths = np.minimum(heads["f1"], len(data)).astype(np.int64) - MESSAGE_OVERHEAD
        self.sizes = np.minimum(lengths, len(data) - self.starts)

    def sensed_ticks(self) -> NDArray[np.int64]:
        return np.asarray(self.ticks[self.channels == SENSORS], np.int64)

    def messages(self, channel: int) -> Iterator[bytes]:
        return map(self.message, np.flatnonzero(self.channels == channel).tolist())

    def message(self, place: int) -> bytes:
        start = self.starts[place]
        return self.data[start : start + self.sizes[place]]

    def rows(self, skipped: int = 0) -> list[Row]:
        """All but the first so many."""
        firsts, rows = np.flatnonzero(self.channels == SENSORS)[skipped:], list[Row]()
        arrays = (self.channels, self.ticks, self.times_ns, self.starts, self.starts + self.sizes)
        wanted = slice(firsts[0], None) if len(firsts) else slice(0)
        entries = zip(*(each[wanted].tolist() for each in arrays), strict=True)
        for channel, tick, time_ns, start, end in entries:
            if channel == SENSORS:
                rows.append(Row(tick, time_ns / 1e9, self.data[start:end], []))
            elif channel == COMMANDS:
                rows[-1].replies.append(self.data[start:end])
            elif channel == TRUTH:
                rows[-1].truth = self.data[start:end]
        return rows


def _record_offsets(data: bytes) -> list[int]:
    offsets, offset, last = [], 0, len(data) - MESSAGE_HEAD.size
    length_at, head_size = _LENGTH.unpack_from, _LENGTH.size
    while offset <= last:
        offsets.append(offset)
        offset += head_size + length_at(data, offset)[0]
    return offsets
