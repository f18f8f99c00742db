"""The flight software as the child process of a run."""

import os
import sys
import threading
from functools import partial

from hil.base.errors import Aborted, BadInput
from hil.bench.children import await_briefing, say_ready
from hil.bench.flight_computer import serve
from hil.formats.scenario.schema import Scenario

_TO_TERMINATE_S = 0.5  # An FMU may have files to finish.

if __name__ == "__main__":
    _parent = os.dup(1)
    os.dup2(2, 1)  # Nobody reads standard output, so a law that prints would fill its pipe.
    sys.stdout = sys.stderr
    _in_use = threading.Lock()
    _table, _endpoint = await_briefing(partial(_in_use.acquire, timeout=_TO_TERMINATE_S))
    if "fmu" in _table.get("computer", ()):
        _in_use.acquire()
    try:
        serve(Scenario.model_validate(_table), _endpoint, partial(say_ready, _parent))
    except (Aborted, BadInput) as error:
        sys.exit(str(error))
    if _in_use.locked():
        _in_use.release()
