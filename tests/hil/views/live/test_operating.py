import sys
from unittest.mock import patch

import pytest

from fsw.tuning import TUNABLE
from hil.bench.trace import trace
from tests.operating import operate

SLEW = {"mode": "inertial", "target_deg": [10, 0, 0]}


def texts(summary, name):
    return [event["text"] for event in summary["events"] if event["name"] == name]


@pytest.mark.parametrize("error", [ValueError, OverflowError])
def test_a_telecommand_that_raises_as_it_is_sent_leaves_no_trace(error):
    def angles(angles_deg):
        if angles_deg[0]:
            raise error("too far")
        return (1.0, 0.0, 0.0, 0.0)

    with patch("hil.bench.scoring.goal.from_roll_pitch_yaw", angles):
        summary, answers = operate([{"telecommand": SLEW}])
    untouched, _ = operate([])
    assert answers == [(False, "too far")]
    assert (summary["events"], summary["warnings"]) == (untouched["events"], untouched["warnings"])


def test_a_fault_that_raises_as_it_is_injected_is_not_logged():
    with patch("plant.simulator.Plant.inject", side_effect=ValueError("no")):
        summary, answers = operate([{"fault": {"device": "gyro", "kind": "dead"}}])
    assert (answers, texts(summary, "command")) == ([(False, "no")], [])


def test_a_refusal_is_not_pinned_on_a_like_command_of_the_same_tick():
    target, dump = {"target_deg": [1, 0, 0]}, {"mode": "sun", "dump": True}
    for orders, accepted in (
        ([{"mode": "sun"}, target, {"mode": "nadir"}, target], [True, False, True, True]),
        ([dump, target | {"dump": True}, {"mode": "nadir"}, target], [True, False, True, True]),
    ):
        summary, answers = operate([{"telecommand": order} for order in orders])
        assert [ok for ok, _ in answers] == accepted
        assert texts(summary, "telecommand") == [text for ok, text in answers if ok]


def test_a_target_of_any_size_flies():
    order = {"target_deg": [1e160, 0, -1e300]}
    live, answers = operate([{"telecommand": order}])
    scheduled = trace("nadir", {"duration_s": 2, "telecommands": [order | {"at_s": 1}]}).summary
    assert answers == [(True, "target_deg [1e+160, 0.0, -1e+300]")]
    for summary in (live, scheduled):
        assert (summary["ticks"], texts(summary, "telecommand")) == (20, [answers[0][1]])


@pytest.mark.parametrize("device", ["sun_sensor", "star_tracker"])
def test_a_sensors_fault_of_any_size_flies(device):
    fault = {"at_s": 0.5, "device": device, "kind": "noisy", "size_deg": 1e300}
    assert trace("nadir", {"duration_s": 2, "faults": [fault]}).summary["ticks"] == 20


@pytest.mark.parametrize("number", [0, 5e-324, 1e160, sys.float_info.max])
def test_no_number_in_a_telecommand_ends_the_run(number):
    site = {"latitude_deg": 0, "longitude_deg": 0}
    orders = [{"mode": "track", "site": site | {key: number}} for key in (*site, "altitude_m")]
    orders += [SLEW, *({"set": {key: number}} for key in TUNABLE)]
    summary, answers = operate([{"telecommand": order} for order in orders])
    assert (summary["ticks"], len(answers)) == (20, len(orders))
    assert texts(summary, "telecommand") == [text for ok, text in answers if ok]


def test_what_is_scheduled_for_the_end_of_time_never_happens():
    late = {"at_s": sys.float_info.max}
    orders = [SLEW | late, {"at_s": 1.9, "dump": False}]
    faults = [{"device": "gyro", "kind": "dead"} | late]
    summary = trace("nadir", {"duration_s": 2, "telecommands": orders, "faults": faults}).summary
    assert (texts(summary, "telecommand"), texts(summary, "fault")) == (["dump false"], [])
