"""A spacecraft that protocol 1 cannot describe, through every job."""

import msgpack
import numpy as np
import pytest
import zmq

import hil
from tests.shell import assert_one_line, finish, gyrostat, invoke, start

CODE = """
class Heater:
    kelvin = 270.0
    def sense(self, signals):
        return {"sensor.battery_k": round(self.kelvin, 1), "true.cells_k": [self.kelvin, 0]}
    def actuate(self, signals):
        self.kelvin += 0.01 * signals["command.heater_w"]

class Thermostat:
    def step(self, state):
        cold_k = 275 - state["sensor.battery_k"]
        return {"command.heater_w": 5 * (cold_k > 0), "fsw.cold_k": cold_k}
"""
SCENARIO = """
extends = "two-trackers"
duration_s = 20
telecommands = []
gyro = [{ noise_deg_sqrt_h = 0.1 }, { noise_deg_sqrt_h = 0.2, bias_sigma_deg_h = 5 }]
photodiodes.normals_b = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]
gnss = {}
link.baud = 230400
requirements = [{ signal = "true.cells_k.1", statistic = "final", above = 274.9, below = 275.1 }]

[fsw.law]
class = "own.py:Thermostat"
modes = ["dual_spin_turn"]
signals = { cold_k = 1 }

[[devices]]
class = "own.py:Heater"
sensors = { battery_k = 1 }
commands = { heater_w = 1 }
signals = { cells_k = 2 }
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "own.py").write_text(CODE)
    (tmp_path / "own.toml").write_text(SCENARIO)
    return tmp_path / "own.toml"


def test_a_plug_in_closes_a_loop_of_its_own_over_a_serial_line(scenario, tmp_path):
    run = hil.run(scenario, link="serial", out=tmp_path / "run")
    assert run.passed
    assert run["command.heater_w"].sum() == pytest.approx(500, abs=5)
    np.testing.assert_allclose(run["fsw.cold_k"], 275 - run["sensor.battery_k"])
    assert hil.replay(run.folder, trust_code=True).passed
    page = (run.folder / "report.html").read_text("utf-8")
    for title in (
        "command.heater_w",
        "Light on the photodiodes",
        "Gyro 2 bias",
        "Measured position",
    ):
        assert f"<figcaption>{title}" in page
    assert invoke("export", run.folder, "--mcap", tmp_path / "f.mcap").returncode == 0


def test_every_unit_is_exported_and_imported_again(scenario, tmp_path):
    plain = {
        "fsw.law.enabled": False,
        "devices": [],
        "requirements": [],
        "initial.rate_b_deg_s": [0, 0, 1],
    }
    run = hil.run(scenario, plain, link="inproc", out=tmp_path, report=False)
    assert invoke("export", ".", "--csv", "t.csv", cwd=tmp_path).returncode == 0
    for more in (["--draft"], []):
        result = invoke("import", "t.csv", "--map", "map.toml", *more, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    np.testing.assert_array_equal(hil.load_log(tmp_path / "t.mcap")["fsw.q_nb"], run["fsw.q_nb"])


def test_a_flight_computer_finds_its_signals_from_the_handshake_alone(scenario, tmp_path):
    plant = start("plant", scenario, "--listen", 0, "--out", tmp_path / "run")
    with zmq.Context() as context, context.socket(zmq.PAIR) as socket:
        socket.connect(plant.stderr.readline().split()[-1])
        while (message := msgpack.unpackb(socket.recv()))[0] != 3:
            if message[0] == 0 and (frames := message[2].get("frames")):
                sensors, commands = (
                    {n: rest for n, *rest in frames[f]} for f in ("sensors", "commands")
                )
                socket.send(msgpack.packb([4, *message[1:]]))
            elif message[0] == 1:
                out = np.zeros(sum(count for _, _, count in commands.values()))
                out[commands["heater_w"][1]] = 5 * (
                    np.frombuffer(message[3])[sensors["battery_k"][1]] < 275
                )
                socket.send(msgpack.packb([2, message[1], out.tobytes(), b"", [], 0, [], []]))
    assert finish(plant).returncode == 0
    assert (sensors["battery_k"][0], sensors["field_b_t"], sensors["illumination"][2]) == (
        "K",
        ["T", 2, 3],
        6,
    )


def test_a_name_that_is_taken_is_refused(scenario):
    result = gyrostat("run", scenario, "--set", "devices[0].sensors.sun_b=3", cwd=scenario.parent)
    assert_one_line(result, 2, "already a signal sensor.sun_b")
