"""Reads the intact chunks of an MCAP file, whatever has happened to the rest of it."""

import zlib
from collections.abc import Iterator
from typing import BinaryIO

import zstandard
from mcap.opcode import Opcode

from hil.formats.log.chunk import Chunk
from hil.formats.log.container import CHUNK_HEAD, ZSTD

_ZSTD_AT = 37
_LARGEST_CHUNK = 64 * 2**20
_WINDOW = 2**13


def _chunk_at(
    file: BinaryIO, offset: int, zstd: zstandard.ZstdDecompressor
) -> tuple[Chunk, int] | None:
    """The chunk that starts here and the offset after it, if it is sound."""
    file.seek(offset)
    head = file.read(CHUNK_HEAD.size)
    if len(head) < CHUNK_HEAD.size:
        return None
    opcode, _, _, _, size, crc, signature, compressed = CHUNK_HEAD.unpack(head)
    if opcode != Opcode.CHUNK or signature != ZSTD or max(size, compressed) > _LARGEST_CHUNK:
        return None
    try:
        messages = zstd.stream_reader(file.read(compressed)).read(size)
    except zstandard.ZstdError:
        return None
    return (Chunk(messages, crc), file.tell()) if messages and zlib.crc32(messages) == crc else None


def _next_candidate(file: BinaryIO, offset: int) -> int | None:
    while True:
        file.seek(offset + _ZSTD_AT)
        window = file.read(_WINDOW + len(ZSTD))
        if (found := window.find(ZSTD)) >= 0:
            return offset + found
        if len(window) <= _WINDOW:
            return None
        offset += _WINDOW


def intact_chunks(file: BinaryIO) -> Iterator[Chunk]:
    """Chunks are found by their signature, so no damaged length can hide the ones after it."""
    offset, zstd = 0, zstandard.ZstdDecompressor()
    while (start := _next_candidate(file, offset)) is not None:
        if found := _chunk_at(file, start, zstd):
            chunk, offset = found
            yield chunk
        else:
            offset = start + 1
