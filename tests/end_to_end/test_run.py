import json
import subprocess
import sys

import numpy as np
import pytest

import hil
from hil.formats.log.stream import LogStream
from tests.shell import assert_one_line, gyrostat, invoke, start

CONDENSED_MISSION = {
    "duration_s": 300,
    "fsw.dst.ramp_s": 60,
    "fsw.dst.nutation_deg": 85,
    "telecommands[0].at_s": 200,
    "faults[0].at_s": 230,
}


def test_zeromq_and_in_process_runs_record_the_same_bytes_and_replay(tmp_path):
    runs = [
        hil.run("mission", CONDENSED_MISSION, link=link, out=tmp_path / link, report=False)
        for link in ("zmq", "inproc")
    ]
    first, second = (list(LogStream(run.folder).rows()) for run in runs)
    assert len(first) == 3000
    assert first == second
    assert "cmg_recovery" in runs[0]["mode"]
    summary = json.loads(gyrostat("replay", runs[0].log.path, "--json").stdout)
    assert (summary["ticks"], summary["mismatches"]) == (3000, 0)


def test_the_seed_changes_the_noise(short_run, tmp_path):
    other = hil.run(
        "nadir", {"duration_s": 1, "seed": 1}, link="inproc", out=tmp_path, report=False
    )
    assert not np.any(other["sensor.rate_b_rad_s"] == short_run["sensor.rate_b_rad_s"][:10])


def test_run_leaves_three_files_from_any_folder_and_prints_only_json(tmp_path):
    (tmp_path / "plant.py").write_text("raise SystemExit('imported by mistake')")
    script = [sys.executable, "-P", "-m", "hil", "run", "nadir", "--set", "duration_s=2", "--json"]
    result = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, check=True)
    summary = json.loads(result.stdout)
    assert (summary["ticks"], summary["simulated_s"]) == (20, 2)
    assert summary["loop_wall_s"] > 0
    [folder] = (tmp_path / "runs").iterdir()
    assert {path.name for path in folder.iterdir()} == {"run.mcap", "summary.json", "report.html"}


def test_a_report_can_be_skipped_and_written_later(tmp_path):
    options = ["--set", "duration_s=2", "--link", "inproc", "--out", tmp_path]
    result = invoke("run", "nadir", "--no-report", *options)
    assert result.returncode == 0
    assert {path.name for path in tmp_path.iterdir()} == {"run.mcap", "summary.json"}
    assert result.stdout.splitlines()[-1].startswith("Log ")
    assert invoke("report", tmp_path).returncode == 0
    assert (tmp_path / "report.html").is_file()


def test_a_failed_requirement_exits_1(tmp_path):
    tighter = ["--set", "requirements[0].from_s=0", "--set", "duration_s=2"]
    result = gyrostat("run", "nadir", *tighter, "--link", "inproc", "--out", tmp_path)
    assert result.returncode == 1
    assert "fail" in result.stdout


@pytest.mark.parametrize(("flight", "status"), [("nadir", 0), ("mission", 2)])
def test_plant_and_fsw_started_apart_check_each_other(tmp_path, flight, status):
    plant = start("plant", "nadir", "--set", "duration_s=5", "--listen", "0", "--out", tmp_path)
    endpoint = plant.stderr.readline().split()[-1]
    assert endpoint.startswith("tcp://127.0.0.1:")
    software = gyrostat("fsw", flight, "--connect", endpoint)
    _, complaint = plant.communicate(timeout=60)
    assert (plant.returncode, software.returncode) == (status, status)
    if status:
        assert "wheels is 4 here and 3 there" in complaint
        assert_one_line(software, 2, "wheels is 3 here and 4 there")
        assert not list(tmp_path.iterdir())
    else:
        assert hil.replay(tmp_path).summary["ticks"] == 50


def test_scenarios_lists_them_and_prints_one_that_can_be_saved(tmp_path):
    assert "mission" in invoke("scenarios").stdout
    (tmp_path / "copy.toml").write_text(invoke("scenarios", "dst").stdout)
    run = hil.run(tmp_path / "copy.toml", {"duration_s": 1}, link="inproc", out=tmp_path / "out")
    assert run["true.nutation_deg"][0] == pytest.approx(90)
