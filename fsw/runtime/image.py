"""A `Struct` and all that it reaches, as one run of words that can start at any address."""

from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.runtime.struct_lowering import WORD_BYTES
from fsw.runtime.structs import Struct


class Image:
    """The words at `addresses` hold the place of another word."""

    def __init__(self, root: Struct) -> None:
        blocks, addresses = _survey(root)
        self._starts: list[int] = []  # Of each stretch of Python's memory, and its place here.
        self._places: list[int] = []
        size = end = 0
        for block in sorted(blocks, key=_start):  # An array may be a view of another block.
            if _start(block) >= end:
                self._starts.append(end := _start(block))
                self._places.append(size)
            growth = max(_start(block) + block.nbytes - end, 0)
            size, end = size + growth // WORD_BYTES, end + growth
        self.words = np.zeros(size, np.uint64)
        for block in blocks:
            self.words[self.place_of(block) :][: block.size] = block.ravel().view(np.uint64)
        self.addresses = sorted(map(self._place, addresses))
        self.words[self.addresses] = [self._place(int(at)) for at in self.words[self.addresses]]

    def place_of(self, block: NDArray[Any]) -> int:
        return self._place(_start(block))

    def place_of_field(self, owner: Struct, name: str) -> int:
        return self.place_of(owner._words) + owner._fields[name].word

    def _place(self, address: int) -> int:
        stretch = bisect_right(self._starts, address) - 1
        return self._places[stretch] + (address - self._starts[stretch]) // WORD_BYTES


def _start(block: NDArray[Any]) -> int:
    return int(block.ctypes.data)


def _survey(root: Struct) -> tuple[list[NDArray[Any]], set[int]]:
    """Every block of memory that it reaches, and where in them the addresses are."""
    structs, blocks, addresses = [root], [], set[int]()
    for struct in structs:
        blocks.append(struct._words)
        for word, (value, *arrays) in struct._referents.items():
            addresses.add(struct._address + word * WORD_BYTES)
            blocks += arrays
            if isinstance(value, tuple):
                addresses.update(
                    range(_start(arrays[0]), _start(arrays[0]) + arrays[0].nbytes, WORD_BYTES)
                )
            members = value if isinstance(value, tuple) else [] if arrays else [value]
            structs += [each for each in members if each not in structs]
    return blocks, addresses
