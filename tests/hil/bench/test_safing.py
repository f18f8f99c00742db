"""A user's device gets the safe command and is closed, however the run ends."""

import signal
import subprocess
import sys

import pytest

import hil
from hil.bench.simulation import Simulation
from tests.foreign import tamper
from tests.shell import finish, start, wait_until

DEVICE = """
import signal
import numpy as np

class Wheel:
    def __init__(self, path, fails_at=1e9, impatient=False):
        self.file, self.fails_at, self.impatient = open(path, "a", buffering=1), fails_at, impatient

    def actuate(self, signals):
        torque = np.abs(signals["command.wheel_torque_nm"]).max()
        if self.impatient and not torque:
            signal.raise_signal(signal.SIGINT)
        print("nan" if np.isnan(torque) else "driven" if torque else "safe", file=self.file)
        assert signals["t_s"] < self.fails_at, "the bus is down"

    def close(self):
        print("closed", file=self.file)
        self.file.close()
"""
SAFED = ["driven", "safe", "closed"]


def scenario(folder, *parameters, duration_s=1):
    (folder / "wheel.py").write_text(DEVICE)
    devices = "".join(
        f"[[devices]]\nclass='wheel.py:Wheel'\nparameters={{path='{folder / str(n)}'{more}}}\n"
        for n, more in enumerate(parameters)
    )
    (path := folder / "s.toml").write_text(f"extends='nadir'\nduration_s={duration_s}\n{devices}")
    return path


def calls(folder, number=0):
    return (folder / str(number)).read_text().split() if (folder / str(number)).exists() else []


def fly(folder, *parameters):
    return hil.run(scenario(folder, *parameters), link="inproc", out=folder / "run", report=False)


def test_at_the_end_even_if_ctrl_c_comes_meanwhile(tmp_path):
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert fly(tmp_path, ", impatient=true", "").passed
    finally:
        signal.signal(signal.SIGINT, handler)
    assert calls(tmp_path)[-3:] == calls(tmp_path, 1)[-3:] == SAFED


def test_when_a_neighbour_fails_and_fails_again(tmp_path):
    with pytest.raises(hil.Aborted, match=r"bus is down.*may not be safe"):
        fly(tmp_path, ", fails_at=0.5", "")
    assert calls(tmp_path)[-3:] == calls(tmp_path, 1)[-3:] == SAFED


def test_when_a_neighbour_cannot_be_built(tmp_path):
    with pytest.raises(hil.BadInput, match="misspelt"):
        fly(tmp_path, "", ", misspelt=1")
    assert calls(tmp_path) == ["safe", "closed"]


def test_a_nan_command_never_reaches_it(monkeypatch, tmp_path):
    def poison(reply, commands, _):
        commands.wheel_torque_nm[0] = float("nan") if reply.tick == 5 else 0.01

    tamper(monkeypatch, poison)
    with pytest.raises(hil.Aborted, match="NaN"):
        fly(tmp_path, "")
    assert calls(tmp_path) == ["driven"] * 4 + SAFED


def test_when_the_bench_itself_fails(monkeypatch, tmp_path):
    monkeypatch.setattr(Simulation, "truth", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        fly(tmp_path, "")
    assert calls(tmp_path) == SAFED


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
