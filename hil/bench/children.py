"""Child processes that cannot outlive their parent."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hil.base.errors import BadInput

_GRACE_S = 1.0
_MOST_OUTPUT_BYTES, _LONGEST_LAST_WORDS = 2**20, 1000


class Child:
    """Starts at once, so that its imports and compiling overlap the parent's."""

    def __init__(self, module: str, name: str) -> None:
        self._name = name
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the process)
        self._process = subprocess.Popen(
            # -P keeps a folder named hil, fsw or plant in the user's directory from being imported.
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            bufsize=0,
            env=os.environ | {"PYTHONIOENCODING": "utf-8:backslashreplace"},
            # Ctrl-C goes to the parent alone, which ends both in order.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def brief(self, briefing: Any) -> None:
        assert self._process.stdin
        with (
            suppress(BrokenPipeError),
            open(self._process.stdin.fileno(), "w", closefd=False) as pipe,
        ):
            pipe.write(json.dumps(briefing) + "\n")

    def first_line(self, patience_s: float = threading.TIMEOUT_MAX) -> str:
        """What it says once it is ready."""
        assert self._process.stdout
        began, timer = time.monotonic(), threading.Timer(patience_s, self._process.kill)
        timer.start()
        try:
            line = self._process.stdout.readline()
        finally:
            timer.cancel()
        if line:
            return line.decode().strip()
        if time.monotonic() - began >= patience_s:
            raise BadInput(f"{self._name} was not ready in {patience_s:g} s")
        self._process.wait()
        raise BadInput((self._process.returncode > 0 and self._last_words()) or self.obituary())

    def obituary(self) -> str:
        if (status := self._process.poll()) is None:
            return ""
        if status < 0:
            return f"{self._name} process died (signal {-status}: {signal.strsignal(-status)})"
        return f"{self._name} process died ({self._last_words() or f'exit status {status}'})"

    def output(self) -> str:
        """The end of all that it has printed, once it has ended."""
        self._errors.seek(max(self._errors.seek(0, os.SEEK_END) - _MOST_OUTPUT_BYTES, 0))
        return self._errors.read().decode(errors="replace")

    def end(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        try:
            self._process.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def close(self) -> None:
        assert self._process.stdout
        self.end()
        self._process.stdout.close()
        self._errors.close()

    def _last_words(self) -> str:
        return self.output().strip().rpartition("\n")[2][:_LONGEST_LAST_WORDS]


def say_ready(descriptor: int = 1) -> None:
    os.write(descriptor, b"ready\n")


def await_briefing(tidy: Callable[[], object] = str) -> Any:
    """In the child. From here on it ends when the parent does, after a call of `tidy`."""

    def follow_parent() -> None:
        while os.read(lifeline, 1024):
            pass
        tidy()
        os._exit(0)

    if not (line := sys.stdin.buffer.readline()):
        sys.exit()
    # On Windows a library with its own C runtime, such as scipy's, inspects standard input as it
    # loads, and would wait for ever behind a pending read (numpy issue 24290).
    lifeline, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    threading.Thread(target=follow_parent, daemon=True).start()
    return json.loads(line)
