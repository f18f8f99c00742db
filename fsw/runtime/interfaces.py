"""Structs of several kinds behind one set of methods, which kernels can call.

A call compiles to a test of the struct's `variant` against each subclass in turn, so there is no
function pointer, and adding a subclass changes no caller.
"""

import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.extending import intrinsic, overload_method

from fsw.runtime.compiled import JIT_OPTIONS, Function, kernel
from fsw.runtime.struct_lowering import StructType
from fsw.runtime.structs import Struct


class Interface(Struct):
    """Declare the methods on a subclass with `@method`, and override them in its own subclasses."""

    variant: int = 0

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._defaults["variant"] = zlib.crc32(f"{cls.__module__}.{cls.__qualname__}".encode())


def method(function: Function) -> Function:
    """Allow compiled code to call this method."""
    _teach(function.__name__)
    return kernel(function)


@cache
def _teach(name: str) -> None:
    def choose(owner: StructType, *_: Any) -> Any:
        return _dispatcher(_leaves(owner.struct), name) if hasattr(owner.struct, name) else None

    overload_method(StructType, name, jit_options=JIT_OPTIONS, strict=False)(choose)


def _leaves(struct: Any) -> tuple[Any, ...]:
    below = sorted(struct.__subclasses__(), key=lambda each: each.__qualname__)
    return tuple(leaf for each in below for leaf in _leaves(each)) or (struct,)


@cache
def _dispatcher(structs: tuple[Any, ...], name: str) -> Callable[..., Any]:
    first, rest = structs[0], structs[1:]
    own, variant, narrowed = getattr(first, name), first._defaults["variant"], _narrowing(first)

    def last(owner: Any, *arguments: Any) -> Any:
        return own(narrowed(owner), *arguments)

    if not rest:
        return last
    others = kernel(_dispatcher(rest, name))

    def either(owner: Any, *arguments: Any) -> Any:
        if owner.variant == variant:
            return own(narrowed(owner), *arguments)
        return others(owner, *arguments)

    return either


@cache
def _narrowing(struct: Any) -> Any:
    def narrowed(_: Any, owner: StructType) -> Any:
        return struct._numba_type_(owner), lambda _context, _builder, _signature, given: given[0]

    return intrinsic(narrowed)
