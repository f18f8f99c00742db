"""A user's device gets the safe command and is closed, however the run ends."""

import signal

import pytest

import hil
from hil.bench.simulation import Simulation
from tests.foreign import tamper
from tests.safing import calls, scenario

SAFED = ["driven", "safe", "closed"]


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
