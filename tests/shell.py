"""Runs the command line as a user would."""

import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "hil"]


def gyrostat(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=280, **options)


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
