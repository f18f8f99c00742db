"""The bench. The names in `__all__` are Gyrostat's Python interface; all else is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hil.errors import Aborted, BadInput

if TYPE_CHECKING:
    from hil.bench.running import Run, run
    from hil.log.reader import Log, load_log
    from hil.replaying.replay import Replay, replay

__all__ = ["Aborted", "BadInput", "Log", "Replay", "Run", "load_log", "replay", "run"]

# Imported on first use, so that `gyrostat --help` does not wait for numba.
_HOMES = {
    "Run": "hil.bench.running",
    "run": "hil.bench.running",
    "Log": "hil.log.reader",
    "load_log": "hil.log.reader",
    "Replay": "hil.replaying.replay",
    "replay": "hil.replaying.replay",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hil' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
