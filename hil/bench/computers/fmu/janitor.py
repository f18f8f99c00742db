"""A child process that lends its parent a folder, and removes it however the parent ends."""

import json
import signal
import sys
from contextlib import suppress
from tempfile import TemporaryDirectory

if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # It ends with its parent, and not before.
    with (
        TemporaryDirectory(prefix="gyrostat-fmu-", ignore_cleanup_errors=True) as _folder,
        suppress(OSError),
    ):
        sys.stdout.write(json.dumps(_folder) + "\n")
        sys.stdout.flush()
        sys.stdin.buffer.read()
