"""A goal that is lost for long is a warning, even if it is regained."""

import csv
import json

import numpy as np
import pytest
import tomli_w

from fsw.interface.frames import Commands, Mode, Sensors
from fsw.interface.layout import layout_of
from fsw.models.rotations import from_roll_pitch_yaw
from fsw.telecommands import Telecommand
from hil.bench.scoring.scorer import Scorer
from hil.bench.trace import trace
from hil.formats.scenario.loading import load_scenario
from plant.truth import Truth
from tests.shell import gyrostat, invoke

KIND = "goal lost and regained"
HELD, PASSED = (40, 0), (10, 0)


def judged(*script):
    """Each step is an order, a mode to report, or some seconds at some degrees of yaw."""
    scenario = load_scenario("nadir", {"fsw.mode": "inertial", "requirements": []})
    sensors, commands, truth = (f.of(layout_of(scenario)) for f in (Sensors, Commands, Truth))
    scorer, ticks = Scorer(scenario, sensors, commands, truth, None), 0
    for step in script:
        if isinstance(step, Telecommand):
            scorer.command(step, ticks / scenario.rate_hz)
        elif isinstance(step, Mode):
            scorer.telemetry.mode = step
        else:
            truth.q_nb = from_roll_pitch_yaw([0.0, 0.0, float(step[1])])
            for _ in range(round(step[0] * scenario.rate_hz)):
                sensors.t_s, ticks = ticks / scenario.rate_hz, ticks + 1
                scorer.update()
    return [(w["kind"], w["text"]) for w in scorer.troubles() if w["kind"].startswith("goal")]


@pytest.mark.parametrize(
    ("script", "fate", "size"),
    [
        ([(50, 20), HELD], "lost at 40.0 s and regained at 90.0 s", "50.0 s, and 20°"),
        ([(50, 20), PASSED], "regained at 90.0 s", "50.0 s, and 20°"),
        ([(20, 9), PASSED, (20, 8), HELD], "regained at 90.0 s", "40.0 s, and 9°"),
        ([(5, 90), HELD, (50, 20), HELD], "lost at 85.0 s", "50.0 s, and 20°"),
        ([(50, 20), HELD, (60, 7), HELD], "2 times between 40.0 and 190.0 s", "110.0 s, and 20°"),
        ([Mode.INERTIAL, (0.1, 0), Mode.SAFE, (50, 20), HELD], "lost at 40.1 s", "50.0 s"),
        ([(50, 20), HELD, Telecommand(mode="inertial"), HELD], "set at 0.0 s", "50.0 s"),
    ],
)
def test_a_loss_is_timed_and_sized(script, fate, size):
    [(kind, text)] = judged(Mode.INERTIAL, HELD, *script)
    assert kind == KIND
    assert fate in text
    assert size in text


@pytest.mark.parametrize(
    "script",
    [
        [(100, 60), PASSED, (50, 20), HELD],
        [Mode.DETUMBLE, HELD, (100, 60), Mode.INERTIAL, HELD],
        [HELD, Telecommand(target_deg=[0.0, 0.0, 60.0]), (100, 30), (40, 60)],
        [HELD, Telecommand(mode="standby"), HELD, (100, 30), HELD],
        [HELD, (25, 60), HELD],
    ],
    ids=["acquisition", "near by chance", "slew", "standby", "brief"],
)
def test_what_is_no_loss(script):
    assert judged(*script) == []


def test_a_loss_that_lasts_to_the_end_is_only_a_missed_goal():
    assert [kind for kind, _ in judged(HELD, (50, 20))] == ["goal missed"]
    kinds = [kind for kind, _ in judged(HELD, (50, 20), HELD, (50, 20))]
    assert kinds == [KIND, "goal missed"]


def test_a_flown_loss_reaches_the_summary_the_report_and_a_campaign(tmp_path):
    # A thruster off the centre of mass overpowers the wheels for a moment.
    settings = {"duration_s": 500, "requirements": [], "fsw.fdir.enabled": False}
    settings["burn"] = {"start_s": 100, "duration_s": 3, "thrust_b_n": [0, 0, 10]}
    settings["burn"]["nozzle_b_m"] = [0.1, 0, 0]
    error_deg = trace("nadir", settings)["true.pointing_error_deg"][1000:]
    size = f"for {np.sum(error_deg >= 5) / 10:.1f} s, and {error_deg.max():.3g}° at worst"
    (tmp_path / "t.toml").write_text(tomli_w.dumps(load_scenario("nadir", settings).resolved()))
    (tmp_path / "c.toml").write_text('scenario = "t.toml"\nruns = 1')
    run = invoke("run", "t.toml", "--link", "inproc", "--out", "run", "--json", cwd=tmp_path)
    [text] = [w["text"] for w in json.loads(run.stdout)["warnings"] if w["kind"] == KIND]
    assert size in text
    assert text in (tmp_path / "run" / "report.html").read_text("utf-8")
    gyrostat("campaign", "c.toml", "--workers", 1, "--out", "many", cwd=tmp_path)
    assert KIND in (tmp_path / "many" / "report.html").read_text("utf-8")
    with (tmp_path / "many" / "runs.csv").open(encoding="utf-8") as file:
        assert "and regained at" in next(csv.DictReader(file))["warnings"]
