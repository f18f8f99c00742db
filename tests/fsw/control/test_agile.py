"""Planned CMG slews, on a spacecraft whose inertia and sensors are not as described."""

import pytest
from scipy.spatial.transform import Rotation

from hil.bench.trace import Trace, trace
from hil.jobs.verification.agile_slews import over_allowance, random_slew
from tests.rig import events, length


def test_the_roll_uses_more_momentum_than_lies_inside_the_first_singularity():
    run = trace("agile")
    assert run.summary["status"] == "passed" and not run.summary["warnings"]
    assert length(run["true.cmg_momentum_b_nms"]).max() > 3 * 0.024 * 628
    assert run["true.rate_deg_s"].max() < 1.05 * 3.4


@pytest.mark.parametrize("seed", range(100, 106))
def test_a_slew_about_any_axis_comes_near_the_bound(seed):
    assert over_allowance(Trace(random_slew(seed), 10)) < 1


def test_a_new_target_or_a_failure_in_mid_slew_still_ends_on_target():
    turned = {
        "telecommands": [
            {"at_s": 100, "target_deg": [-30, 0, 0]},
            {"at_s": 108, "target_deg": [0, 20, 0]},
        ]
    }
    broken = {"faults": [{"at_s": 108, "device": "cmg", "number": 2, "kind": "gimbal_stuck"}]}
    for settings in (turned, broken):
        run = trace("agile", settings | {"duration_s": 900}, every=10)
        assert run["mode"][-1] == "nadir" and run["true.pointing_error_deg"][-1] < 0.05
        assert settings is broken or run["true.rate_deg_s"].max() < 1.05 * 3.4


@pytest.mark.parametrize(
    ("name", "settings", "limit"),
    [
        ("agile", {}, "max_rate_deg_s"),
        ("agile", {"fsw.pointing.max_rate_deg_s": 10}, "momentum"),
        ("nadir", {"fsw.pointing.target_deg": [90, 0, 0]}, "max_rate_deg_s"),
        ("nadir", {"fsw.pointing.target_deg": [10, 0, 0]}, "max_acceleration_deg_s2"),
        ("nadir", {"fsw.pointing.target_deg": [10, 0, 0], "wheels.max_torque_nm": 0.005}, "torque"),
    ],
)
def test_an_event_says_what_limited_the_slew(name, settings, limit):
    run = trace(name, settings | {"duration_s": 105}, every=100)
    assert limit in events(run, "slew_limit")[-1]["text"]


def test_a_cone_across_the_way_is_steered_round_and_one_beside_it_is_not():
    before = trace("agile", {"duration_s": 100, "orbit.true_anomaly_deg": 0})
    halfway_b = Rotation.from_euler("x", 30, degrees=True).apply(before["true.sun_b"][-1])
    assert before["true.sunlit"][-1] == 1
    for axis_b, diverted in ((halfway_b, True), (-halfway_b, False)):
        cone = {"fsw.pointing.keep_out": [{"axis_b": axis_b, "half_angle_deg": 8}]}
        run = trace("agile", cone | {"duration_s": 300})
        assert bool(events(run, "slew_diverted")) == diverted != (run.summary["status"] == "passed")
        assert (
            run["true.keep_out_margin_deg"].min() > 0 and run["true.pointing_error_deg"][-1] < 0.05
        )


@pytest.mark.parametrize("seed", range(4))
def test_a_slew_about_a_gimbal_axis_finds_a_path(seed):
    run = trace("agile", {"cmg.layout": "box90", "seed": seed}, every=5)
    assert length(run["true.cmg_momentum_b_nms"]).max() > 0.8 * 2 * 0.024 * 628
    assert run["mode"][-1] == "nadir"
