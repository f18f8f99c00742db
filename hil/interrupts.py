"""Which signals stop a run, and work that they must not stop half done."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOPS = (signal.SIGINT, signal.SIGTERM, *(() if sys.platform == "win32" else (signal.SIGHUP,)))


def interrupt_on_stop_signals() -> None:
    """`kill` and a closed terminal end a run as Ctrl-C does, the latter except under nohup."""
    for number in _STOPS:
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal that would raise `KeyboardInterrupt` in the block raises it afterwards."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # Masking would not do: another thread would take the signal, and Python still raise it here.
    held = [number for number in _STOPS if signal.getsignal(number) is signal.default_int_handler]
    arrived: list[int] = []
    try:
        for number in held:
            signal.signal(number, lambda caught, _: arrived.append(caught))
        yield
    finally:
        for number in held:
            signal.signal(number, signal.default_int_handler)
    if arrived:
        raise KeyboardInterrupt
