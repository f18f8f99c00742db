import numpy as np
import pytest

import hil
from hil.bench.trace import Trace, trace
from hil.formats.scenario.loading import load_scenario
from hil.jobs.verification.failures import alarms, case, cases, is_survived, outcome
from tests.rig import events, length


def nadir(*faults, **overrides):
    settings = {
        "duration_s": 900,
        "requirements": [],
        "faults": [{"at_s": 150} | f for f in faults],
    }
    return trace("nadir", settings | overrides, every=5)


def within_limits(run):
    return (
        np.abs(run["command.wheel_torque_nm"]).max() <= 0.1
        and np.abs(run["command.dipole_am2"]).max() <= 40
    )


@pytest.mark.parametrize(("device", "kind"), list(cases()))
def test_each_fault_is_put_down_to_its_own_device_and_nadir_is_held(device, kind):
    run = Trace(case(device, kind, seed=1), every=5)
    assert is_survived(device, outcome(run)), outcome(run)
    assert within_limits(run)
    assert run["fsw.devices_out"][[0, -1]].tolist() == [0, 1]


@pytest.mark.parametrize("seed", [0, 4, 5])
def test_the_tracker_is_not_blamed_for_the_drift_that_a_biased_gyro_left(seed):
    [alarm] = alarms(Trace(case("gyro", "biased", seed), every=50))
    assert alarm["text"].startswith("gyro")


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"device": "rod", "number": 1, "kind": "noisy"}, "a rod cannot be noisy, only dead"),
        ({"device": "wheel", "number": 5, "kind": "stuck"}, "no wheel 5; 4 are fitted"),
        ({"device": "wheel", "kind": "stuck"}, "give the number"),
        ({"device": "cmg", "number": 1, "kind": "rotor_stop"}, "there is no cmg"),
        ({"device": "gyro", "kind": "biased", "size_nt": 5}, "takes size_deg_s"),
    ],
)
def test_a_fault_that_the_device_cannot_have_is_refused(fault, words):
    with pytest.raises(hil.BadInput, match=rf"faults\[0\].*{words}"):
        load_scenario("nadir", {"faults": [fault]})


@pytest.mark.parametrize("kind", ["dead", "reversed"])
def test_a_rod_with_no_pick_up_is_found_from_the_momentum(kind):
    settings = {"magnetometer.pickup_nt_per_am2": 0, "wheels.speed_rpm": [1500, -500, 750, 250]}
    [alarm] = alarms(nadir({"device": "rod", "number": 2, "kind": kind}, **settings))
    assert alarm["text"].startswith("rod 2")
    assert kind in alarm["text"]


def test_two_rods_still_dump():
    run = nadir({"device": "rod", "number": 1, "kind": "reversed", "at_s": 0}, duration_s=9000)
    momentum_nms = length(run["true.wheel_momentum_b_nms"])
    assert alarms(run)[0]["text"].startswith("rod 1")
    assert momentum_nms[-1] < 0.2 * momentum_nms[0]


def test_dumping_goes_on_by_the_field_model_when_the_magnetometer_fails():
    run = nadir({"device": "magnetometer", "kind": "nan"}, duration_s=5000)
    momentum_nms = length(run["true.wheel_momentum_b_nms"])
    assert momentum_nms[-1] < 0.2 * momentum_nms[0]


@pytest.mark.parametrize(
    ("fault", "settings"),
    [
        ({"device": "star_tracker", "kind": "biased", "size_deg": 0.1}, {}),
        (
            {"device": "star_tracker", "kind": "biased"},
            {"sun_sensor.enabled": False, "magnetometer.noise_nt": 5000},
        ),
    ],
)
def test_a_dispute_that_no_sensor_can_judge_ends_facing_the_sun(fault, settings):
    run = nadir(fault, **settings)
    assert events(run, "unexplained")
    assert run["mode"][-1] == "safe"
    assert -run["true.sun_b.z"][-1] > np.cos(np.radians(3))


def test_a_goal_that_cannot_be_held_ends_in_safe_mode():
    run = nadir(**{"environment.torque_b_nm": [0, 0.015, 0]})
    assert "from the goal" in events(run, "unexplained")[0]["text"]
    assert run["mode"][-1] == "safe"


def test_the_cmgs_take_over_from_a_wheel_that_has_no_spare():
    start = {"fsw.mode": "nadir", "initial.rate_b_deg_s": [0, 0, 0], "telecommands": []}
    fault = {"at_s": 400, "device": "wheel", "number": 1, "kind": "dragging"}
    run = trace(
        "mission", start | {"duration_s": 900, "faults": [fault], "wheels.speed_rpm": 300}, 5
    )
    assert [event["name"] for event in run.events[-2:]] == ["wheel_failed", "reconfigured"]
    assert run["true.pointing_error_deg"][-1] < 0.1


def test_an_isolated_sensor_can_be_given_another_chance():
    order = [{"at_s": 300, "restore": True}]
    run = nadir({"device": "sun_sensor", "kind": "stuck"}, duration_s=320, telecommands=order)
    assert [round(alarm["t_s"], -1) for alarm in alarms(run)] == [150, 300]


def test_every_sensor_failing_at_once_sends_no_wild_command():
    kinds = {"gyro": "noisy", "magnetometer": "nan", "sun_sensor": "nan", "star_tracker": "noisy"}
    faults = [{"device": device, "kind": kind} for device, kind in kinds.items()]
    tachometer = {"device": "tachometer", "number": 2, "kind": "nan"}
    assert within_limits(nadir(*faults, tachometer, **{"fsw.fdir.enabled": False}))
    assert within_limits(nadir(*faults, tachometer))


@pytest.mark.parametrize("name", ["dst", "dump", "flat-spin", "slosh", "nadir"])
def test_healthy_scenarios_raise_no_alarm(name):
    assert not alarms(trace(name, every=1000))


def test_a_star_tracker_that_was_wrong_from_the_start_is_the_one_blamed():
    run = nadir({"device": "star_tracker", "kind": "biased", "at_s": 0})
    assert [alarm["text"][:12] for alarm in alarms(run)] == ["star tracker"]
    assert run["true.pointing_error_deg"][-1] < 0.1


@pytest.mark.parametrize(
    "fault",
    [
        {"device": "gyro", "kind": "dead", "at_s": 200},
        {"device": "gyro", "kind": "dead", "at_s": 700},
        {"device": "gyro", "kind": "biased", "at_s": 200},
        {"device": "gyro", "kind": "noisy", "at_s": 0},
        {"device": "cmg", "number": 4, "kind": "rotor_stop", "at_s": 200},
        {"device": "cmg", "number": 4, "kind": "rotor_stop", "at_s": 700},
        {"device": "magnetometer", "kind": "biased", "at_s": 0},
        {"device": "magnetometer", "kind": "noisy", "at_s": 0},
    ],
    ids=str,
)
def test_a_fault_in_the_dual_spin_turn_still_ends_in_nadir(fault):
    settings = {"faults": [fault], "telecommands": [], "duration_s": 9000, "fsw.dump.enabled": True}
    run = trace("mission", settings, every=50)
    assert len(alarms(run)) == 1, alarms(run)
    assert (run["mode"][-1], run["true.pointing_error_deg"][-1] < 0.1) == ("nadir", True), (
        run.events
    )
