import json

import numpy as np
import pytest

import hil
from hil.base.errors import Aborted
from hil.formats.log.stream import LogStream
from hil.links.clocks import Clock
from tests.shell import assert_one_line, finish, gyrostat, invoke, start

GAIN = {"fsw.dump.gain_per_s": 0.003}


def test_a_changed_gain_is_traced_to_its_first_tick_and_its_signals(short_run, tmp_path):
    result = invoke(
        "replay",
        short_run.folder,
        "--set",
        "fsw.pointing.max_acceleration_deg_s2=0.04",
        "--out",
        tmp_path,
    )
    assert result.returncode == 1
    assert "open loop" in result.stdout
    summary, new = json.loads((tmp_path / "summary.json").read_text()), hil.load_log(tmp_path)
    change = np.abs(new["command.wheel_torque_nm"] - short_run["command.wheel_torque_nm"])
    assert summary["first_mismatch"]["tick"] == np.flatnonzero(change.any(axis=1))[0]
    assert summary["first_mismatch"]["field"] == "command.wheel_torque_nm.1"
    largest = summary["largest_differences"]
    assert largest["command.wheel_torque_nm.2"]["difference"] == change[:, 1].max()
    assert "sensor.rate_b_rad_s.x" not in largest
    np.testing.assert_array_equal(new["true.q_nb"], short_run["true.q_nb"])
    assert hil.replay(tmp_path).passed
    assert not new["fsw.devices_out"].any()
    page = (tmp_path / "report.html").read_text()
    assert "replayed 1" in page and '"N m"' in page


def test_a_changed_estimator_is_scored_against_the_recorded_truth(short_run, tmp_path):
    hil.replay(short_run.folder, {"fsw.model.star_tracker.noise_arcsec": 5000}, out=tmp_path)
    errors = [
        log["true.knowledge_error_deg"][:100].mean() for log in (short_run, hil.load_log(tmp_path))
    ]
    assert errors[1] > 2 * errors[0]


def test_a_tolerance_forgives_rounding_but_not_a_real_change(short_run, tmp_path):
    nudge = {"fsw.dump.gain_per_s": 0.002 * (1 + 1e-12)}
    assert not hil.replay(short_run.folder, nudge, out=tmp_path / "a").passed
    assert hil.replay(short_run.folder, nudge, tolerance=1e-9, out=tmp_path / "b").passed
    assert not hil.replay(short_run.folder, GAIN, tolerance=1e-9, out=tmp_path / "c").passed


def test_a_window_limits_the_comparison_and_an_empty_one_fails(short_run):
    inside = hil.replay(short_run.folder, from_s=60, until_s=70)
    assert (inside.passed, inside.summary["ticks"]) == (True, 101)
    result = invoke("replay", short_run.folder, "--from-s", 500)
    assert result.returncode == 1
    assert "Nothing was compared" in result.stdout


def test_the_replay_of_an_aborted_run_says_why_it_was_aborted(short_run, tmp_path):
    drag = {"at_s": 1, "device": "wheel", "number": 1, "kind": "dragging", "size_nm": 1e30}
    with pytest.raises(hil.Aborted):
        hil.run("nadir", {"faults": [drag]}, link="inproc", out=tmp_path, report=False)
    plain, as_json = invoke("replay", tmp_path), invoke("replay", tmp_path, "--json")
    assert (plain.returncode, json.loads(as_json.stdout)["mismatches"]) == (0, 0)
    for text in (plain.stdout, as_json.stderr):
        assert "The recorded run was aborted: the plant diverged" in text
    assert "aborted" not in invoke("replay", short_run.folder).stdout


def test_the_plant_cannot_be_changed_in_a_replay(short_run, tmp_path):
    result = invoke("replay", short_run.folder, "--set", "gyro.range_deg_s=1", cwd=tmp_path)
    assert_one_line(result, 2, "fsw.model")


@pytest.mark.parametrize("link", [["--listen", "pty"], ["--listen", "0", "--speed", "50"]])
def test_a_log_plays_over_a_link_to_a_flight_computer(short_run, link):
    player = start("replay", short_run.folder, *link, "--until-s", 40, "--json")
    assert (
        gyrostat("fsw", "nadir", "--connect", player.stderr.readline().split()[-1]).returncode == 0
    )
    summary = json.loads(finish(player).stdout)
    assert (summary["ticks"] > 300, summary["mismatches"]) == (True, 0)
    assert "--speed" not in link or summary["loop_wall_s"] > 40 / 50


def test_an_interrupted_replay_leaves_a_whole_log(short_run, tmp_path, monkeypatch):
    def wait(_, t_s):
        if t_s > 2.05:
            raise KeyboardInterrupt

    monkeypatch.setattr(Clock, "wait", wait)
    with pytest.raises(Aborted, match="interrupted"):
        hil.replay(short_run.folder, out=tmp_path)
    log = LogStream(tmp_path)
    assert (log.survey.ticks, log.damage) == (21, [])
