import pytest

from hil.bench.trace import trace
from hil.jobs.verification.failures import alarms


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
    name, learnt = fault["device"], fault["kind"] == "biased" and fault["at_s"] == 0
    assert all(alarm["text"].lower().startswith(name) for alarm in alarms(run))
    assert alarms(run) or learnt
    assert (run["mode"][-1], run["true.pointing_error_deg"][-1] < 0.1) == ("nadir", True), (
        run.events
    )
