"""Tables of numbers kept in temporary files, so that memory does not grow with their length."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import numpy as np

from fsw.runtime.structs import Floats, Table

BLOCK_ROWS = 4096
_SORTED_ROWS = 16 * BLOCK_ROWS


def scratch_file(owner: object) -> IO[bytes]:
    """It has no name, so it goes with its owner or with the process, however that ends."""
    file = tempfile.TemporaryFile()  # noqa: SIM115
    weakref.finalize(owner, file.close)
    return file


class Spool:
    """Rows of equal width. The first column is the one that they are sorted by."""

    def __init__(self, width: int, blocks: Iterable[Table] = ()) -> None:
        self.width, self._length, self._file = width, 0, scratch_file(self)
        self._is_sorted, self._last = True, -np.inf
        for block in blocks:
            self.append(block)

    def __len__(self) -> int:
        return self._length

    def append(self, block: Table) -> None:
        if len(block):
            self._is_sorted &= bool((np.diff(block[:, 0], prepend=self._last) >= 0).all())
            self._file.seek(self._length * self.width * 8)
            self._file.write(np.asarray(block, float).tobytes())
            self._length, self._last = self._length + len(block), block[-1, 0]

    def read(self, start: int, stop: int) -> Table:
        start, stop = max(start, 0), min(stop, self._length)
        block = np.empty((max(stop - start, 0), self.width))
        self._file.seek(start * self.width * 8)
        self._file.readinto(block.data)  # type: ignore[attr-defined]
        return block

    def span(self) -> tuple[float, float]:
        """The first column's first and last values."""
        return self.read(0, 1).item(0), float(self._last)

    def blocks(self, rows: range | None = None, size: int = 0) -> Iterator[Table]:
        rows, size = range(self._length) if rows is None else rows, size or BLOCK_ROWS
        for start in rows[::size]:
            yield self.read(start, min(start + size, rows.stop))

    def backwards(self) -> Iterator[Table]:
        for stop in range(self._length, 0, -BLOCK_ROWS):
            yield self.read(stop - BLOCK_ROWS, stop)[::-1]

    def windows(self, margin: int) -> Iterator[tuple[Table, slice]]:
        """Each block with its neighbours on either side, and where it lies among them."""
        for start in range(0, self._length, BLOCK_ROWS):
            before = min(start, margin)
            window = self.read(start - before, start + BLOCK_ROWS + margin)
            yield window, slice(before, before + BLOCK_ROWS)

    def steps(self) -> Iterator[Floats]:
        """From each row to the next, in the first column."""
        for start in range(1, self._length, BLOCK_ROWS):
            yield np.diff(self.read(start - 1, start + BLOCK_ROWS)[:, 0])

    def sorted(self) -> "Spool":
        """Equal rows keep their order."""
        if self._is_sorted:
            return self
        runs = Spool(self.width, map(_in_order, self.blocks(size=_SORTED_ROWS)))
        starts = range(0, self._length, _SORTED_ROWS)
        size = 1 + _SORTED_ROWS // len(starts)
        streams = [runs.blocks(range(len(runs))[at : at + _SORTED_ROWS], size) for at in starts]
        return Spool(self.width, merged(streams))


def _in_order(block: Table) -> Table:
    return block[np.argsort(block[:, 0], kind="stable")]


def merged(streams: Sequence[Iterator[Table]]) -> Iterator[Table]:
    """Sorted streams as one. Of equal rows, those of an earlier stream come first."""
    heads = {stream: np.empty((0, 0)) for stream in streams}
    while True:
        for stream in [stream for stream, head in heads.items() if not len(head)]:
            if (block := next(filter(len, stream), None)) is None:
                del heads[stream]
            else:
                heads[stream] = block
        if not heads:
            return
        bound, bounding = min((head[-1, 0], place) for place, head in enumerate(heads.values()))
        taken = []
        for place, (stream, head) in enumerate(heads.items()):
            cut = np.searchsorted(head[:, 0], bound, "right" if place <= bounding else "left")
            taken.append(head[:cut])
            heads[stream] = head[cut:]
        yield _in_order(np.vstack(taken))


def median(blocks: Iterable[Floats], default: float = 0.0) -> float:
    values = Spool(1, (block[:, None] for block in blocks)).sorted()
    middle = values.read((len(values) - 1) // 2, len(values) // 2 + 1)
    return float(middle.mean()) if len(values) else default
