"""The reference board on an emulated Cortex-M3, and boards that are swapped or reset in a run."""

import time

import numpy as np
import pytest

import hil
from hil.links.probe import probe
from hil.views.live.sockets import Address, request
from tests.board.conftest import build
from tests.board.flights import MAGNETIC, fly
from tests.rig import length
from tests.shell import finish, start, wait_until, wait_until_flying

SLOW_DUMP = {
    "rate_hz": 0.2,
    "duration_s": 300,
    "wheels": {"speed_rpm": 100, "servo_lag_s": 5},
    "fsw.rate": {"kp_per_s": 0.1, "ki_per_s2": 0.001},
    "fsw.pointing.gain_per_s": 0.02,
}


@pytest.fixture(scope="session")
def firmware(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cortex-m3")
    build("cortex-m3", folder, "arm-none-eabi-gcc", "qemu-system-arm")
    return folder / "board.elf"


def test_a_board_that_is_swapped_in_mid_run_is_greeted_again(board_program, launch, tmp_path):
    port, first = tmp_path / "port", launch(board_program)
    port.symlink_to(first.port)
    boards = f'boards=[{{port="{port}", devices=["rods"]}}]'
    settings = ["--set", boards, "--set", "duration_s=3000", "--link", "inproc"]
    run = start("run", "dump", *settings, "--out", tmp_path / "run")
    wait_until_flying(tmp_path / "run")
    second = launch(board_program)
    port.unlink()
    first.kill()
    time.sleep(0.3)
    port.symlink_to(second.port)
    assert finish(run).returncode == 0
    log = hil.load_log(tmp_path / "run")
    assert [e["name"] for e in log.events if e["source"] == "link"] == ["unplugged", "restarted"]
    np.testing.assert_allclose(log["true.dipole_am2"][1:], 0.97 * log["command.dipole_am2"][:-1])


def test_a_reset_in_a_pause_is_reported_even_after_a_probe(board_program, launch, tmp_path):
    port, first, second = tmp_path / "port", launch(board_program), launch(board_program)
    port.symlink_to(first.port)
    boards, folder = f'boards=[{{port="{port}", devices=["rods"]}}]', tmp_path / "run"
    settings = ["--set", boards, "--set", "duration_s=2", "--link", "inproc", "--paused"]
    run = start("run", "dump", *settings, "--out", folder)
    wait_until((folder / "live.json").exists)
    address = Address.find(folder)
    request(address, {"step": 3}, patience_s=200)
    wait_until(lambda: request(address, {"telecommand": {"dump": True}})["tick"] == 3)
    first.kill()
    port.unlink()
    port.symlink_to(second.port)
    probe(second.port, 115_200, 60)
    request(address, {"pause": False})
    finish(run)
    log = hil.load_log(folder)
    assert (len(log), log["link.restarts.board1"][-1]) == (20, 1)
    assert [e["tick"] for e in log.events if e["name"] == "restarted"] == [3]


def test_an_emulated_cortex_m3_closes_the_dumping_loop(firmware, board_program, launch, tmp_path):
    machine = ["-M", "mps2-an385", "-display", "none", "-monitor", "none", "-serial", "pty"]
    port = launch("qemu-system-arm", *machine, "-kernel", firmware).port
    assert probe(port, 115_200, 60)["identity"]["name"] == "reference board"
    emulated, native = (
        fly(tmp_path / name, "dump", SLOW_DUMP, {"port": each, "devices": MAGNETIC})
        for name, each in (("arm", port), ("host", launch(board_program).port))
    )
    momentum_nms = length(emulated["true.wheel_momentum_b_nms"])
    assert momentum_nms[-1] < 0.8 * momentum_nms[0]
    np.testing.assert_array_equal(emulated["true.dipole_am2"], native["true.dipole_am2"])
