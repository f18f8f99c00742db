"""How per-tick code becomes machine code.

A `@kernel` is an ordinary Python function that compiled code may also call. `bind` compiles one
kernel, with all it calls, for one `Struct`. Set NUMBA_DISABLE_JIT=1 to run it all as Python.
"""

import hashlib
import warnings
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from fsw.runtime.hurrying import hurried
from fsw.runtime.structs import Struct
from fsw.runtime.translation import Finisher, Translator

Function = TypeVar("Function", bound=Callable[..., Any])
State = TypeVar("State", bound=Struct)
Result = TypeVar("Result")

# Division by zero gives inf or NaN, as on a flight processor, and is caught where values leave.
# Kernels allocate nothing, so they need no reference counting either.
JIT_OPTIONS = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
    "pipeline_class": Translator,
}
_ENTRY_OPTIONS = JIT_OPTIONS | {"pipeline_class": Finisher}
_SHARED_PACKAGES = ("fsw.runtime", "fsw.models", "fsw.devices", "fsw.interface")


def kernel(function: Function) -> Function:
    """Allow compiled code to call `function`."""
    register_jitable(**JIT_OPTIONS)(function)
    return function


class Bound(partial[Result]):
    """A kernel with its state. `address` is its machine code's, or 0 if it runs as Python."""

    address = 0


def bind(
    function: Callable[[State], Result],
    state: State,
    packages: tuple[str, ...],
    frees_python: bool = False,
) -> Bound[Result]:
    """Compile `function(state)` now, or load it from the cache, and return it ready to call.

    `packages` names where its callees live. numba notices edits only to the entry point's own
    file, so the cache entry is named after the source of them all. With `frees_python`, other
    threads run during a call.
    """
    if numba.config.DISABLE_JIT:
        return Bound(function, state)
    entry, address = _compile(function, state._numba_type_, packages, frees_python)
    bound: Bound[Result] = Bound(entry, state)
    bound.address = address
    return bound


@hurried()
def translate(function: Callable[[Any], Any], state: type[Struct]) -> tuple[Any, str]:
    """An LLVM module that is not yet for any one processor, and the name of `function` in it."""
    dispatcher = numba.njit(no_cpython_wrapper=True, **JIT_OPTIONS)(function)
    dispatcher.compile(signature := (state._numba_type_,))
    result = dispatcher.overloads[signature]
    return result.library.joined(), result.fndesc.llvm_func_name


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, but a hit does not first import all that the compiler can translate.

    That takes half a second in every process. Machine code needs only the runtime's symbols, and
    on a miss the compiler imports the rest for itself.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(sig, target_context)
        except AttributeError:  # These names are private to numba, which may change them.
            return super().load_overload(sig, target_context)


@cache
def _compile(
    function: Callable[[Any], Any], state_type: Any, packages: tuple[str, ...], nogil: bool
) -> Any:
    def entry(state: Any) -> Any:
        return function(state)

    entry.__qualname__ = f"{function.__name__}_{source_digest(packages)}"
    try:
        dispatcher = numba.njit(nogil=nogil, **_ENTRY_OPTIONS)(entry)
        dispatcher._cache = _QuickCache(entry)
        return _machine_code(dispatcher, state_type)
    except (RuntimeError, OSError, EOFError, UnpicklingError):
        compiled = _machine_code(numba.njit(nogil=nogil, **_ENTRY_OPTIONS)(entry), state_type)
    _warn_of_no_cache()
    return compiled


def _machine_code(dispatcher: Any, state_type: Any) -> tuple[Any, int]:
    """What Python calls, and the address that compiled code does."""
    with hurried():
        entry = dispatcher.compile((state_type,))
    result = dispatcher.overloads[state_type,]
    return entry, result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "the cache of compiled code cannot be used, so every run compiles; "
        "set NUMBA_CACHE_DIR to a new folder that can be written",
        stacklevel=1,
    )


def source_digest(packages: tuple[str, ...]) -> str:
    """A short fingerprint of the source of packages or modules, the shared models included."""
    digest = hashlib.sha256()
    for package in (*_SHARED_PACKAGES, *packages):
        module = import_module(package)
        folders = [Path(folder) for folder in getattr(module, "__path__", ())]
        for path in sorted(folders[0].rglob("*.py")) if folders else [Path(str(module.__file__))]:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
