"""Navigation receivers, held against gravity and against each other."""

import pytest

from hil.bench.trace import trace
from hil.jobs.verification.failures import alarms
from tests.hil.formats.scenario.test_loading import TLE
from tests.rig import events

RECEIVER = {"noise_m": 10, "noise_m_s": 0.1, "rate_hz": 1}
WRONG_ORBIT = {"fsw.model.orbit.true_anomaly_deg": 1, "fsw.model.orbit.semi_major_axis_km": 7010}


def fly(count, fault=None, **settings):
    faults = [{"device": "gnss", "number": 1} | fault] if fault else []
    common = {"gnss": [RECEIVER] * count, "faults": faults, "duration_s": 300, "requirements": []}
    return trace("nadir", common | settings, every=5)


def error_deg(run, from_s):
    return run["true.pointing_error_deg"][run["t_s"] >= from_s].max()


@pytest.mark.parametrize("orbit", [{}, WRONG_ORBIT], ids=["right", "wrong"])
@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "biased"},
        {"kind": "noisy"},
        {"kind": "stuck_axis"},
        {"kind": "stuck", "at_s": 160},
        {"kind": "biased", "at_s": 160, "size_km": 20},
        {"kind": "stuck_axis", "at_s": 160},
        {"kind": "stuck_axis", "at_s": 160, "axis_b": [0, 0, 1]},
    ],
    ids=str,
)
def test_a_spare_takes_over_early(fault, orbit):
    run = fly(2, fault, **orbit)
    [alarm] = alarms(run)
    assert alarm["text"].startswith("gnss 1 set aside")
    assert alarm["t_s"] - fault.get("at_s", 0) < 20
    assert error_deg(run, 150) < 0.1


@pytest.mark.parametrize("kind", ["biased", "stuck_axis"])
@pytest.mark.parametrize("at_s", [0, 60])
def test_a_lone_receiver_that_defies_gravity_stays_out(kind, at_s):
    run = fly(1, {"kind": kind, "at_s": at_s}, duration_s=3000)
    assert (len(alarms(run)), events(run, "sensor_back")) == (1, [])
    assert error_deg(run, 150) < 0.1


@pytest.mark.parametrize(("count", "orbit"), [(2, {}), (3, WRONG_ORBIT)])
def test_a_bias_too_small_for_gravity_to_show_is_outvoted(count, orbit):
    run = fly(count, {"kind": "biased", "size_km": 40}, duration_s=1500, **orbit)
    [alarm] = alarms(run)
    assert alarm["text"].startswith("gnss 1 set aside: it is 0.3")
    assert error_deg(run, 150) < 0.05


def test_two_that_differ_with_no_witness_are_reported_and_neither_is_blamed():
    run = fly(2, {"kind": "biased", "size_km": 40, "number": 2}, **WRONG_ORBIT)
    assert not events(run, "sensor_failed")
    assert ["gnss 2" in event["text"] for event in events(run, "device_doubted")].count(True) == 1


@pytest.mark.parametrize(
    "settings",
    [
        WRONG_ORBIT | {"gnss[0].latency_s": 1, "fsw.model.gnss.latency_s": 0},
        WRONG_ORBIT | {"gnss[0].rate_hz": 0.01, "gnss[1].rate_hz": 10, "gnss[1].latency_s": 0.95},
        {"gnss.noise_m": 1000, "gnss.noise_m_s": 2, "gnss.bias_n_m": [3e5, 0, 0]},
        {"orbit.inclination_deg": 0, "orbit.semi_major_axis_km": 6600},
        {"orbit.eccentricity": 0.7, "orbit.semi_major_axis_km": 24000},
        {"orbit.tle": TLE, "epoch": "2019-12-10T00:00:00Z"},
        {"faults": [{"device": "gnss", "number": 1, "kind": "spikes", "share": 0.01}]},
    ],
    ids=["late", "slow", "coarse", "equatorial", "eccentric", "tle", "spikes"],
)
def test_healthy_receivers_raise_no_alarm(settings):
    run = fly(2, duration_s=3000, **settings)
    assert [event for event in run.events if "gnss" in event["text"]] == events(run, "fault")
