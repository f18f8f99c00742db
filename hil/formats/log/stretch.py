"""Many uneventful lockstep ticks at once, and their messages as a log holds them."""

from typing import Any, NamedTuple

import numpy as np
from msgpack import packb
from numpy.typing import NDArray

from fsw.interface.frames import CORE_TELEMETRY_BYTES
from fsw.interface.messages import CommandMessage, SensorMessage, encode
from hil.formats.log.chunk import Bytes, windows
from hil.formats.log.container import MESSAGE_HEAD, Block, message_record
from hil.formats.log.format import COMMANDS, SENSORS, TRUTH

# msgpack gives a number more bytes from each of these on, and a message has a tick and the last.
_WIDER_AT = np.array([128, 129, 256, 257, 2**16, 2**16 + 1])
_CHANNELS = np.array([SENSORS, COMMANDS, TRUTH])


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


class Encoded:
    """The same bytes as one tick at a time would give, for a tenth of the work.

    One tick of each shape is encoded, and the others are copies with their own numbers put in.
    """

    def __init__(self, stretch: Stretch, thin: int) -> None:
        ticks = np.arange(stretch.first_tick, stretch.first_tick + len(stretch.table))
        times_ns = np.rint(ticks / stretch.rate_hz * 1e9).astype(np.int64)
        is_whole = (ticks + 1) % stretch.whole_every == 0
        has_truth, has_telemetry = keeps(ticks, is_whole, thin)
        shapes = (
            8 * _WIDER_AT.searchsorted(ticks, "right")
            + 4 * is_whole
            + 2 * has_telemetry
            + has_truth
        )
        sizes, patterns = np.zeros((len(ticks), len(_CHANNELS)), np.int64), []
        for shape in set(shapes.tolist()):
            first = (places := np.flatnonzero(shapes == shape))[0]
            frames = _frames(
                stretch, places, is_whole[first], has_telemetry[first], has_truth[first]
            )
            records = _records(ticks[places], times_ns[places], *frames)
            sizes[places, : len(records)] = [len(record) for record, _ in records]
            patterns.append((places, records))
        starts = (sizes.cumsum() - sizes.ravel()).reshape(sizes.shape)
        self._data = np.empty(sizes.sum(), np.uint8)
        for places, records in patterns:
            for (record, parts), at in zip(records, starts[places].T, strict=False):
                self._put(at, np.frombuffer(record, np.uint8))
                for end, part in parts.items():
                    self._put(at + (MESSAGE_HEAD.size + end - part.shape[1]), part)
        self._starts, self._times_ns, self._sizes = starts[:, 0], times_ns, sizes
        self.ticks = len(ticks)

    def block(self, start: int, stop: int) -> Block:
        """Of these ticks, counted from its first."""
        sizes, first = self._sizes[start:stop], self._starts[start]
        ticks, places = sizes.nonzero()
        data = self._data[first : first + sizes.sum()].data
        return Block(data, self._times_ns[start + ticks], _CHANNELS[places], sizes[ticks, places])

    def _put(self, starts: NDArray[np.int64], rows: Bytes) -> None:
        windows(self._data, rows.shape[-1])[starts] = rows


def _frames(
    stretch: Stretch, places: NDArray[np.intp], is_whole: bool, has_telemetry: bool, has_truth: bool
) -> tuple[Bytes, Bytes, Bytes, Bytes]:
    rows = stretch.table.view(np.uint8)
    commands, telemetry, truth = (8 * end for end in stretch.ends)
    sent = (truth - telemetry if is_whole else CORE_TELEMETRY_BYTES) * has_telemetry
    kept = (rows.shape[1] - truth) * has_truth
    return (
        rows[places, :commands],
        rows[places, commands:telemetry],
        rows[places, telemetry : telemetry + sent],
        rows[places, truth : truth + kept],
    )


def _records(
    ticks: NDArray[np.int64],
    times_ns: NDArray[np.int64],
    sensors: Bytes,
    commands: Bytes,
    telemetry: Bytes,
    truth: Bytes,
) -> list[tuple[bytes, dict[int, Bytes]]]:
    """Each of the first tick's, with every tick's own bytes by where in the message they end."""
    tick, numbers = int(ticks[0]), packed(ticks)
    asked = SensorMessage(tick, tick - 1, sensors[0].tobytes(), [])
    reply = CommandMessage(tick, commands[0].tobytes(), telemetry[0].tobytes(), [], 0, [], [])
    stamps = {0: np.hstack([_bytes_of(ticks, "<u4"), *[_bytes_of(times_ns, "<u8")] * 2])}
    messages = [
        (SENSORS, encode(asked), _items(asked, numbers, packed(ticks - 1), sensors)),
        (COMMANDS, encode(reply), _items(reply, numbers, commands, telemetry)),
        (TRUTH, truth[0].tobytes(), {truth.shape[1]: truth}),
    ]
    return [(message_record(n, 0, 0, data), stamps | own) for n, data, own in messages if data]


def _items(message: tuple[Any, ...], *parts: Bytes) -> dict[int, Bytes]:
    return dict(zip(item_ends(message, len(parts)), parts, strict=True))


def item_ends(message: tuple[Any, ...], count: int) -> list[int]:
    """Where each of its first items ends, once it is encoded."""
    return [len(packb([0, *message[: place + 1]])) for place in range(count)]


def packed(numbers: NDArray[np.int64]) -> Bytes:
    """As msgpack has them, after any tag."""
    return _bytes_of(numbers, f">u{max(len(packb(int(numbers[0]))) - 1, 1)}")


def _bytes_of(numbers: NDArray[Any], form: str) -> Bytes:
    return numbers.astype(form)[:, None].view(np.uint8)
