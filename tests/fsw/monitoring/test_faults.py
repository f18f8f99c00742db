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
    assert is_survived(device, kind, outcome(run)), outcome(run)
    assert within_limits(run)
    assert [run["fsw.devices_out"][0], run["fsw.devices_out"].max()] == [0, bool(alarms(run))]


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
    first, *again = alarms(nadir({"device": "rod", "number": 2, "kind": kind}, **settings))
    assert all(alarm["text"].startswith("rod 2") for alarm in [first, *again])
    assert kind in first["text"]


@pytest.mark.parametrize("kind", ["dead", "reversed"])
@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_rod_that_dumping_hardly_uses_is_found_by_probing(number, kind):
    run = nadir({"device": "rod", "number": number, "kind": kind, "at_s": 3000}, duration_s=5000)
    assert {alarm["text"][:5] for alarm in alarms(run)} == {f"rod {number}"}


def test_two_rods_still_dump():
    run = nadir({"device": "rod", "number": 1, "kind": "reversed", "at_s": 0}, duration_s=9000)
    momentum_nms = length(run["true.wheel_momentum_b_nms"])
    assert alarms(run)[0]["text"].startswith("rod 1")
    assert momentum_nms[-1] < 0.2 * momentum_nms[0]


def test_dumping_goes_on_by_the_field_model_when_the_magnetometer_fails():
    run = nadir({"device": "magnetometer", "kind": "nan"}, duration_s=5000)
    momentum_nms = length(run["true.wheel_momentum_b_nms"])
    assert momentum_nms[-1] < 0.2 * momentum_nms[0]


def test_a_step_too_small_to_blame_is_lived_with():
    run = nadir({"device": "star_tracker", "kind": "biased", "size_deg": 0.1})
    assert (alarms(run), run["mode"][-1]) == ([], "nadir")
    assert run["true.pointing_error_deg"][-1] < 0.12


def test_a_dispute_that_no_sensor_can_judge_ends_facing_the_sun():
    steps = [
        {"device": "star_tracker", "kind": "biased", "size_deg": 20, "at_s": at_s}
        for at_s in (150, 400)
    ]
    absent = {f"{name}.enabled": False for name in ("gyro", "sun_sensor", "magnetometer")}
    run = nadir(*steps, **absent, **{"fsw.dump.enabled": False})
    assert events(run, "unexplained")
    assert run["mode"][-1] == "safe"


def test_a_goal_that_cannot_be_held_ends_in_safe_mode():
    run = nadir(
        **{
            "environment.torque_b_nm": [0, 0.015, 0],
            "torquers.enabled": False,
            "fsw.dump.enabled": False,
        }
    )
    assert "from the goal" in events(run, "unexplained")[0]["text"]
    assert run["mode"][-1] == "safe"


THREE_WHEELS = {"wheels.axes_b": np.eye(3).tolist(), "wheels.speed_rpm": [600, -200, 300]}


@pytest.mark.parametrize(
    ("device", "kind"),
    [
        ("wheel", "dragging"),
        *(("tachometer", kind) for kind in ("biased", "noisy", "stuck", "nan")),
    ],
)
def test_the_last_means_of_control_is_kept_while_it_is_of_use(device, kind):
    run = nadir({"device": device, "number": 1, "kind": kind}, **THREE_WHEELS)
    assert set(run["mode"][run["t_s"] > 150]) == {"nadir"}
    assert run["true.pointing_error_deg"][-200:].max() < 0.1


def test_a_seized_wheel_with_no_spare_is_given_up_for_the_rods():
    run = nadir({"device": "wheel", "number": 1, "kind": "stuck"}, duration_s=400, **THREE_WHEELS)
    assert events(run, "mode")[-1]["text"].endswith(
        "detumble: no wheels or CMGs can turn all three axes"
    )


def test_a_sensor_noisier_than_described_loses_weight_and_is_kept():
    run = nadir(**{"star_tracker.noise_arcsec": 200, "fsw.model.star_tracker.noise_arcsec": 10})
    assert events(run, "device_doubted")[0]["text"].startswith("star tracker counts for less")
    assert not alarms(run)
    assert run["true.pointing_error_deg"][-500:].max() < 0.1


def test_a_gyro_whose_bias_stepped_is_taken_back_and_its_new_bias_learnt():
    run = nadir({"device": "gyro", "kind": "biased"})
    assert events(run, "device_back")[0]["text"] == "gyro is tried again"
    assert run["fsw.devices_out"][-1] == 0
    assert np.degrees(length(run["fsw.gyro_bias_b_rad_s"][-1])) == pytest.approx(0.5, abs=0.01)


def test_the_cmgs_take_over_from_a_wheel_that_has_no_spare():
    start = {"fsw.mode": "nadir", "initial.rate_b_deg_s": [0, 0, 0], "telecommands": []}
    fault = {"at_s": 400, "device": "wheel", "number": 1, "kind": "dragging"}
    run = trace(
        "mission", start | {"duration_s": 900, "faults": [fault], "wheels.speed_rpm": 300}, 5
    )
    assert [event["name"] for event in run.events[-2:]] == ["wheel_failed", "reconfigured"]
    assert run["true.pointing_error_deg"][-1] < 0.1


def test_a_free_gimbal_is_not_fought():
    run = trace("mission", {"faults[0].kind": "gimbal_free", "duration_s": 2399}, every=10)
    assert run["true.pointing_error_deg"][2000:].max() < 1.5
    assert sum("→ cmg_recovery" in event["text"] for event in events(run, "mode")) == 1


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


@pytest.mark.parametrize(("size_deg", "uncertainty", "within_deg"), [(2, 0, 0.1), (40, 1, 1)])
def test_a_star_tracker_that_was_wrong_from_the_start_is_the_one_blamed(
    size_deg, uncertainty, within_deg
):
    fault = {"device": "star_tracker", "kind": "biased", "at_s": 0, "size_deg": size_deg}
    run = nadir(fault, **{"fsw.estimator.uncertainty_scale": uncertainty})
    assert [alarm["text"][:12] for alarm in alarms(run)] == ["star tracker"]
    assert run["true.pointing_error_deg"][-1] < within_deg


def test_counts_that_the_software_was_not_told_of_raise_no_alarm():
    coarse = {
        "tachometers": {"noise_rpm": 0.5, "resolution_rpm": 20},
        "gyro.resolution_deg_s": 0.02,
    }
    untold = {"fsw.model.tachometers.resolution_rpm": 0, "fsw.model.gyro.resolution_deg_s": 0}
    run = nadir(duration_s=5000, **coarse, **untold)
    assert not alarms(run)
    assert run["true.pointing_error_deg"][-2000:].max() < 0.5
