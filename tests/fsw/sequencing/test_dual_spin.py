from itertools import permutations

import pytest

from hil.bench.trace import trace
from tests.rig import events

QUICK = {"rate_hz": 2, "wheels.servo_lag_s": 0.5, "duration_s": 5000}


@pytest.mark.parametrize("spin", [30, -30])
@pytest.mark.parametrize("inertia", list(permutations([381, 451, 560])))
def test_the_turn_ends_on_the_wheel_axis_whatever_the_inertia_and_the_spin(inertia, spin):
    settings = {"body.inertia_kg_m2": inertia, "initial.rate_b_deg_s": [0, 0, spin]}
    run = trace("dst", QUICK | settings, every=100)
    assert run["true.nutation_deg"][-1] < 1


def test_it_finds_a_spin_about_the_other_axis():
    run = trace("dst", QUICK | {"initial.rate_b_deg_s": [30, 0, 0]}, every=100)
    assert run["true.wheel_speed_rad_s.1"][-1] < 0
    assert run["true.nutation_deg"][-1] < 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"initial.rate_b_deg_s": [0, 0, 0.05]}, "too slow"),
        ({"initial.rate_b_deg_s": [0, 30, 0]}, "from any principal axis"),
        ({"body.inertia_kg_m2": [500, 400, 500]}, "too alike"),
        ({"fsw.dst.wheel_speed_rpm": 3000}, "this turn needs over"),
        ({"wheels.axes_b": [[1, 0, 0]]}, "not a principal axis that the wheels"),
        ({"fsw.dst.ramp_s": 10}, "of a wheel's speed or torque"),
        ({"gyro.range_deg_s": 10}, "no valid rate"),
    ],
)
def test_a_turn_that_cannot_work_is_refused(settings, words):
    run = trace("dst", settings | {"duration_s": 10})
    [refusal] = events(run, "turn_refused")
    assert words in refusal["text"]
    assert run["mode"][-1] == "standby"
    assert not run["command.wheel_speed_rad_s"].any()


def test_a_wheel_too_small_really_would_fail():
    forced = {"fsw.dst.wheel_speed_rpm": 3000, "fsw.dst.direction": "positive"}
    assert trace("dst", QUICK | forced, every=100)["true.nutation_deg"][15:20].min() > 30
