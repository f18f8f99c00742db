"""A user's device gets the safe command and is closed when a signal ends its host."""

import signal
import subprocess
import sys

import pytest

from tests.safing import calls, scenario
from tests.shell import finish, start, wait_until


@pytest.mark.parametrize("host", ["command", "program", "campaign"])
def test_on_a_signal(tmp_path, host):
    path = scenario(tmp_path, "", duration_s=1e5)
    (tmp_path / "c.toml").write_text("scenario = 's.toml'")
    if host == "program":
        code = "import hil; hil.run('s.toml', link='inproc')"
        process = subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path)
    else:
        words = ["run", path, "--link", "inproc"] if host == "command" else ["campaign", "c.toml"]
        process = start(*words, cwd=tmp_path)
    wait_until(lambda: len(calls(tmp_path)) > 5)
    process.terminate()
    assert finish(process).returncode == (-signal.SIGTERM if host == "program" else 3)
    assert calls(tmp_path)[-2:] == ["safe", "closed"]
