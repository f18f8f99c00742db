"""The verdict rests on the scenario and the truth, not on the software under test."""

import csv
import math

import numpy as np
import pytest
import tomli_w

import hil
from fsw.interface.frames import Mode
from hil.bench.flight_computer import FlightComputer
from hil.bench.trace import trace
from hil.formats.scenario.loading import load_scenario
from hil.views.report.wording import bounds_text, measured_text, share_text
from tests.foreign import answer_with, tamper
from tests.rig import closed_loop, rotation
from tests.shell import gyrostat, invoke

POINTING = {"signal": "true.pointing_error_deg", "below": 0.1}
TUMBLE = {"duration_s": 60, "requirements": [], "fsw.mode": "detumble"}
TUMBLE |= {"fsw.pointing.goal": "nadir", "initial.rate_b_deg_s": [3, 4, 0]}
TUMBLE |= {"faults": [{"device": "magnetometer", "kind": "dead"}]}


def fly(folder, **overrides):
    settings = {"duration_s": 100, "requirements": [POINTING | {"from_s": 80}]} | overrides
    return hil.run("nadir", settings, link="inproc", out=folder, report=False)


def warnings(summary, kind):
    return [warning["text"] for warning in summary["warnings"] if warning["kind"] == kind]


def test_a_computer_that_calls_its_own_attitude_the_target_fails(monkeypatch, tmp_path):
    def idle(_, commands, telemetry):
        commands.values[:] = 0
        telemetry.mode = telemetry.goal_mode = Mode.INERTIAL
        telemetry.target_q = telemetry.q_nb

    tamper(monkeypatch, idle)
    orders = [{"at_s": 10, "mode": "inertial", "target_deg": [0, 0, 39]}]
    run = fly(tmp_path, telecommands=orders)
    goal = rotation([math.cos(math.radians(19.5)), 0, 0, math.sin(math.radians(19.5))])
    error_deg = np.degrees((rotation(run["true.q_nb"]).inv() * goal).magnitude())
    np.testing.assert_allclose(run["true.pointing_error_deg"][100:], error_deg[100:])
    assert not run.passed
    assert "inertial, set at 10.0 s, was never reached" in warnings(run.summary, "goal missed")[-1]


def test_a_goal_that_is_replaced_in_mid_slew_is_not_said_to_be_never_reached():
    orders = [{"at_s": 1, "target_deg": [1, 0, 0]}]
    summary = trace("nadir", {"duration_s": 60, "telecommands": orders}).summary
    (text,) = warnings(summary, "goal missed")
    assert "set at 0.0 s, was not reached before it was replaced at 1.0 s: at 0.9 s" in text


def test_a_correct_computer_with_no_telemetry_is_judged_on_the_truth(monkeypatch, tmp_path):
    tamper(monkeypatch, lambda reply, *_: reply._replace(telemetry=b""))
    requirements = [
        POINTING | {"from_s": 80},
        POINTING | {"from_s": 80, "mode": "nadir"},
        POINTING | {"mode": "slew"},
        {"signal": "fsw.devices_out", "below": 1},
        {"signal": "true.knowledge_error_deg", "below": 1},
    ]
    verdicts = fly(tmp_path, requirements=requirements).summary["requirements"]
    assert [each["status"] for each in verdicts] == ["pass"] * 2 + ["fail"] * 3
    assert all("sent no telemetry" in measured_text(each) for each in verdicts[2:])


def test_a_fall_into_safe_is_judged_against_the_commanded_goal(monkeypatch):
    obey = FlightComputer.answer

    def falls(computer, message):
        fall = getattr(message, "tick", 0) == 1000
        return obey(
            computer, message._replace(telecommands=[[0, {"mode": "safe"}]]) if fall else message
        )

    answer_with(monkeypatch, falls)
    requirements = [
        POINTING | {"from_s": 500, "below": 2},
        POINTING | {"from_s": 80, "below": 2, "mode": "nadir"},
        POINTING | {"from_s": 500, "below": 2, "mode": "safe"},
    ]
    summary = trace("nadir", {"duration_s": 600, "requirements": requirements}, 100).summary
    assert [each["status"] for each in summary["requirements"]] == ["fail", "fail", "pass"]
    assert "was lost at 1" in warnings(summary, "goal missed")[0]


