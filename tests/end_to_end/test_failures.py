import signal
import socket
from functools import partial

import psutil
import pytest

import hil
from tests.shell import assert_one_line, finish, gyrostat, start, wait_until, wait_until_flying

ENDLESS = ["run", "nadir", "--set", "duration_s=1e6", "--set", "link.timeout_s=1"]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("duraton_s=1", "did you mean duration_s?"),
        ("body.inertia_kg_m2=[1,1,9]", "body.inertia_kg_m2"),
        ("initial.rate_b_deg_s=[nan,0,0]", "initial.rate_b_deg_s[0]"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, setting, words):
    assert_one_line(gyrostat("run", "nadir", "--set", setting, cwd=tmp_path), 2, words)
    assert not list(tmp_path.iterdir())


def test_a_port_in_use_exits_2(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = gyrostat("plant", "nadir", "--listen", f"tcp://127.0.0.1:{port}", cwd=tmp_path)
    assert_one_line(result, 2, port, "in use")
    assert not list(tmp_path.iterdir())


def test_a_folder_that_holds_a_run_is_left_alone(tmp_path):
    (tmp_path / "run.mcap").write_text("precious")
    assert_one_line(gyrostat("run", "nadir", "--out", tmp_path), 2, tmp_path, "already holds a run")
    assert (tmp_path / "run.mcap").read_text() == "precious"


def test_a_diverging_state_exits_3_with_a_readable_log(tmp_path):
    spin_up = "environment.torque_b_nm=[0,0,20000]"
    result = gyrostat("run", "dst", "--set", spin_up, "--link", "inproc", "--out", tmp_path)
    assert_one_line(result, 3, "diverged at t = 5.6 s", "body rate")
    assert len(hil.load_log(tmp_path)) == 56


@pytest.fixture
def flying(tmp_path):
    """A long run over ZeroMQ, and its flight software's process."""
    hear_hangups = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # Even under nohup.
    process = start(*ENDLESS, "--out", tmp_path, preexec_fn=hear_hangups)
    wait_until_flying(tmp_path)
    [child] = psutil.Process(process.pid).children()
    yield process, child
    process.kill()
    process.communicate()
    if not has_gone(child):
        child.kill()


def has_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("victim", "number", "words"),
    [
        ("fsw", signal.SIGKILL, "flight software process died"),
        ("fsw", signal.SIGSTOP, "did not answer"),
        ("plant", signal.SIGINT, "interrupted"),
        ("plant", signal.SIGTERM, "interrupted"),
        ("plant", signal.SIGHUP, "interrupted"),
    ],
)
def test_a_stopped_run_exits_3_with_a_whole_log_and_no_process(
    flying, tmp_path, victim, number, words
):
    process, child = flying
    (child if victim == "fsw" else process).send_signal(number)
    assert_one_line(finish(process), 3, words)
    assert has_gone(child)
    log = hil.load_log(tmp_path)
    assert (log.summary["status"], log.damage) == ("aborted", [])
    assert hil.replay(tmp_path).passed
    assert (tmp_path / "report.html").exists()


def test_killing_the_plant_ends_the_flight_software_and_keeps_the_log(flying, tmp_path):
    process, child = flying
    process.kill()
    wait_until(lambda: has_gone(child), 20)
    assert "cut short" in hil.load_log(tmp_path).damage[0]
    assert hil.replay(tmp_path).passed


def test_a_flight_computer_whose_plant_dies_exits_3(tmp_path):
    plant = start("plant", *ENDLESS[1:], "--listen", "0", "--out", tmp_path)
    software = start("fsw", *ENDLESS[1:], "--connect", plant.stderr.readline().split()[-1])
    wait_until_flying(tmp_path)
    plant.kill()
    plant.communicate()
    assert_one_line(finish(software), 3, "the plant fell silent")
