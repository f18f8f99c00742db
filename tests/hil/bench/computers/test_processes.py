"""Programs and libraries: started, watched and stopped, whatever they do."""

import csv
import shutil
import subprocess
import sys

import psutil
import pytest

import hil
from hil.bench.computers.library import Library
from hil.formats.scenario.loading import load_scenario
from tests.shell import invoke

needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")

LIBRARY = """
#include <stdio.h>
int gs_init(double period_s, double epoch_unix_s) { printf("period %%g\\n", period_s); return 0; }
int gs_step(const double *sensors, double *commands, double *telemetry) {
    commands[5] = 0.01;
    if (sensors[0] > 0.95) { %s }
    return 0;
}
"""


def library(folder, at_one_second="", more=""):
    (folder / "own.c").write_text(LIBRARY % at_one_second + more)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "own.so", "own.c"], cwd=folder, check=True)
    text = 'extends = "nadir"\nduration_s = 2\nrequirements = []\nlink.timeout_s = 1.5\n'
    (folder / "own.toml").write_text(text + 'computer.library = "own.so"\n')
    return folder / "own.toml"


def flown(folder, scenario, **settings):
    return hil.run(scenario, settings, link="inproc", out=folder / "run", report=False)


@needs_cc
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("*(volatile int *)0 = 1;", "Segmentation fault"),
        ("for (;;);", "did not answer tick 10"),
        ("return 7;", "gs_step returned 7 at 1 s"),
    ],
)
def test_a_library_that_fails_leaves_a_log_and_what_it_printed(tmp_path, fault, words):
    with pytest.raises(hil.Aborted, match=words):
        flown(tmp_path, library(tmp_path, fault))
    log = hil.load_log(tmp_path / "run")
    assert len(log) == 10 and not log.damage and log["command.wheel_torque_nm.1"][-1] == 0.01
    assert "over the limit" not in (tmp_path / "run/summary.json").read_text()
    assert "period 0.1" in (tmp_path / "run/computer.txt").read_text()


@needs_cc
def test_a_librarys_event_has_its_name_cut_as_any_other_has(tmp_path):
    talkative = f"""
    int gs_next_event(const char **name, const char **text) {{
        static int calls;
        return *name = "{"n" * 500}", *text = "text", ++calls % 2;
    }}"""
    scenario = load_scenario(library(tmp_path, more=talkative))
    assert Library(scenario).step() == [("n" * 60, "text")]


@needs_cc
def test_a_crash_costs_a_campaign_only_that_run(tmp_path):
    library(tmp_path, "*(volatile int *)0 = 1;")
    sweep = 'scenario = "own.toml"\nruns = 1\n[[sweeps]]\nkey = "duration_s"\nvalues = [2, 0.5]\n'
    (tmp_path / "c.toml").write_text(sweep)
    invoke("campaign", tmp_path / "c.toml", "--out", tmp_path / "out", "--workers", 1)
    with (tmp_path / "out/runs.csv").open(encoding="utf-8-sig") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["aborted", "passed"]


@pytest.mark.parametrize(
    ("computer", "words"),
    [
        ({"library": "absent.so"}, "absent.so"),
        ({"command": ["./absent", "{port}"]}, "No such file"),
        ({"modes": ["idle"]}, "for a computer on a cable"),
    ],
)
def test_software_that_cannot_be_started_is_bad_input(tmp_path, computer, words):
    with pytest.raises(hil.BadInput, match=words):
        flown(tmp_path, "nadir", computer=computer)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("place", ["{port}", "{endpoint}"])
def test_a_program_that_does_not_ask_to_be_told_gets_the_plain_frames(tmp_path, place):
    command = [sys.executable, "-m", "hil", "fsw", "nadir", "--connect", place]
    theirs = flown(tmp_path, "nadir", duration_s=5, computer={"command": command})
    ours = flown(tmp_path / "ours", "nadir", duration_s=5)
    for signal in ("command.wheel_torque_nm", "true.knowledge_error_deg"):
        assert theirs[signal].tobytes() == ours[signal].tobytes()


def test_a_program_that_dies_is_quoted(tmp_path):
    with pytest.raises(hil.Aborted, match="no such gain"):
        flown(
            tmp_path,
            "nadir",
            computer={"command": ["sh", "-c", "echo no such gain; exit 4", "{port}"]},
        )


def test_a_deaf_program_is_ended_with_all_that_it_started(tmp_path):
    script = "trap '' TERM; sleep 600 & echo $$ $! > pids; wait"
    computer = {"command": ["sh", "-c", script, "{port}"], "folder": str(tmp_path)}
    with pytest.raises(hil.Aborted, match="did not answer"):
        flown(tmp_path, "nadir", computer=computer, link={"connect_timeout_s": 2})
    pids = [int(pid) for pid in (tmp_path / "pids").read_text().split()]
    left = [psutil.Process(pid) for pid in pids if psutil.pid_exists(pid)]
    assert all(each.status() == "zombie" for each in psutil.wait_procs(left, 1)[1])