def test_a_commanded_safe_mode_has_the_sun_for_its_goal():
    run = trace("nadir", {"duration_s": 20, "telecommands": [{"at_s": 10, "mode": "safe"}]})
    sun_deg = np.degrees(np.arccos(-run["true.sun_b.z"]))
    np.testing.assert_allclose(run["true.pointing_error_deg"][100:], sun_deg[100:])
    np.testing.assert_allclose(run["true.sun_error_deg"], sun_deg)


def test_a_replay_scores_against_the_recorded_telecommands(short_run, tmp_path):
    hil.replay(short_run.folder, out=tmp_path)
    errors = (log["true.pointing_error_deg"] for log in (short_run, hil.load_log(tmp_path)))
    np.testing.assert_array_equal(*errors)


@pytest.mark.parametrize(
    ("requirement", "words"),
    [
        ({"from_s": 50}, "no tick in the window from 50 s"),
        ({"mode": "sun"}, "mode sun was never entered"),
        ({"mode": "standby", "settle_s": 9}, "lasted the 9 s"),
        ({}, "no pointing goal"),
        ({"signal": "true.knowledge_error_deg"}, "claimed no attitude"),
    ],
)
def test_a_requirement_with_no_samples_says_why(requirement, words):
    [verdict] = closed_loop(requirements=[POINTING | requirement]).summary["requirements"]
    assert words in measured_text(verdict)


def test_saturated_wheels_are_named():
    settings = {
        "duration_s": 100,
        "environment.torque_b_nm": [0, 0, 0.3],
        "fsw.fdir.enabled": False,
    }
    found = " ".join(warnings(trace("nadir", settings, 100).summary, "actuator saturated"))
    assert "Wheel 1 was at its speed limit" in found
    assert "torque limit" in found


def test_a_healthy_run_has_no_warning(short_run):
    assert [w["kind"] for w in short_run.summary["warnings"]] == ["requirement not judged"] * 2


def test_a_run_with_no_requirements_says_what_went_wrong(tmp_path):
    (tmp_path / "c.toml").write_text(
        'scenario = "t.toml"\nruns = 2\n[[dispersions]]\nkey = "initial.rate_b_deg_s"\nsigma = 0.1'
    )
    (tmp_path / "t.toml").write_text(tomli_w.dumps(load_scenario("nadir", TUMBLE).resolved()))
    run = invoke("run", "t.toml", "--link", "inproc", "--out", "run", cwd=tmp_path)
    campaign = gyrostat("campaign", "c.toml", "--workers", 1, "--out", "many", cwd=tmp_path)
    assert (run.returncode, campaign.returncode) == (0, 0)
    assert "passed" not in run.stdout
    with (tmp_path / "many" / "runs.csv").open(encoding="utf-8") as file:
        table = next(csv.DictReader(file))["warnings"]
    pages = [(tmp_path / name / "report.html").read_text("utf-8") for name in ("run", "many")]
    for text in (run.stdout, campaign.stdout, table, *pages):
        assert "was never reached" in text
        assert "magnetometer gave no sample" in text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"telemetry": bytes(16)}, "16 bytes of telemetry"),
        ({"events": [["soon", "name"]]}, "the event ['soon', 'name']"),
        ({"events": [[10**6, "name", "text"]]}, "the event [1000000"),
    ],
)
def test_a_malformed_reply_is_counted_and_named(monkeypatch, tmp_path, change, words):
    tamper(monkeypatch, lambda reply, *_: reply._replace(**change))
    counted = [{"signal": "link.damaged.fsw", "below": 1}]
    summary = fly(tmp_path, duration_s=2, requirements=counted).summary
    assert summary["links"]["fsw"]["damaged"] == 20
    warning, total = warnings(summary, "malformed reply")
    assert total.endswith("20.")
    assert words in warning


def test_an_event_that_is_sent_late_is_kept_once(monkeypatch, tmp_path):
    tamper(monkeypatch, lambda reply, *_: reply._replace(events=[[2, "a", "b"]] * (reply.tick > 5)))
    assert [event["tick"] for event in fly(tmp_path, duration_s=2).log.events] == [2]


def test_no_figure_is_rounded_across_its_bound():
    verdict = {"statistic": "max", "below": 0.9999996, "above": None, "measured": 0.99999951}
    assert (bounds_text(verdict), measured_text(verdict)) == ("max < 0.9999996", "0.9999995")
    assert [share_text(x) for x in (0.99996, 1, 0, 0.5)] == ["99.996%", "100.0%", "0.0%", "50.0%"]
