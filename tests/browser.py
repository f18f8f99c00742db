"""Opens pages in headless Chromium."""

import os
import shutil
import subprocess
import tempfile

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")


def rendered(path):
    """The page's DOM once its scripts have run, and what they wrote to the console."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        options = [f"--user-data-dir={profile}", "--virtual-time-budget=20000", "--dump-dom"]
        command = [CHROMIUM, *FLAGS, *options, "--enable-logging=stderr", path.as_uri()]
        result = subprocess.run(command, capture_output=True, text=True, timeout=200, check=True)
    return result.stdout, [line for line in result.stderr.splitlines() if ":CONSOLE" in line]
