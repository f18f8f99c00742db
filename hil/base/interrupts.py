"""Which signals stop a run, and work that they must not stop half done."""

import _thread
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_NAMES = (
    "SIGINT",
    "SIGTERM",
    "SIGHUP",
    "SIGQUIT",
    "SIGBREAK",
    "SIGUSR1",
    "SIGUSR2",
    "SIGALRM",
    "SIGXCPU",
)
_STOPS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
_holding = threading.local()
_AGAIN_S = 0.005


def interrupt_on_stop_signals() -> None:
    """`kill` and a closed terminal end a run as Ctrl-C does, the latter except under nohup."""
    for number in _STOPS:
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
    sys.unraisablehook = _interrupt_again


def _interrupt_again(dropped: "sys.UnraisableHookArgs") -> None:
    """Python drops an interrupt that lands in a finalizer or in a callback from C, as LLVM's."""
    if dropped.exc_type is KeyboardInterrupt:
        threading.Timer(_AGAIN_S, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(dropped)


class _Farewell:
    """Raises `KeyboardInterrupt` for a signal that would have killed the process on the spot."""

    def __init__(self) -> None:
        self.caught = 0

    def __call__(self, number: int, _: Any) -> None:
        self.caught = number
        raise KeyboardInterrupt


@contextmanager
def _handled(replaces: Callable[[Any], bool], handler: Any) -> Iterator[dict[int, Any]]:
    """Swaps the chosen handlers of the stop signals, which only the main thread may do."""
    stops = _STOPS if threading.current_thread() is threading.main_thread() else []
    before = {number: old for number in stops if replaces(old := signal.getsignal(number))}
    try:
        for number in before:
            signal.signal(number, handler)
        yield before
    finally:
        for number, old in before.items():
            signal.signal(number, old)


@contextmanager
def tidied_before_death() -> Iterator[None]:
    """In someone else's program, a fatal signal lets the block clean up, and then has its way."""
    farewell = _Farewell()
    try:
        with _handled(lambda old: old == signal.SIG_DFL, farewell):
            yield
    finally:
        if farewell.caught:
            signal.raise_signal(farewell.caught)


@contextmanager
def uninterrupted(for_s: float = math.inf) -> Iterator[None]:
    """A stop signal that comes in the block's first `for_s` takes effect after the block."""
    if math.isinf(for_s) and getattr(_holding, "for_good", False):
        yield  # Swapping the handlers costs as much as twenty ticks.
        return
    # Masking would not do: another thread would take the signal, and Python still raise it here.
    until, arrived = time.monotonic() + for_s, []

    def hold(number: int, _: Any) -> None:
        arrived.append(number)
        if time.monotonic() > until:
            raise KeyboardInterrupt

    def interrupts(old: Any) -> bool:
        return old is signal.default_int_handler or isinstance(old, _Farewell)

    with _handled(interrupts, hold) as before:
        held, _holding.for_good = getattr(_holding, "for_good", False), math.isinf(for_s)
        try:
            yield
        finally:
            _holding.for_good = held
    if arrived:
        before[arrived[0]](arrived[0], None)
