"""Reads all of a chunk's frames at once, if its ticks are uneventful and in lockstep."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsw.interface.frames import CORE_TELEMETRY_BYTES
from fsw.interface.messages import CommandMessage, ProtocolError, SensorMessage, decode, encode
from hil.formats.log.chunk import Bytes, Chunk, windows
from hil.formats.log.format import COMMANDS, SENSORS, TRUTH
from hil.formats.log.stretch import item_ends, packed
from hil.formats.scenario.columns import Columns


class PlainTicks(NamedTuple):
    first_tick: int
    t_s: NDArray[np.float64]
    table: NDArray[np.float64]  # A row for each, as the log's columns. What was not sent is NaN.
    sent: NDArray[np.float64]  # How many values of telemetry each has.


def plain_ticks(chunk: Chunk, columns: Columns) -> PlainTicks | None:
    """None unless each message is just what such a tick would have written.

    If `columns` has no truth, that is not read.
    """
    is_asked = chunk.channels == SENSORS
    asked, replies = np.flatnonzero(is_asked), np.flatnonzero(chunk.channels == COMMANDS)
    ticks, rows = chunk.sensed_ticks(), is_asked.cumsum() - 1
    if not (len(asked) and is_asked[0] and np.array_equal(replies, asked + 1)):
        return None
    if ticks[0] == 0 or (np.diff(ticks) != 1).any():
        return None
    sizes = [8 * len(names) for names in columns[:4]]
    starts = np.cumsum([0, *sizes]).tolist()
    table, sent = np.full((len(ticks), starts[-1] // 8), np.nan), np.zeros(len(ticks))
    shapes = chunk.sizes * 2**16 + chunk.channels
    for shape in set(shapes.tolist()):
        (size, channel), places = divmod(shape, 2**16), np.flatnonzero(shapes == shape)
        if channel == TRUTH and not columns.truth:
            continue
        if channel not in (SENSORS, COMMANDS, TRUTH) or size <= 0:
            return None
        messages, at = windows(chunk.data, size)[chunk.starts[places]], rows[places]
        frames = {3: messages} if channel == TRUTH else _frames(messages, channel, ticks[at])
        if not frames:
            return None
        for kind, frame in frames.items():
            width = frame.shape[1]
            if width not in ((0, CORE_TELEMETRY_BYTES, sizes[2]) if kind == 2 else (sizes[kind],)):
                return None
            table.view(np.uint8)[at, starts[kind] : starts[kind] + width] = frame
        if channel == COMMANDS:
            sent[at] = frames[2].shape[1] // 8
    return PlainTicks(int(ticks[0]), chunk.times_ns[asked] / 1e9, table, sent)


def _frames(messages: Bytes, channel: int, ticks: NDArray[np.int64]) -> dict[int, Bytes]:
    """By their place in `Columns`. Empty unless the messages differ only in those and the tick."""
    try:
        first = decode(messages[0].tobytes())
    except ProtocolError:
        return {}
    tick, plain = int(ticks[0]), tuple[Any, ...]()
    if type(first) is SensorMessage and channel == SENSORS:
        plain = SensorMessage(tick, tick - 1, first.sensors, [])
        numbers, kinds = [packed(ticks), packed(ticks - 1)], {0: first.sensors}
    elif type(first) is CommandMessage and channel == COMMANDS:
        plain = CommandMessage(tick, first.commands, first.telemetry, [], 0, [], [])
        numbers, kinds = [packed(ticks)], {1: first.commands, 2: first.telemetry}
    if not plain or first != plain or len(record := encode(first)) != messages.shape[1]:
        return {}
    ends = item_ends(first, len(numbers) + len(kinds))
    frames = {
        kind: messages[:, end - len(frame) : end]
        for (kind, frame), end in zip(kinds.items(), ends[len(numbers) :], strict=True)
    }
    expected = np.tile(np.frombuffer(record, np.uint8), (len(ticks), 1))
    for end, part in zip(ends, [*numbers, *frames.values()], strict=True):
        expected[:, end - part.shape[1] : end] = part
    return frames if np.array_equal(expected, messages) else {}
