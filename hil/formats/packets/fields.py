"""The fields of a packet, from which both its bytes and its dictionary are made."""

import struct
import zlib
from collections.abc import Container, Iterable
from typing import NamedTuple

FLOAT, BYTE, WORD, COUNT = "d", "B", "H", "I"
SWITCH = ("false", "true")  # The labels of a boolean.


class Field(NamedTuple):
    name: str
    code: str = FLOAT  # As the `struct` module has it.
    unit: str = ""
    labels: tuple[str, ...] = ()  # Of an enumeration, from 0.
    about: str = ""
    initial: str = ""  # What a ground system sends for an argument that is left out.

    @property
    def bits(self) -> int:
        return 8 * struct.calcsize(f">{self.code}")

    @property
    def is_text(self) -> bool:
        return self.code.endswith("s")


def packing(fields: Iterable[Field]) -> struct.Struct:
    return struct.Struct(">" + "".join(field.code for field in fields))


def fingerprint(groups: Iterable[tuple[str, Iterable[Field]]]) -> int:
    """It changes with anything that would make a dictionary misread a packet."""
    words = (
        word
        for name, fields in groups
        for word in (name, *(" ".join((f.name, f.code, *f.labels)) for f in fields))
    )
    return zlib.crc32("\n".join(words).encode()) >> 1  # Yamcs matches no value from 2³¹ up.


def unused_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name
