"""Writes MCAP a whole chunk at a time.

The mcap package's writer costs more for one message than the rest of a tick does, so messages,
chunks and message indexes are packed here. Every other record is the package's own.
"""

import struct
import zlib
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain, groupby
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC
from numpy.typing import NDArray

# Opcode and length, then channel, sequence, log time and publish time.
MESSAGE_HEAD = struct.Struct("<BQHIQQ")
_RECORD_HEAD = 9
MESSAGE_OVERHEAD = MESSAGE_HEAD.size - _RECORD_HEAD
# Opcode, length, start and end times, size, CRC, compression, compressed size.
CHUNK_HEAD = struct.Struct("<BQQQQI8sQ")
ZSTD = b"\x04\x00\x00\x00zstd"
_ZSTD_LEVEL = -7  # Noisy floats barely shrink, so more effort buys little.
_MESSAGE = int(Opcode.MESSAGE)
# Opcode and length, then channel and the size of the entries.
_INDEX_HEAD = struct.Struct("<BQHI")

# Message records of one time, which stay in one chunk: that time (ns), their bytes, and their
# shape, which is the channel of each followed by its size.
Row = tuple[int, bytes, tuple[int, ...]]


def message_record(channel: int, sequence: int, time_ns: int, data: bytes) -> bytes:
    length = MESSAGE_OVERHEAD + len(data)
    return MESSAGE_HEAD.pack(_MESSAGE, length, channel, sequence, time_ns, time_ns) + data


class Block(NamedTuple):
    """Many rows together. The arrays have an entry for each message."""

    data: bytes | memoryview
    times_ns: NDArray[np.int64]
    channels: NDArray[np.int64]
    sizes: NDArray[np.int64]


def _as_block(rows: Iterable[Row]) -> Block:
    times_ns, parts, shapes = zip(*rows, strict=True)
    channels, sizes = np.fromiter(chain.from_iterable(shapes), np.int64).reshape(-1, 2).T
    counts = [len(shape) // 2 for shape in shapes]
    return Block(b"".join(parts), np.repeat(times_ns, counts), channels, sizes)


def _joined(pieces: Sequence[Row | Block]) -> Block:
    blocks: list[Any] = []
    for kind, group in groupby(pieces, type):
        alike: list[Any] = list(group)
        blocks += alike if kind is Block else [_as_block(alike)]
    data, *arrays = zip(*blocks, strict=True)
    return blocks[0] if len(blocks) == 1 else Block(b"".join(data), *map(np.concatenate, arrays))


def _message_indexes(block: Block) -> dict[int, bytes]:
    """For each channel in a chunk, the record that has its messages' times and offsets."""
    entries = np.empty((len(block.sizes), 2), "<u8")
    entries[:, 0], entries[:, 1] = block.times_ns, block.sizes.cumsum() - block.sizes
    indexes = {}
    for channel in dict.fromkeys(block.channels.tolist()):
        data = entries.compress(block.channels == channel, 0).tobytes()
        length = _INDEX_HEAD.size - _RECORD_HEAD + len(data)
        indexes[channel] = _INDEX_HEAD.pack(Opcode.MESSAGE_INDEX, length, channel, len(data)) + data
    return indexes


def _serialise(*items: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return bytes(builder.end())


class Container:
    """An MCAP file in which every chunk is checksummed and reaches the system as it is added."""

    def __init__(
        self,
        file: BinaryIO,
        library: str,
        schemas: Sequence[records.Schema],
        channels: Sequence[records.Channel],
    ) -> None:
        self._file, self._offset = file, 0
        self._schemas, self._channels = schemas, channels
        self._indexes: list[records.ChunkIndex] = []
        self._compress = zstandard.ZstdCompressor(level=_ZSTD_LEVEL).compress
        header = records.Header(profile="", library=library)
        self._write(MCAP0_MAGIC + _serialise(header, *schemas, *channels))

    def add_chunk(self, pieces: Sequence[Row | Block]) -> None:
        """Time never goes back from one row to the next."""
        block = _joined(pieces)
        messages, indexes = block.data, _message_indexes(block)
        start_ns, end_ns = int(block.times_ns[0]), int(block.times_ns[-1])
        compressed = self._compress(messages)
        contents = (start_ns, end_ns, len(messages), zlib.crc32(messages), ZSTD, len(compressed))
        length = CHUNK_HEAD.size + len(compressed)
        *offsets, end = accumulate(map(len, indexes.values()), initial=self._offset + length)
        index = records.ChunkIndex(
            chunk_length=length,
            chunk_start_offset=self._offset,
            compression="zstd",
            compressed_size=len(compressed),
            message_start_time=start_ns,
            message_end_time=end_ns,
            message_index_length=end - offsets[0],
            message_index_offsets=dict(zip(indexes, offsets, strict=True)),
            uncompressed_size=len(messages),
        )
        head = CHUNK_HEAD.pack(Opcode.CHUNK, length - _RECORD_HEAD, *contents)
        self._write(b"".join([head, compressed, *indexes.values()]))
        self._indexes.append(index)

    def finish(self, counts: dict[int, int]) -> None:
        """Write the summary that lets other tools seek."""
        self._write(_serialise(records.DataEnd(0)))
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=counts,
            chunk_count=len(self._indexes),
            message_count=sum(counts.values()),
            message_start_time=0,
            message_end_time=max(index.message_end_time for index in self._indexes),
            metadata_count=0,
            schema_count=len(self._schemas),
        )
        footer = records.Footer(summary_start=self._offset, summary_offset_start=0, summary_crc=0)
        summary = _serialise(*self._schemas, *self._channels, statistics, *self._indexes, footer)
        self._write(summary + MCAP0_MAGIC)

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        self._offset += len(data)
