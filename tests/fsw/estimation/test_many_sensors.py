"""Spacecraft with several sensors of a kind, or with the coarser kinds, in closed loop."""

import numpy as np
import pytest

import hil
from hil.bench.trace import trace
from hil.formats.scenario.loading import load_scenario
from hil.jobs.verification.failures import alarms
from tests.plant.test_data_sheets import CUBE
from tests.rig import events

NADIR = load_scenario("nadir").resolved()
DIODES = {"normals_b": CUBE, "noise": 0.005, "albedo": 0.3}


def twice(device, **overrides):
    settings = {device: [NADIR[device]] * 2, "duration_s": 600, "requirements": []}
    settings["fsw.estimator.uncertainty_scale"] = 0
    return trace("nadir", settings | overrides, every=5)


@pytest.mark.parametrize("device", ["magnetometer", "gyro", "sun_sensor", "star_tracker"])
@pytest.mark.parametrize(
    ("kind", "number"), [("dead", 1), ("biased", 1), ("biased", 2), ("stuck", 1), ("noisy", 2)]
)
def test_a_spare_takes_over(device, kind, number):
    run = twice(device, faults=[{"at_s": 200, "device": device, "kind": kind, "number": number}])
    assert {alarm["text"].partition(str(number))[0] for alarm in alarms(run)} == {
        device.replace("_", " ") + " "
    }
    assert run["true.pointing_error_deg"][300:].max() < 0.02


@pytest.mark.parametrize("device", ["gyro", "star_tracker"])
def test_the_filter_uses_both(device):
    single = trace("nadir", {"duration_s": 600, "fsw.estimator.uncertainty_scale": 0}, every=5)
    errors = [
        np.sqrt(np.mean(r["true.knowledge_error_deg"][200:] ** 2)) for r in (single, twice(device))
    ]
    assert errors[1] < 0.95 * errors[0]


def test_errors_that_the_software_is_told_of_are_taken_off():
    errors = {"misalignment_deg": [1, -2, 0.5], "latency_s": 0.35}
    settings = {
        f"{name}.{key}": value
        for name in ("magnetometer", "sun_sensor", "star_tracker")
        for key, value in errors.items()
    }
    settings |= {
        "gyro.scale": [1.02, 1, 0.97],
        "gyro.bias_b_deg_h": [900, 0, 0],
        "sun_sensor.scale": 1.02,
    }
    settings |= {"torquers.duty": 0.7, "torquers.rise_s": 0.02, "wheels.torque_scale": 0.8}
    run = trace("nadir", settings | {"duration_s": 400, "tachometers.bias_rpm": 20}, every=5)
    assert not alarms(run)
    assert run["true.pointing_error_deg"][300:].max() < 0.02


@pytest.mark.parametrize(
    "normals",
    [
        CUBE,
        [
            [1, 1, 1],
            [-1, 1, 1],
            [1, -1, 1],
            [-1, -1, 1],
            [1, 1, -1],
            [-1, 1, -1],
            [1, -1, -1],
            [-1, -1, -1],
        ],
    ],
)
def test_photodiodes_find_the_sun_from_any_side(normals):
    tumble = {"fsw.mode": "standby", "initial.rate_b_deg_s": [2, 3, -1], "duration_s": 600}
    tumble |= {"sun_sensor.enabled": False, "star_tracker.enabled": False}
    tumble["fsw.estimator.uncertainty_scale"] = 0
    run = trace("nadir", tumble | {"photodiodes": {"normals_b": normals}}, every=5)
    assert np.isfinite(run["fsw.photodiodes_nis"]).mean() > 0.95
    assert np.nanmax(run["true.knowledge_error_deg"][50:]) < 0.2


def test_photodiodes_with_albedo_and_wrong_gains_find_the_attitude():
    settings = {
        "photodiodes": DIODES | {"gain": [1.01, 0.99, 1, 1.01, 0.99, 1]},
        "fsw.model.photodiodes.gain": 1,
    }
    run = trace(
        "nadir", settings | {"sun_sensor.enabled": False, "star_tracker.enabled": False}, every=50
    )
    assert run["true.knowledge_error_deg"][60:].max() < 2
    assert not alarms(run)


def test_a_dead_photodiode_is_set_aside():
    fault = {"at_s": 50, "device": "photodiode", "number": 6, "kind": "dead"}
    run = trace("nadir", {"photodiodes": DIODES, "faults": [fault], "duration_s": 300}, every=50)
    assert "photodiodes: number 6 is set aside" in events(run, "sensor_failed")[0]["text"]


@pytest.mark.parametrize(
    "faults",
    [
        [],
        [{"at_s": 100, "device": "gnss", "kind": "dead"}],
        [{"at_s": 100, "device": "gnss", "kind": "biased"}],
    ],
)
def test_a_gnss_receiver_mends_a_wrong_onboard_orbit(faults):
    wrong = {"fsw.model.orbit.true_anomaly_deg": 1, "fsw.model.orbit.node_deg": 40.2}
    receiver = {"noise_m": 10, "noise_m_s": 0.1, "rate_hz": 1, "latency_s": 0.5}
    run = trace("nadir", wrong | {"gnss": receiver, "faults": faults, "duration_s": 400}, every=5)
    assert run["true.pointing_error_deg"][200:].max() < 0.02
    assert len(alarms(run)) == len(faults)


def test_one_of_several_units_is_reached_by_its_index_and_all_by_none():
    settings = {"gyro": [{}, {}], "gyro.range_deg_s": 9, "fsw.model.gyro[1].noise_deg_sqrt_h": 2}
    believed = load_scenario("nadir", settings).flight_vehicle().gyro
    assert [(each.range_deg_s, each.noise_deg_sqrt_h) for each in believed] == [(9, 0), (9, 2)]
    with pytest.raises(
        hil.BadInput, match=r"gyro\[1\].nois: unknown key; did you mean gyro\[1\].noise"
    ):
        load_scenario("nadir", {"gyro": [{}, {"nois": 1}]})
    with pytest.raises(hil.BadInput, match="give the number of the gyro"):
        load_scenario("nadir", {"gyro": [{}, {}], "faults": [{"device": "gyro", "kind": "dead"}]})


@pytest.mark.parametrize("dead", [[], [1], [2]])
def test_two_trackers_see_the_mission_through_with_the_sun_in_one(dead):
    faults = load_scenario("mission").resolved()["faults"]
    faults += [{"at_s": 1700, "device": "star_tracker", "number": n, "kind": "dead"} for n in dead]
    run = trace(
        "two-trackers", {"orbit.node_deg": 40 if dead else 270, "faults": faults}, every=500
    )
    assert run["mode"][-1] == "nadir"
    assert run.summary["status"] == "passed" or dead == [1]  # The Sun then blinds the other.
