"""A class that hangs, prints or is restarted, where the bench keeps it in a process of its own."""

import shutil

import pytest

import hil
from fsw.interface.messages import SensorMessage
from hil.bench.flight_computer import FlightComputer
from tests.shell import assert_one_line, gyrostat, invoke

CLASS = """
import time

class Own:
    def __init__(self, hangs):
        self.hangs, self.steps = hangs, 0

    def step(self, signals):
        print("chatter")
        self.steps += 1
        time.sleep(600 if self.hangs and self.steps > 5 else 0)
        return {"command.dipole_am2": [self.steps, 0, 0]}
"""
SCENARIO = """
extends = "nadir"
duration_s = 2
requirements = [{ signal = "true.rate_deg_s", below = 77 }]
link.timeout_s = 3
computer = { class = "own.py:Own", parameters.hangs = false }
"""


@pytest.fixture
def project(tmp_path):
    (folder := tmp_path / "project").mkdir()
    (folder / "own.py").write_text(CLASS)
    (folder / "own.toml").write_text(SCENARIO)
    return folder


def fly(project):
    return hil.run(project / "own.toml", link="inproc", out=project.parent / "run", report=False)


def test_a_hang_costs_a_campaign_only_its_run_and_the_table_keeps_its_bound(project):
    (project / "c.toml").write_text(
        'scenario = "own.toml"\nruns = 1\nset.computer.parameters.hangs = true\n'
    )
    result = gyrostat("campaign", "c.toml", "--workers", 1, cwd=project)
    assert "(aborted), because the flight computer did not answer tick 5" in result.stdout
    assert "max < 77" in result.stdout and "inproc" not in result.stdout
    assert "chatter" not in result.stdout + result.stderr


def test_a_hang_ends_a_replay(project):
    settings = ["--trust-code", "--set", "computer.parameters.hangs=true"]
    result = gyrostat("replay", fly(project).folder, *settings, cwd=project)
    assert_one_line(result, 3, "did not answer tick 5 within 3 s")


def test_a_moved_project_replays_from_its_new_folder_and_keeps_what_it_prints(project, tmp_path):
    log, moved = fly(project).folder, shutil.move(project, tmp_path / "moved")
    settings = ["--set", f"computer.folder={moved}", "--out", tmp_path / "again"]
    result = invoke("replay", log, "--trust-code", *settings)
    assert result.returncode == 0 and "chatter" not in result.stdout
    assert (tmp_path / "again/computer.txt").read_text() == "chatter\n" * 20


def test_a_replay_restarts_it_where_it_restarted(project, monkeypatch):
    answer = FlightComputer.answer

    def restarting(computer, message):
        if type(message) is SensorMessage and message.tick == 10:
            computer.boot()
        return answer(computer, message)

    monkeypatch.setattr(FlightComputer, "answer", restarting)
    run = fly(project)
    assert run["command.dipole_am2.1"][10] == 1
    assert hil.replay(run.folder, trust_code=True).passed
