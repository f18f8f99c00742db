"""The bench. The names in `__all__` are Gyrostat's Python interface; all else is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hil.base.errors import Aborted, BadInput

if TYPE_CHECKING:
    from hil.formats.log.reader import Log, load_log
    from hil.jobs.replaying.replay import Replay, replay
    from hil.jobs.running import Run, run

__all__ = ["Aborted", "BadInput", "Log", "Replay", "Run", "load_log", "replay", "run"]

# Imported on first use, so that `gyrostat --help` does not wait for numba.
_HOMES = {
    "Run": "hil.jobs.running",
    "run": "hil.jobs.running",
    "Log": "hil.formats.log.reader",
    "load_log": "hil.formats.log.reader",
    "Replay": "hil.jobs.replaying.replay",
    "replay": "hil.jobs.replaying.replay",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hil' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
