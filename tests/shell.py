"""Runs the command line as a user would."""

import io
import os
import signal
import subprocess
import sys
import time
import warnings
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from unittest.mock import patch

from hil.cli import main

COMMAND = [sys.executable, "-m", "hil"]


def gyrostat(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=280, **options)


def invoke(*arguments, cwd="."):
    """As `gyrostat`, but in this process, which saves a second or two of start-up.

    Not for a test of signals, limits, encodings or what a new process imports.
    """
    command = ["gyrostat", *map(str, arguments)]
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with (
        chdir(cwd),
        patch.object(sys, "argv", command),
        patch.dict(os.environ),
        _handlers_restored(),
        warnings.catch_warnings(),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        warnings.simplefilter("ignore", DeprecationWarning)  # As outside pytest.
        try:
            main()
            status = 0
        except SystemExit as stop:
            status = stop.code or 0
    texts = (stream.buffer.getvalue().decode() for stream in (out, err))
    return subprocess.CompletedProcess(command, status, *texts)


@contextmanager
def _handlers_restored():
    before = {number: signal.getsignal(number) for number in signal.valid_signals()}
    try:
        yield
    finally:
        for number, handler in before.items():
            if signal.getsignal(number) != handler:
                signal.signal(number, handler)


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options)


def finish(process):
    output = process.communicate(timeout=200)
    return subprocess.CompletedProcess(process.args, process.returncode, *output)


def wait_until(condition, patience_s=200):
    """Patient enough for a first run, which compiles."""
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def wait_until_flying(folder):
    log = folder / "run.mcap"
    wait_until(lambda: log.exists() and log.stat().st_size > 100_000)


def assert_one_line(result, status, *words):
    assert result.returncode == status, result.stderr
    assert len(result.stderr.splitlines()) == 1, result.stderr
    for word in words:
        assert str(word) in result.stderr
