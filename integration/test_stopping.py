"""Runs whose processes are signalled, frozen or killed."""

import signal
from functools import partial

import psutil
import pytest

import hil
from tests.shell import assert_one_line, finish, start, wait_until, wait_until_flying

ENDLESS = ["run", "nadir", "--set", "duration_s=1e6", "--set", "link.timeout_s=1"]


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
