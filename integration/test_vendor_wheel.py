"""The example of a device with its vendor's own protocol, flown against its mock."""

import os
import runpy
import sys

import numpy as np
import pytest
import serial

import hil
from tests.pages import ROOT
from tests.shell import assert_one_line, invoke

EXAMPLE = ROOT / "examples" / "vendor_wheel"
SCENARIO, MOCK = EXAMPLE / "vendor-wheel.toml", [sys.executable, EXAMPLE / "rw100_mock.py"]
PORT = "devices[0].parameters.port"
PACKETS = runpy.run_path(str(EXAMPLE / "rw100_packets.py"))
Packet = PACKETS["Packet"]


def last_words(mock):
    mock.terminate()
    return mock.stdout.read().splitlines()[-1]


def run_on(port, folder):
    options = ["--link", "inproc", "--no-report", "--out", folder / "run"]
    return invoke("run", SCENARIO, "--set", f'{PORT}="{port}"', *options)


def test_it_points_through_the_wheel_despite_damage_and_leaves_the_motor_off(launch, tmp_path):
    runs = []
    for every in ("0", "100"):
        mock = launch(*MOCK, "--damage-every", every)
        settings = {PORT: mock.port}
        runs.append(hil.run(SCENARIO, settings, link="inproc", out=tmp_path / every, report=False))
        assert last_words(mock) == "motor off: commanded"
    clean, noisy = runs
    assert clean.passed
    assert clean["true.pointing_error_deg"][0] > 3
    # The mock has no friction, unlike the wheel that it replaces.
    mocks_own_rad_s = clean["command.wheel_torque_nm.2"].sum() * 0.1 / 0.0064
    assert clean["true.wheel_speed_rad_s.2"][-1] == pytest.approx(mocks_own_rad_s, abs=0.1)
    np.testing.assert_array_equal(noisy["true.q_nb"], clean["true.q_nb"])
    assert noisy["true.rw100_retries"][-1] >= 20


def test_a_fault_flag_aborts_the_run_and_the_motor_is_still_turned_off(launch, tmp_path):
    mock = launch(*MOCK, "--overheat-after", "30")
    assert_one_line(run_on(mock.port, tmp_path), 3, "at 2.9 s", "OVERHEATED")
    assert last_words(mock) == "motor off: commanded"


def test_a_silent_port_is_named(tmp_path):
    near, far = os.openpty()
    with open(near), open(far):  # noqa: PTH123
        port = os.ttyname(far)
        assert_one_line(run_on(port, tmp_path), 2, f"{port} did not answer IDENTIFY")


def test_the_wheels_own_watchdog_covers_a_bench_that_dies(launch):
    mock = launch(*MOCK)
    with serial.Serial(mock.port) as line:
        line.write(Packet(0x10, 1, (5000).to_bytes(4)).encode())
        heard = [mock.stdout.readline() for _ in range(2)]
    assert heard == ["motor on: commanded\n", "motor off: watchdog\n"]


def test_packets_are_found_among_junk_however_the_stream_is_split():
    packets = [Packet(0x10, 1, b"\xeb\x90\0\0"), Packet(0x1F, 2)]
    first, second = (packet.encode() for packet in packets)
    stream = b"boot\xeb" + first[:6] + first + b"\xeb\x90\x01\x01\xff" + second
    for split in range(len(stream)):
        deframer = PACKETS["Deframer"]()
        assert deframer.feed(stream[:split]) + deframer.feed(stream[split:]) == packets
