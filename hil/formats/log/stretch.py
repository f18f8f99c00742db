"""Many uneventful lockstep ticks at once, and their messages as a log holds them."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from msgpack import packb
from numpy.typing import NDArray

from fsw.interface.frames import CORE_TELEMETRY_BYTES
from fsw.interface.messages import CommandMessage, SensorMessage, encode
from hil.formats.log.container import MESSAGE_HEAD, Row, message_record
from hil.formats.log.format import COMMANDS, SENSORS, TRUTH

Bytes = NDArray[np.uint8]
# msgpack gives a number more bytes from each of these on, and a message has a tick and the last.
_WIDER_AT = (128, 129, 256, 257, 2**16, 2**16 + 1)


class Stretch(NamedTuple):
    """On each tick the reply came at once, and neither message had anything but its frames."""

    first_tick: int
    rate_hz: float
    whole_every: int  # Other replies have only the core of the telemetry.
    table: NDArray[np.float64]  # A row for each tick, in the order of a log's columns.
    ends: tuple[int, int, int]  # Of the sensors, the commands and the telemetry.


def keeps(tick: Any, is_whole: Any, thin: int) -> tuple[Any, Any]:
    """Whether a log that is thinned has a tick's truth, and its telemetry. Arrays will do."""
    truth = tick % thin == 0
    return truth, truth | (is_whole & ((tick + 1) % thin == 0))


def rows_of(stretch: Stretch, thin: int) -> list[Row]:
    """The same bytes as one tick at a time would give, for a tenth of the work."""
    ticks = np.arange(stretch.first_tick, stretch.first_tick + len(stretch.table))
    is_whole = (ticks + 1) % stretch.whole_every == 0
    has_truth, has_telemetry = keeps(ticks, is_whole, thin)
    kinds = (
        8 * np.searchsorted(_WIDER_AT, ticks, "right")
        + 4 * is_whole
        + 2 * has_telemetry
        + has_truth
    )
    rows = np.empty(len(ticks), object)
    for kind in np.unique(kinds):
        first = (places := np.flatnonzero(kinds == kind))[0]
        frames = stretch.table[places].view(np.uint8)
        sensors, commands, telemetry, truth = np.split(frames, 8 * np.array(stretch.ends), axis=1)
        telemetry = telemetry if is_whole[first] else telemetry[:, :CORE_TELEMETRY_BYTES]
        telemetry = telemetry if has_telemetry[first] else telemetry[:, :0]
        truth = truth if has_truth[first] else truth[:, :0]
        alike = _alike_rows(ticks[places], stretch.rate_hz, sensors, commands, telemetry, truth)
        rows[places] = np.fromiter(alike, object, len(places))
    return rows.tolist()


def _alike_rows(
    ticks: NDArray[np.int64],
    rate_hz: float,
    sensors: Bytes,
    commands: Bytes,
    telemetry: Bytes,
    truth: Bytes,
) -> Iterator[Row]:
    """The first is encoded, and the others are copies of it with their own numbers put in."""
    tick, times_ns = int(ticks[0]), np.rint(ticks / rate_hz * 1e9).astype("<u8")
    asked = SensorMessage(tick, tick - 1, sensors[0].tobytes(), [])
    reply = CommandMessage(tick, commands[0].tobytes(), telemetry[0].tobytes(), [], 0, [], [])
    # For each message, the bytes that differ, by where they end.
    own: dict[int, tuple[bytes, dict[int, Bytes]]] = {
        SENSORS: (encode(asked), _items(asked, _packed(ticks), _packed(ticks - 1), sensors)),
        COMMANDS: (encode(reply), _items(reply, _packed(ticks), commands, telemetry)),
    }
    if truth.size:
        own[TRUTH] = (truth[0].tobytes(), {truth.shape[1]: truth})
    records = [message_record(channel, 0, 0, data) for channel, (data, _) in own.items()]
    rows = np.tile(np.frombuffer(b"".join(records), np.uint8), (len(ticks), 1))
    stamps = np.hstack([_bytes_of(ticks, "<u4"), *[_bytes_of(times_ns, "<u8")] * 2])
    start, shape = 0, list[int]()
    for record, (channel, (_, parts)) in zip(records, own.items(), strict=True):
        for end, part in ({0: stamps} | parts).items():  # The stamps end the record's head.
            stop = start + MESSAGE_HEAD.size + end
            rows[:, stop - part.shape[1] : stop] = part
        shape += channel, (start := start + len(record))
    return zip(times_ns.tolist(), rows.view(f"V{start}").ravel().tolist(), repeat(tuple(shape)))


def _items(message: tuple[Any, ...], *parts: Bytes) -> dict[int, Bytes]:
    return {len(packb([0, *message[:count]])): part for count, part in enumerate(parts, 1)}


def _packed(numbers: NDArray[np.int64]) -> Bytes:
    """As msgpack has them, after any tag."""
    return _bytes_of(numbers, f">u{max(len(packb(int(numbers[0]))) - 1, 1)}")


def _bytes_of(numbers: NDArray[Any], form: str) -> Bytes:
    return numbers.astype(form)[:, None].view(np.uint8)
