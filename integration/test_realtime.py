"""In process a reply is never late, so these runs do not depend on how busy the machine is."""

import numpy as np
import pytest

import hil
from tests.shell import invoke

OUTAGE = [{"at_s": 150, "duration_s": 10}]


def fly(folder, scenario="nadir", link="inproc", speed=5000, **overrides):
    return hil.run(
        scenario, overrides, link=link, realtime=True, speed=speed, out=folder, report=False
    )


def test_nadir_holds_with_losses_recovers_from_an_outage_and_replays(tmp_path):
    order = [{"at_s": 155, "dump": False}]
    run = hil.run(
        "nadir",
        {"duration_s": 300, "link": {"loss": 0.05, "outages": OUTAGE}, "telecommands": order},
        link="inproc",
        realtime=True,
        speed=5000,
        out=tmp_path,
    )
    t_s, error_deg = run["t_s"], run["true.pointing_error_deg"]
    assert error_deg[((t_s > 60) & (t_s < 150)) | (t_s > 190)].max() < 0.1
    assert 300 < run["link.missed.fsw"][-1] < 500

    dipole = np.abs(run["true.dipole_am2"]).sum(axis=1)
    assert np.ptp(dipole[1501:1504]) == 0 < dipole[1501]
    assert not dipole[1507:1601].any()
    assert run["link.made_safe"][1506:1600].all()
    [obeyed] = [event for event in run.log.events if event["name"] == "telecommand"]
    assert 160 <= obeyed["t_s"] < 161

    replayed = hil.replay(tmp_path)
    assert replayed.passed
    assert replayed.summary["ticks"] == 3000 - run["link.missed.fsw"][-1]
    assert "Missed deadlines" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("link", ["zmq", "serial"])
def test_late_and_reordered_replies_still_replay_exactly(tmp_path, link):
    faults = {"loss": 0.1, "delay_s": 0.03, "jitter_s": 0.15}
    overrides = {"duration_s": 30, "link": faults}
    run = hil.run(
        "nadir", overrides, link=link, realtime=True, speed=30, out=tmp_path, report=False
    )
    assert run.summary["loop_wall_s"] > 29.9 / 30
    assert run["link.missed.fsw"][-1] > 200
    assert hil.replay(tmp_path).passed


def test_an_outage_in_a_slew_is_not_blamed_on_the_cmgs(tmp_path):
    start = {"fsw.mode": "nadir", "fsw.actuator": "cmgs", "initial.rate_b_deg_s": [0, 0, 0]}
    outages = [{"at_s": at_s, "duration_s": 3} for at_s in (5, 20, 60)]
    run = fly(tmp_path, "mission", duration_s=100, **start, **{"link.outages": outages})
    assert np.nanmax(np.abs(run["command.gimbal_rate_rad_s"])) > 0.01
    assert "cmg_failed" not in [event["name"] for event in run.log.events]


def test_missed_deadlines_can_be_a_requirement(tmp_path):
    bound = 'requirements=[{signal="link.missed.fsw", below=1}]'
    settings = ["--set", bound, "--set", "link.loss=0.2", "--set", "duration_s=5"]
    result = invoke("run", "nadir", "--link", "inproc", "--speed", 99, *settings, cwd=tmp_path)
    assert result.returncode == 1
    assert "missed" in result.stdout


def test_a_late_reply_is_timed_from_its_own_message(tmp_path):
    run = fly(tmp_path, speed=1, duration_s=1.5, **{"link.delay_s": 0.06})
    assert run["link.missed.fsw"][-1] > 10
    assert np.nanmin(run["link.round_trip_s.fsw"]) >= 0.12


@pytest.mark.parametrize("speed", [0, 1e-300, float("inf"), float("nan")])
def test_a_speed_that_no_clock_can_keep_is_refused(tmp_path, speed):
    with pytest.raises(hil.BadInput, match="speed: must be"):
        fly(tmp_path, speed=speed)


@pytest.mark.parametrize(("speed", "words"), [(1, "kept the rate"), (1e5, "did not keep the rate")])
def test_a_run_says_whether_the_machine_kept_the_rate(tmp_path, speed, words):
    slow = ["--set", "rate_hz=2", "--set", f"duration_s={2 if speed == 1 else 100}"]
    result = invoke("run", "nadir", *slow, "--link", "inproc", "--speed", speed, "--out", tmp_path)
    assert f"This machine {words}" in result.stdout
    assert ("This was not real time" in result.stdout) == (speed > 1)
