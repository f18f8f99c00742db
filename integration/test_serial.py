import json

import msgpack
import numpy as np
import pytest
import serial

import hil
from hil.formats.log.stream import LogStream
from hil.jobs.exporting.csv_table import export_csv
from hil.links.framing import pack, unpack
from hil.links.ports import PseudoTerminal
from tests.shell import assert_one_line, finish, gyrostat, invoke, start

ORDERS = [{"at_s": at_s, "target_deg": [at_s, 0, 0]} for at_s in (3, 7, 11)]
SHORT = {"duration_s": 40, "telecommands": ORDERS}
NOISY = {"link.loss": 0.05, "link.bit_error_rate": 1e-4}
ROUGH = {"link.jitter_s": 0.001, "link.outages": [{"at_s": 5, "duration_s": 0.3}]}


def table_and_events(run):
    export_csv(LogStream(run.folder), run.folder / "run.csv")
    return (run.folder / "run.csv").read_bytes(), [
        e for e in run.log.events if e["source"] != "link"
    ]


def fly_alone(overrides, folder):
    return hil.run("nadir", overrides, link="inproc", out=folder / "alone", report=False)


@pytest.mark.parametrize(
    ("link", "faults"),
    [("serial", {}), ("serial", NOISY), ("zmq", NOISY | ROUGH), ("inproc", NOISY)],
)
def test_no_link_and_no_noise_changes_a_lockstep_result(tmp_path, link, faults):
    run = hil.run("nadir", SHORT | faults, link=link, out=tmp_path, report=False)
    assert table_and_events(run) == table_and_events(fly_alone(SHORT, tmp_path))
    assert hil.replay(tmp_path).passed
    counts = run.summary["links"]["fsw"]
    assert run["link.damaged.fsw"][-1] == counts["damaged"]
    assert (counts["damaged"] > 50 and counts["retries"] > 150) == bool(faults)


def test_mission_fits_115200_baud_and_a_faster_loop_is_refused(tmp_path):
    assert hil.run("mission", {"duration_s": 1}, link="serial", out=tmp_path, report=False).passed
    result = invoke("run", "nadir", "--link", "serial", "--set", "rate_hz=100", cwd=tmp_path)
    assert_one_line(result, 2, "100 Hz need", "link.baud=921600")
    assert not (tmp_path / "runs").exists()


def test_a_flight_computer_written_from_the_protocol_page_can_fly(tmp_path):
    plant = start("plant", "dst", "--set", "duration_s=2", "--listen", "pty", "--out", tmp_path)
    with serial.Serial(plant.stderr.readline().split()[-1], timeout=100) as port:
        port.write(b"bootloader 1.0\r\n")
        for sequence in range(1000):
            while not (frame := unpack(port.read_until(b"\0")[:-1])):
                pass
            kind, first, *rest = msgpack.unpackb(frame[1])
            if kind == 3:
                break
            torque = np.array([0, 0, 0.17, 0]).tobytes()
            reply = [4, 1, rest[0]] if kind == 0 else [2, first, torque, b"", [], 0, [], []]
            port.write(b"\0" + pack(sequence, msgpack.packb(reply)) + b"\0")
    assert finish(plant).returncode == 0
    assert hil.load_log(tmp_path)["true.wheel_speed_rad_s.1"][-1] == pytest.approx(1.9, abs=0.01)


def test_a_port_that_cannot_be_used_gets_advice(tmp_path):
    assert_one_line(invoke("ports", tmp_path / "ttyUSB9"), 2, "no such port", "plug")
    (tmp_path / "notes").write_text("text")
    assert_one_line(invoke("ports", tmp_path / "notes"), 2, "not a serial port")
    terminal = PseudoTerminal()
    assert_one_line(invoke("ports", terminal.name, "--wait-s", "0.1"), 3, "no answer", "protocol")
    with serial.Serial(terminal.name, exclusive=True):
        result = gyrostat("plant", "nadir", "--listen", terminal.name, cwd=tmp_path)
    terminal.close()
    assert_one_line(result, 2, "busy", "close the program")
    assert isinstance(json.loads(gyrostat("ports", "--json").stdout), list)
