"""A child process that runs a user's program, shares its fate, and ends it when the bench ends."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

from hil.bench.children import await_briefing, say_ready

_GRACE_S = (0.5, 0.3)  # To end by itself after the goodbye, and then when asked to.


def _end(program: "subprocess.Popen[bytes]") -> None:
    for grace_s, sign in zip(_GRACE_S, (signal.SIGTERM, signal.SIGKILL), strict=True):
        with suppress(subprocess.TimeoutExpired):
            program.wait(grace_s)
        with suppress(OSError):
            os.killpg(program.pid, sign)  # With all that it has started.


def main() -> None:
    started: list[subprocess.Popen[bytes]] = []
    words, folder = await_briefing(lambda: _end(started[0]) if started else None)
    try:
        program = subprocess.Popen(words, cwd=folder, stdout=sys.stderr, start_new_session=True)
    except OSError as error:
        sys.exit(f"computer.command: {error.filename}, in {folder}: {error.strerror}")
    started.append(program)
    say_ready()
    status = program.wait()
    _end(program)
    if status < 0:
        with suppress(OSError):
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status)


if __name__ == "__main__":
    main()
