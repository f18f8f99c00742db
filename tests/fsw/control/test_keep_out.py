"""Keep-out cones, in closed loop."""

import numpy as np
import pytest

import hil
from hil.bench.trace import Trace, trace
from hil.jobs.verification.tracking import random_slews, slew_outcome

CAMERA = {"axis_b": [1, 0, 0], "half_angle_deg": 30}


def yaw(start_deg, end_deg, cones):
    """At the scenario's equinox the Sun is on the inertial x axis."""
    return {
        "duration_s": 200,
        "initial": {"frame": "inertial", "attitude_deg": [0, 0, start_deg]},
        "star_tracker": {"sun_exclusion_deg": 0, "earth_exclusion_deg": None},
        "fsw.mode": "inertial",
        "fsw.pointing": {"target_deg": [0, 0, end_deg], "keep_out": cones},
        "requirements": [],
    }


def names(run):
    return [e["name"] for e in run.events if e["name"] in ("slew_diverted", "goal_kept_out")]


def test_random_slews_arrive_and_never_enter_a_cone():
    outcomes = [slew_outcome(Trace(case, 2)) for case in random_slews(3, seed=1).values()]
    margins_deg, diverted, arrived = zip(*outcomes, strict=True)
    assert (min(margins_deg) > 0, all(diverted), all(arrived)) == (True, True, True), outcomes


def test_a_slew_straight_at_the_sun_goes_round_and_says_so_once():
    run = trace("nadir", yaw(-50, 50, [CAMERA]))
    assert 0 < run["true.keep_out_margin_deg"].min() < 5
    assert (run["mode"][-1], names(run)) == ("inertial", ["slew_diverted"])


def test_a_cone_that_is_out_of_the_way_changes_no_command():
    free, beside = (trace("nadir", yaw(140, 170, cones)) for cones in ([], [CAMERA]))
    assert np.array_equal(free["command.wheel_torque_nm"], beside["command.wheel_torque_nm"])


def test_a_goal_inside_a_cone_is_held_at_the_edge_and_reported(tmp_path):
    run = hil.run("nadir", yaw(-50, -10, [CAMERA]), link="inproc", out=tmp_path)
    margin_deg = run["true.keep_out_margin_deg"]
    assert (margin_deg.min(), margin_deg[-1]) == pytest.approx((2, 2), abs=0.3)
    assert run["true.pointing_error_deg"][-1] == pytest.approx(22, abs=0.3)
    assert "goal kept out" in [warning["kind"] for warning in run.summary["warnings"]]
    assert f"The least margin was {margin_deg.min():.2f}°" in (tmp_path / "report.html").read_text(
        "utf-8"
    )


def test_a_start_inside_a_cone_leaves_it():
    run = trace("nadir", yaw(-10, 60, [CAMERA]))
    assert run["true.keep_out_margin_deg"].min() > -20.5
    assert run["mode"][-1] == "inertial"


def test_a_goal_that_cones_wall_off_is_not_forced():
    ring = [
        {"axis_b": [0, np.cos(a), np.sin(a)], "half_angle_deg": 50}
        for a in np.arange(4) * np.pi / 2
    ]
    run = trace("nadir", yaw(0, 175, ring))
    assert run["true.keep_out_margin_deg"].min() > 0
    assert (run["mode"][-1], names(run)) == ("slew", ["goal_kept_out"])


def test_a_camera_may_look_down_at_midnight():
    midnight = {"orbit.node_deg": 0, "orbit.true_anomaly_deg": 175, "duration_s": 150}
    run = trace("nadir", midnight | {"fsw.pointing.keep_out": [CAMERA | {"axis_b": [0, 0, 1]}]})
    assert run["true.sun_b.z"][-1] > 0.9
    assert (run["mode"][-1], names(run)) == ("nadir", [])
    assert run["true.keep_out_margin_deg"].min() > 50


def test_a_shaped_slew_goes_round_a_cone_too():
    roll = {"telecommands": [{"at_s": 50, "target_deg": [40, 0, 0]}], "requirements": []}
    roll |= {"orbit.true_anomaly_deg": 180}  # In daylight.
    free = trace("panels", roll | {"duration_s": 250}, every=10)
    halfway = np.argmax((free["t_s"] > 50) & (free["true.pointing_error_deg"] < 20))
    cone = {"axis_b": free["true.sun_b"][halfway], "half_angle_deg": 3}
    run = trace("panels", roll | {"fsw.pointing.keep_out": [cone], "duration_s": 400}, every=10)
    assert "slew_diverted" in names(run) and np.nanmin(run["true.keep_out_margin_deg"]) > 0
    assert run["true.pointing_error_deg"][-1] < 0.1
