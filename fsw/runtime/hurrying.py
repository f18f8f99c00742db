"""Spares numba work that it would repeat while it compiles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba.core.base import BaseContext
from numba.core.types.functions import BaseFunction

_OBJECTS_PER_COLLECTION = 500_000


@contextmanager
def hurried() -> Iterator[None]:
    """numba works out each call's type, and each type's size, again at every mention.

    It also makes so many objects that collecting garbage as usual takes a sixth of its time.
    """
    resolve: Any = BaseFunction.get_call_type
    known: dict[tuple[Any, ...], Any] = {}

    def call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, arguments, keywords)
        if (key := (function, *arguments)) not in known:
            known[key] = resolve(function, context, arguments, keywords)
        return known[key]

    with (
        _replaced(BaseFunction, "get_call_type", call_type),
        _replaced(BaseContext, "get_abi_sizeof", cache(BaseContext.get_abi_sizeof)),
    ):
        thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        try:
            yield
        finally:
            gc.set_threshold(*thresholds)


@contextmanager
def _replaced(owner: type, name: str, stand_in: Any) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, stand_in)
    try:
        yield
    finally:
        setattr(owner, name, original)
