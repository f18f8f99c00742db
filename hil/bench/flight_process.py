"""The flight software as a child process that cannot outlive its parent."""

import json
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import Any

from hil.errors import Aborted, BadInput

_GRACE_S = 1.0


class FlightProcess:
    """Starts at once, so that its imports and compiling overlap the plant's."""

    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the process)
        self._process = subprocess.Popen(
            # -P keeps a folder named hil, fsw or plant in the user's directory from being imported.
            [sys.executable, "-P", "-m", __name__, "fsw"],
            stdin=subprocess.PIPE,
            stdout=self._errors,
            stderr=self._errors,
            bufsize=0,
            start_new_session=True,  # Ctrl-C goes to the parent alone, which ends both in order.
        )

    def brief(self, scenario: dict[str, Any], endpoint: str) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps([scenario, endpoint]).encode() + b"\n")

    def obituary(self) -> str:
        if (status := self._process.poll()) is None:
            return ""
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        cause = f"signal {-status}" if status < 0 else last_words or f"exit status {status}"
        return f"the flight software process died ({cause})"

    def close(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        try:
            self._process.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._errors.close()


def _exit_with_parent() -> None:
    while os.read(0, 1024):
        pass
    os._exit(0)


def _main() -> None:
    from hil.bench.flight_computer import serve
    from hil.scenario.schema import Scenario

    if not (briefing := sys.stdin.buffer.readline()):
        return
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    table, endpoint = json.loads(briefing)
    try:
        serve(Scenario.model_validate(table), endpoint, patient=True)
    except (Aborted, BadInput) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main()
