"""Names and numbers as C source."""

from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import ArrayLike

# The keywords of C up to C23, and the lower-case macros of compilers and standard headers.
_RESERVED = """
    alignas alignof and and_eq asm auto bitand bitor bool break case char compl complex const
    constexpr continue default do double else enum errno extern false float for goto i386 if
    imaginary inline int linux long math_errhandling noreturn not not_eq nullptr or or_eq register
    restrict return short signed sizeof static static_assert stderr stdin stdout struct switch
    thread_local true typedef typeof typeof_unqual union unix unsigned void volatile while xor
    xor_eq
"""


def identifiers(names: Collection[str], also_reserved: Collection[str] = ()) -> dict[str, str]:
    """A reserved name gains underscores until it is unique. No other name changes."""
    reserved, chosen = {*_RESERVED.split(), *also_reserved}, {}
    for name in names:
        word = name
        while word in reserved or (word != name and word in names):
            word += "_"
        chosen[name] = word
    return chosen


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def literal(text: str) -> str:
    """Any text, as UTF-8."""
    letters = (
        chr(b) if 32 <= b < 127 and b not in b'"\\?' else f"\\{b:03o}" for b in text.encode()
    )
    return f'"{"".join(letters)}"'


def constant(name: str, values: ArrayLike) -> str:
    """A number, a list or a table."""
    array, head = np.asarray(values), f"static const double {name}{dimensions(values)} = "
    if array.ndim < 2:
        return f"{head}{braced(array)};"
    return head + "{\n" + "".join(f"    {braced(row)},\n" for row in array) + "};"


def dimensions(values: ArrayLike) -> str:
    return "".join(f"[{size}]" for size in np.shape(values))


def braced(values: ArrayLike) -> str:
    """To the last bit."""
    return repr((np.asarray(values, float) + 0.0).tolist()).replace("[", "{").replace("]", "}")
