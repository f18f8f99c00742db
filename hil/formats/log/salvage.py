"""Reads the intact chunks of an MCAP file, whatever has happened to the rest of it."""

import zlib
from collections.abc import Iterator
from typing import BinaryIO

import zstandard
from mcap.opcode import Opcode

from hil.formats.log.container import CHUNK_HEAD, MESSAGE_HEAD, MESSAGE_OVERHEAD, ZSTD

_ZSTD_AT = 37
_LARGEST_CHUNK = 64 * 2**20
_WINDOW = 2**16

Message = tuple[int, int, int, bytes]  # Channel, sequence number, time (ns) and data.


def _chunk_at(file: BinaryIO, offset: int) -> tuple[bytes, int] | None:
    """The messages of the chunk that starts here and the offset after it, if it is sound."""
    file.seek(offset)
    head = file.read(CHUNK_HEAD.size)
    if len(head) < CHUNK_HEAD.size:
        return None
    opcode, _, _, _, size, crc, signature, compressed = CHUNK_HEAD.unpack(head)
    if opcode != Opcode.CHUNK or signature != ZSTD or max(size, compressed) > _LARGEST_CHUNK:
        return None
    try:
        messages = zstandard.ZstdDecompressor().stream_reader(file.read(compressed)).read(size)
    except zstandard.ZstdError:
        return None
    return (messages, file.tell()) if messages and zlib.crc32(messages) == crc else None


def _next_candidate(file: BinaryIO, offset: int) -> int | None:
    while True:
        file.seek(offset + _ZSTD_AT)
        window = file.read(_WINDOW + len(ZSTD))
        if (found := window.find(ZSTD)) >= 0:
            return offset + found
        if len(window) <= _WINDOW:
            return None
        offset += _WINDOW


def intact_chunks(file: BinaryIO) -> Iterator[bytes]:
    """Chunks are found by their signature, so no damaged length can hide the ones after it."""
    offset = 0
    while (start := _next_candidate(file, offset)) is not None:
        if chunk := _chunk_at(file, start):
            messages, offset = chunk
            yield messages
        else:
            offset = start + 1


def split_messages(chunk: bytes) -> Iterator[Message]:
    offset, unpack, head_size = 0, MESSAGE_HEAD.unpack_from, MESSAGE_HEAD.size
    last, message = len(chunk) - head_size, int(Opcode.MESSAGE)
    while offset <= last:
        opcode, length, channel, sequence, time_ns, _ = unpack(chunk, offset)
        start, offset = offset + head_size, offset + head_size - MESSAGE_OVERHEAD + length
        if opcode == message:
            yield channel, sequence, time_ns, chunk[start:offset]
