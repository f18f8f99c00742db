"""An FMU's variables as single numbers, and the vectors that their names make of them."""

import re
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from hil.formats.fmu.description import Variable

_INDEXED = re.compile(r"(.+?)((?:\[\d{1,9}(?:, ?\d{1,9})*\])+|[._](?:\d{1,9}|[wxyzWXYZ]))")


class Entry(NamedTuple):
    """A scalar variable, or one value of an array."""

    name: str
    variable: Variable
    offset: int
    stem: str  # Its name with no index.
    place: int | None  # In the vector `stem`, from 0.
    letter: str  # If one stands for its index.


def plain(name: str) -> str:
    """Tools differ in the punctuation that a name may have."""
    return "_".join(re.findall(r"[a-z0-9]+", name.lower()))


def _places(indices: list[str]) -> list[int]:
    if letters := {index[1].lower() for index in indices if index[1].isalpha()}:
        order = "wxyz" if "w" in letters else "xyz"
        return [order.index(index[1].lower()) for index in indices]
    rows = [[int(number) for number in re.findall(r"\d+", index)] for index in indices]
    first = min(1, *(min(row) for row in rows))  # A vector with a [0] counts from there.
    places = [0] * len(rows)
    for axis in zip(*rows, strict=True):
        length = max(axis) + 1 - first
        places = [place * length + n - first for place, n in zip(places, axis, strict=True)]
    return places


def entries_of(variables: Iterable[Variable]) -> list[Entry]:
    """A matrix is taken row by row."""
    entries: list[Entry] = []
    vectors: dict[tuple[str, int], list[tuple[Variable, str]]] = {}
    for variable in variables:
        name = variable.name
        if variable.shape:
            indices = product(*(range(1, length + 1) for length in variable.shape))
            for place, index in enumerate(indices):
                named = f"{name}[{','.join(map(str, index))}]"
                entries.append(Entry(named, variable, place, name, place, ""))
        elif found := _INDEXED.fullmatch(name):
            axes = len(re.findall(r"\d+", found[2]))
            vectors.setdefault((found[1], axes), []).append((variable, found[2]))
        else:
            entries.append(Entry(name, variable, 0, name, None, ""))
    for (stem, axes), members in vectors.items():
        places = _places([index for _, index in members])
        for place, (variable, text) in sorted(
            zip(places, members, strict=True), key=lambda p: p[0]
        ):
            letter = "" if axes else text[1].lower()
            entries.append(Entry(variable.name, variable, 0, stem, place, letter))
    return entries


def by_stem(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    vectors: dict[str, list[Entry]] = {}
    for entry in entries:
        vectors.setdefault(entry.stem, []).append(entry)
    return vectors


def by_name(entries: list[Entry]) -> dict[str, list[Entry]]:
    """Each vector under its stem, and each number under its own name."""
    return by_stem(entries) | {entry.name: [entry] for entry in entries}
