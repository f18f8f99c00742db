"""Rods alone and one wheel, in closed loop on hardware that is not as described."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.control.rods_alone import _STEP_S, Cost, _drift_back
from fsw.models.algebra import matrix, vector
from hil.bench.trace import trace
from hil.formats.scenario.loading import load_scenario
from tests.rig import closed_loop, events, length


def test_a_step_back_is_the_riccati_recursion_of_the_whole_matrices():
    draw = np.random.default_rng(0)
    root, slope, (a, f, k) = (
        draw.normal(size=(6, 6)),
        draw.normal(size=6),
        draw.normal(size=(3, 3, 3)),
    )
    p, step = root @ root.T, np.block([[a, _STEP_S * np.eye(3)], [k @ a, f + _STEP_S * k]])
    cost = Cost(
        p_aa=matrix(p[:3, :3]),
        p_aw=matrix(p[:3, 3:]),
        p_ww=matrix(p[3:, 3:]),
        s_a=vector(slope[:3]),
        s_w=vector(slope[3:]),
    )
    _drift_back(cost, matrix(a), matrix(f), matrix(k))
    p_aa, p_aw, p_ww = map(np.array, (cost.p_aa, cost.p_aw, cost.p_ww))
    assert_allclose(np.block([[p_aa, p_aw], [p_aw.T, p_ww]]), step.T @ p @ step)
    assert_allclose([*cost.s_a, *cost.s_w], step.T @ slope)


@pytest.mark.parametrize(
    "settings", [{}, {"fsw.pointing.goal": "sun"}, {"sun_sensor.enabled": False}]
)
def test_rods_alone_reach_the_goal_from_a_tumble_and_hold_it(settings):
    run = trace("rods-only", settings, every=50)
    assert run.summary["status"] == "passed" and not run["true.healthy_isolated"].any()
    assert run["mode"][-1] == settings.get("fsw.pointing.goal", "nadir")
    assert run["true.knowledge_error_deg"][100:].max() < 5


@pytest.mark.parametrize("node_deg", [70, 290])
def test_a_magnetometer_with_no_gyro_finds_the_attitude_in_a_tumble_and_keeps_it(node_deg):
    run = trace("field-only", {"orbit.node_deg": node_deg}, every=50)
    assert run.summary["status"] == "passed" and run["mode"][-1] == "nadir"
    assert np.sqrt(np.mean(run["true.knowledge_error_deg"][300:] ** 2)) < 5


def test_a_spin_that_rods_cannot_point_goes_back_to_detumble_with_no_gyro_too():
    spinning = {"fsw.mode": "nadir", "duration_s": 3000, "requirements": []}
    run = trace("field-only", spinning, every=50)
    assert "detumble" in run["mode"][:20]
    assert length(run["true.rate_b_rad_s"])[20:].max() < length(run["true.rate_b_rad_s"])[0]


def test_one_wheel_takes_a_flat_spin_to_nadir_with_no_damper_and_keeps_its_speed():
    run = trace("momentum-bias", every=50)
    assert run.summary["status"] == "passed" and not run.summary["warnings"]
    assert [event["text"].split()[2] for event in events(run, "mode")] == [
        "dual_spin_turn:",
        "acquisition:",
        "slew:",
        "nadir:",
    ]
    speeds_rpm = run["true.wheel_speed_rad_s.1"][-200:] * 30 / np.pi
    assert np.ptp(speeds_rpm) < 0.05 * abs(speeds_rpm.mean())


def test_a_wheel_at_rest_is_spun_up_to_the_speed_that_is_asked_for():
    start = {
        "fsw.mode": "nadir",
        "initial": {"frame": "nadir", "attitude_deg": [0, 0, 0], "rate_b_deg_s": [0, 0, 0]},
    }
    run = trace(
        "momentum-bias", start | {"fsw.bias.wheel_speed_rpm": 2000, "requirements": []}, every=50
    )
    assert_allclose(run["true.wheel_speed_rad_s.1"][-1] * 30 / np.pi, 2000, rtol=0.03)
    assert run["true.pointing_error_deg"][-100:].max() < 0.5


def test_without_a_goal_the_rods_only_detumble():
    run = closed_loop(
        every=100,
        duration_s=3000,
        rate_hz=1,
        orbit={"inclination_deg": 90},
        initial={"rate_b_deg_s": [0.5, 0, 0.5]},
        torquers={"max_dipole_am2": 30},
        magnetometer={},
        gyro={},
        fsw={"mode": "detumble"},
    )
    assert set(run["mode"]) == {"detumble"} and length(run["true.rate_b_rad_s"][-1]) < 0.005


def test_a_wheel_that_turns_the_wrong_way_does_not_leave_the_body_upside_down():
    start = {"fsw.mode": "nadir", "wheels.speed_rpm": -1500, "fsw.bias.wheel_speed_rpm": 1500}
    start |= {"initial": {"frame": "nadir", "attitude_deg": [180, 0, 0], "rate_b_deg_s": [0, 0, 0]}}
    run = trace("momentum-bias", start | {"requirements": []}, every=100)
    assert run["true.wheel_speed_rad_s.1"][-1] > 0 and run["true.pointing_error_deg"][-1] < 1


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("rods-only", {"orbit.semi_major_axis_km": 42164}, "too weak"),
        (
            "rods-only",
            {"fsw.pointing.keep_out": [{"axis_b": [0, 0, 1], "half_angle_deg": 9}]},
            "keep_out",
        ),
        ("momentum-bias", {"wheels.axes_b": [[0, 0, 1]]}, "normal"),
    ],
)
def test_what_the_rods_cannot_do_is_warned_of(name, settings, words):
    assert not load_scenario(name).warnings()
    assert words in " ".join(load_scenario(name, settings).warnings())
