"""Mutable records that Python and compiled kernels share.

A `Struct` is declared like a dataclass. Its fields live in one block of memory that Python owns
and kernels reach by address, so a tick allocates nothing and a call converts nothing.

A field is a float, int, bool, IntEnum, named tuple of floats, `Floats`, `Table`, another
`Struct`, or a `Sequence` of them.
"""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Annotated, Any, ClassVar, dataclass_transform, get_args, get_origin

import numpy as np
from numba import types
from numpy.typing import NDArray

from fsw.runtime.struct_lowering import StructType

Floats = NDArray[np.float64]
Table = Annotated[Floats, "two dimensions"]
_PAGE_WORDS = 4096


def value_type(hint: Any) -> Any:
    """The numba type of a float or of a nested named tuple of floats."""
    if hint is float:
        return types.float64
    return types.NamedUniTuple(value_type(_member(hint)), len(hint._fields), hint)


def _member(named_tuple: Any) -> Any:
    return next(iter(named_tuple.__annotations__.values()))


def _unpack(hint: Any, numbers: Iterator[float]) -> Any:
    if hint is float:
        return next(numbers)
    return hint(*(_unpack(_member(hint), numbers) for _ in hint._fields))


@cache
def _float_count(hint: Any) -> int:
    return 1 if hint is float else len(hint._fields) * _float_count(_member(hint))


@dataclass
class Field:
    """A float or named tuple of floats, stored in place from `word` on."""

    hint: Any
    word: int

    def numba_type(self) -> Any:
        return value_type(self.hint)

    def size(self) -> int:
        return _float_count(self.hint)

    def __get__(self, owner: "Struct", _: type) -> Any:
        return _unpack(self.hint, iter(owner._words[self.word : self.word + self.size()].tolist()))

    def __set__(self, owner: "Struct", value: Any) -> None:
        if self.hint is float:
            owner._words[self.word] = value
        else:
            owner._words[self.word : self.word + self.size()] = np.ravel(value)


class _WholeField(Field):
    def numba_type(self) -> Any:
        if issubclass(self.hint, IntEnum):
            return types.IntEnumMember(self.hint, types.int64)
        return types.boolean if self.hint is bool else types.int64

    def size(self) -> int:
        return 1

    def __get__(self, owner: "Struct", _: type) -> Any:
        return self.hint(owner._integers.item(self.word))

    def __set__(self, owner: "Struct", value: Any) -> None:
        owner._integers[self.word] = value


class _StructField(Field):
    def numba_type(self) -> Any:
        return self.hint._numba_type_

    def size(self) -> int:
        return 1

    def __get__(self, owner: "Struct", _: type) -> Any:
        return owner._referents[self.word][0]

    def __set__(self, owner: "Struct", value: Any) -> None:
        owner._referents[self.word] = (value,)
        owner._integers[self.word] = value._address


class _ArrayField(_StructField):
    """Stored as its address and its shape."""

    def numba_type(self) -> Any:
        if get_origin(self.hint) is Sequence:
            return types.Array(get_args(self.hint)[0]._numba_type_, 1, "C")
        return types.Array(types.float64, 2 if self.hint is Table else 1, "C")

    def size(self) -> int:
        return 3 if self.hint is Table else 2

    def __set__(self, owner: "Struct", value: Any) -> None:
        array: NDArray[Any]
        if get_origin(self.hint) is Sequence:
            value = tuple(value)
            array = np.array([item._address for item in value], dtype=np.int64)
        else:
            value = array = np.ascontiguousarray(value, dtype=np.float64)
        owner._referents[self.word] = (value, array)
        owner._integers[self.word : self.word + self.size()] = (array.ctypes.data, *array.shape)


def _field(hint: Any, word: int) -> Field:
    if get_origin(hint) is Annotated and hint is not Table:
        hint = get_args(hint)[0]
    if get_origin(hint) is not None:
        return _ArrayField(hint, word)
    if issubclass(hint, Struct):
        return _StructField(hint, word)
    return _WholeField(hint, word) if issubclass(hint, int) else Field(hint, word)


class _Pages(threading.local):
    """Structs lie side by side, so that a tick touches fewer of the processor's cache lines."""

    free: Floats = np.zeros(0)
    address = 0

    def take(self, words: int) -> tuple[Floats, int]:
        if words >= len(self.free):
            self.free = np.zeros(words + _PAGE_WORDS)
            self.address = self.free.ctypes.data
        taken, self.free = self.free[:words], self.free[words:]
        self.address += taken.nbytes
        return taken, self.address - taken.nbytes


_PAGES = _Pages()


@dataclass_transform(kw_only_default=True)
class Struct:
    """Base class of every piece of state that a kernel reads or writes."""

    _fields: ClassVar[dict[str, Field]] = {}
    _defaults: ClassVar[dict[str, Any]] = {}
    _size: ClassVar[int] = 0
    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        """A base's fields keep their places, so a kernel can reach them in any subclass."""
        hints = {n: hint for n, hint in cls.__annotations__.items() if "ClassVar" not in str(hint)}
        cls._defaults = cls._defaults | {n: vars(cls)[n] for n in hints if n in vars(cls)}
        cls._fields = dict(cls._fields)
        # Floats come last, so that a frame's values and its trailing arrays are contiguous.
        for name in sorted(hints, key=lambda name: type(_field(hints[name], 0)) is Field):
            cls._fields[name] = field = _field(hints[name], cls._size)
            cls._size += field.size()
            setattr(cls, name, field)
        cls._numba_type_ = StructType(cls)

    def __init__(self, **values: Any) -> None:
        self._allocate(self._size)
        values = self._defaults | values
        if values.keys() != self._fields.keys():
            wrong = ", ".join(sorted(values.keys() ^ self._fields.keys()))
            raise TypeError(f"{type(self).__name__}: missing or unknown fields: {wrong}")
        for name, value in values.items():
            setattr(self, name, value)

    def _allocate(self, words: int) -> None:
        self._words, self._address = _PAGES.take(words)
        self._integers = self._words.view(np.int64)
        self._referents: dict[int, tuple[Any, ...]] = {}

    def __reduce__(self) -> str:
        raise TypeError("a Struct holds addresses, so it cannot be copied")
