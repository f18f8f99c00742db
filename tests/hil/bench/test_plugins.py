import shutil
from pathlib import Path

import numpy as np
import pytest

import hil
from hil.bench.trace import trace
from tests.rig import length, rotation
from tests.shell import assert_one_line, gyrostat, invoke

EXAMPLE = Path(__file__).parents[3] / "examples" / "plugins"


def with_code(folder, body, table="fsw.law"):
    (folder / "mine.py").write_text(f"class Mine:\n    {body}\n")
    (folder / "mine.toml").write_text(
        f'extends="nadir"\nduration_s=20\nrequirements=[]\n[{table}]\nclass="mine.py:Mine"\n'
    )
    return folder / "mine.toml"


def test_the_example_law_settles_as_its_closed_form_says():
    quiet = {
        "devices": [],
        "initial.attitude_deg": [0.3, 0, 0],
        "initial.rate_b_deg_s": [0, -0.062, 0],
    }
    run = trace(
        str(EXAMPLE / "my-spacecraft.toml"),
        quiet | {"duration_s": 30, "wheels.speed_rpm": 0, "fsw.dump.enabled": False},
    )
    phase = 0.3 * run["t_s"]
    assert np.abs(run["true.pointing_error_deg"] - 0.3 * (1 + phase) * np.exp(-phase)).max() < 0.03


def test_a_log_runs_the_code_it_names_only_when_asked(tmp_path):
    source = shutil.copytree(EXAMPLE, tmp_path / "plugins") / "my_spacecraft.py"
    scenario = source.with_name("my-spacecraft.toml")
    linked, alone = (
        hil.run(scenario, {"duration_s": 20}, link=link, out=tmp_path / link, report=False)
        for link in ("zmq", "inproc")
    )
    np.testing.assert_array_equal(linked["true.q_nb"], alone["true.q_nb"])

    trace_file = tmp_path / "imported"
    source.write_text(f"open({str(trace_file)!r}, 'w').close()\n{source.read_text()}")
    assert_one_line(gyrostat("replay", linked.folder), 2, "PdLaw", "--trust-code")
    with pytest.raises(hil.BadInput, match="trust-code"):
        hil.replay(linked.folder, {"fsw.law.parameters.bandwidth_rad_s": 1}, out=tmp_path / "a")
    assert not hil.replay(linked.folder, {"fsw.law.enabled": False}, out=tmp_path / "b").passed
    assert gyrostat("report", linked.folder).returncode == 0
    assert not trace_file.exists()
    assert hil.replay(linked.folder, trust_code=True).passed
    assert trace_file.exists()


def test_a_devices_torque_and_readings_reach_the_plant_and_the_frame(tmp_path):
    body = """def sense(self, signals): return {"sensor.star_tracker_valid": 0}
    def actuate(self, signals):
        off = 0 * signals["command.dipole_am2"]
        return {"torque_b_nm": [0, 0.01, 0], "command.dipole_am2": off}"""
    run = trace(
        str(with_code(tmp_path, body, "[devices]")), {"environment.gravity_gradient": False}
    )
    momentum_n = rotation(run["true.q_nb"]).apply(run["true.momentum_b_nms"])
    assert length(momentum_n[-1] - momentum_n[0]) == pytest.approx(0.01 * 19.9, rel=0.01)
    assert not run["sensor.star_tracker_valid"].any()
    assert run["command.dipole_am2"].any()
    assert not run["true.dipole_am2"].any()


def test_a_law_may_import_its_neighbour_and_edit_its_parameters(tmp_path):
    (tmp_path / "my_factor.py").write_text("FACTOR = 2")
    body = """from my_factor import FACTOR
    def __init__(self, torque): torque[0] *= self.FACTOR; self.torque = torque
    def step(self, s): return {"torque_b_nm": self.torque}"""
    settings = {"fsw.law.parameters.torque": [0.001, 0, 0]}
    run = hil.run(with_code(tmp_path, body), settings, link="inproc", out=tmp_path, report=False)
    assert run["fsw.torque_b_nm.x"][-1] == 0.002
    assert hil.replay(tmp_path, trust_code=True).passed


def test_a_wild_law_is_still_held_to_the_limits(tmp_path):
    body = 'def step(self, s): return {"torque_b_nm": [1e300, 1, 0], "dipole_b_am2": [1e9] * 3}'
    run = trace(str(with_code(tmp_path, body)))
    assert np.abs(run["command.wheel_torque_nm"]).max() <= 0.1
    assert np.abs(run["command.dipole_am2"]).max() == 30


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("def step(self, s) return", 2, "SyntaxError"),
        ("def stop(self, s): pass", 2, "needs a method step"),
        (
            "def step(self, s): 1 / (s['t_s'] < 1)",
            3,
            "at 1 s: ZeroDivisionError: division by zero (line 2)",
        ),
        ("def step(self, s): return {'torque_nm': 1}", 3, "did you mean torque_b_nm"),
        ("def step(self, s): return {'torque_b_nm': [1e999] * 3}", 3, "torque_b_nm is not finite"),
    ],
)
def test_a_mistake_in_the_class_is_one_line(tmp_path, body, status, words):
    assert_one_line(invoke("run", with_code(tmp_path, body), cwd=tmp_path), status, words)


def test_a_signal_that_a_device_stops_giving_has_no_value(tmp_path):
    body = """def sense(self, s): return {"sensor.a_k": 1} if s["t_s"] < 5 else {}
    def actuate(self, s): return {"true.b_k": [1, 2]} if s["t_s"] < 5 else None"""
    settings = {
        "devices": [{"class": f"{tmp_path / 'mine.py'}:Mine"}],
        "devices[0].sensors.a_k": 1,
        "devices[0].signals.b_k": 2,
        "requirements": [{"signal": "sensor.a_k", "from_s": 10, "below": 2}],
    }
    path = with_code(tmp_path, body, "[devices]")
    run = hil.run(path, settings, link="inproc", out=tmp_path / "run", report=False)
    for signal in ("sensor.a_k", "true.b_k.2"):
        np.testing.assert_array_equal(np.isnan(run[signal]), run["t_s"] >= 5)
    assert not run.passed
