"""Each mode reaches its end, or says why it does not."""

import numpy as np
import pytest

from hil.jobs.verification.failures import alarms
from tests.rig import ORBIT, closed_loop, events

ONE_U = {"body": {"inertia_kg_m2": [0.002, 0.0021, 0.0022]}, "torquers": {"max_dipole_am2": 0.1}}
SIX_U = {
    "body": {"inertia_kg_m2": [0.08, 0.1, 0.05]},
    "wheels": {"inertia_kg_m2": 5e-5, "max_torque_nm": 0.002},
}


def spin(deg_s, duration_s, **tables):
    return closed_loop(
        every=10,
        duration_s=duration_s,
        rate_hz=1,
        orbit=ORBIT,
        magnetometer={"noise_nt": 200},
        initial={"rate_b_deg_s": [0, 0, deg_s]},
        fsw={"mode": "detumble"},
        **ONE_U | tables,
    )


@pytest.mark.parametrize("sensors", [{}, {"gyro": {}}], ids=["field alone", "with a gyro"])
@pytest.mark.parametrize("deg_s", [40, 120])
def test_b_dot_allows_for_its_lag(deg_s, sensors):
    run = spin(deg_s, 9000, **sensors)
    assert run["true.rate_deg_s"].max() < 1.01 * deg_s
    assert run["true.rate_deg_s"][-1] < 1
    assert not alarms(run) and not events(run, "tumble_too_fast")


@pytest.mark.parametrize("sensors", [{}, {"gyro": {}}], ids=["field alone", "with a gyro"])
def test_beyond_what_it_can_follow_b_dot_stops_the_rods_and_says_so(sensors):
    run = spin(165, 300, **sensors)
    assert "the rods are stopped" in events(run, "tumble_too_fast")[0]["text"]
    assert not run["command.dipole_am2"][3:].any()


SMALL_WHEELS = {
    "body": {"inertia_kg_m2": [3, 3.5, 2]},
    "wheels": {"inertia_kg_m2": 1.6e-5, "max_torque_nm": 0.0005},
    "torquers": {"max_dipole_am2": 10},
    "initial": {"rate_b_deg_s": [0.5, 1, 0.5]},
    "magnetometer": {"noise_nt": 100},
    "gyro": {},
}


@pytest.mark.parametrize("mode", ["detumble", "rate_damping"])
def test_wheels_are_given_only_what_they_can_hold(mode):
    run = closed_loop(
        every=20, duration_s=9000, rate_hz=2, orbit=ORBIT, fsw={"mode": mode}, **SMALL_WHEELS
    )
    fell_back = any("the wheels are full" in event["text"] for event in events(run, "mode"))
    assert fell_back == (mode == "rate_damping")
    assert (run["mode"][-1], run["true.rate_deg_s"][-1] < 0.01) == ("rate_damping", True)


@pytest.mark.parametrize("mode", ["safe", "sun"])
@pytest.mark.parametrize("attitude_deg", [[0, 90, 0], [100, 20, -40], [-30, -10, 170]])
def test_the_sun_is_searched_for_and_faced_with_no_full_attitude(mode, attitude_deg):
    run = closed_loop(
        every=20,
        duration_s=2000,
        rate_hz=2,
        gyro={"noise_deg_sqrt_h": 0.5, "bias_sigma_deg_h": 100},
        sun_sensor={"noise_deg": 0.5, "half_cone_deg": 50},
        initial={"attitude_deg": attitude_deg},
        fsw={"mode": mode},
        **SIX_U,
    )
    assert (run["mode"][-1], run["fsw.attitude_known"][-1]) == (mode, 0)
    assert -run["true.sun_b.z"][-1] > np.cos(np.radians(3))


def test_a_wait_that_does_not_end_gives_its_reason_less_and_less_often():
    run = closed_loop(
        every=99, duration_s=5000, rate_hz=1, gyro={}, fsw={"mode": "inertial"}, **SIX_U
    )
    waits = events(run, "waiting")
    assert [event["t_s"] for event in waits] == [900, 3600]
    assert "in acquisition for 900 s: no sensor has fixed the attitude" in waits[0]["text"]


@pytest.mark.parametrize("rate_hz", [0.2, 1, 20])
def test_default_gains_settle_at_any_loop_rate(rate_hz):
    run = closed_loop(
        every=5,
        duration_s=900,
        rate_hz=rate_hz,
        gyro={},
        star_tracker={},
        initial={"attitude_deg": [10, -5, 3]},
        fsw={"mode": "inertial", "inertia_factor": 1.2},
        **SIX_U,
    )
    assert run["true.pointing_error_deg"][-1] < 0.01
