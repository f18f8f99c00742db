import numpy as np
import pytest

from hil.bench.scoring.measures import reversals
from hil.bench.trace import Trace, trace
from hil.jobs.analysis.rods import COARSE
from hil.jobs.verification.cmg_failure import LAYOUTS, STARTS, outcome
from hil.jobs.verification.planned_recovery import case
from hil.jobs.verification.predictive_dumping import shortest_time_s, slowest_and_waste
from tests.rig import events, length


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("start", [*STARTS, (0, 0, 0, 0), (90, 90, 90, 90), (180, -90, 0, 180)])
def test_planned_recovery_stops_the_body_from_singular_starts_too(layout, start):
    settled_s, count = outcome(Trace(case(layout, start)))
    assert (settled_s < 15, count <= 5) == (True, True)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("target_deg", [[40, 0, 0], [0, -40, 0], [0, 0, 90], [-30, 20, 60]])
def test_three_cmgs_slow_a_slew_that_they_cannot_fly_at_speed(layout, target_deg):
    changes = {
        "duration_s": 900,
        "star_tracker": {},
        "fsw.rate": {"kp_per_s": 1, "ki_per_s2": 0.1},
        "fsw.pointing": {"goal": "inertial", "max_rate_deg_s": 10, "max_acceleration_deg_s2": 5},
        "telecommands": [{"at_s": 400, "target_deg": target_deg}],
    }
    run = Trace(case(layout, [45, 45, 45, 45], changes))
    error_deg = run["true.pointing_error_deg"][4000:]
    assert error_deg[-1] < 0.01
    assert (error_deg - np.minimum.accumulate(error_deg)).max() < 0.5
    assert len(events(run, "cmg_planned")) == 1
    assert reversals(run["command.gimbal_rate_rad_s"]) == 0


@pytest.mark.parametrize("angle", [0, 45])
def test_predictive_dumping_nears_the_bound_and_then_rests(angle):
    settings = COARSE | {"torquers.rotation_x_deg": angle, "duration_s": 7000}
    cross, ours = (
        trace("dump", settings | {"fsw.dump.law": law}) for law in ("cross", "predictive")
    )
    time_s, power, chatter = slowest_and_waste(ours)
    assert 0.99 < time_s / shortest_time_s(ours) < 1.15
    assert time_s <= slowest_and_waste(cross)[0]
    assert (power < 100, chatter) == (True, 0)


def test_predictive_dumping_with_noisy_sensors_holds_nadir_and_spends_little_once_low():
    run = trace("nadir", {"fsw.dump.law": "predictive", "fsw.fdir.probe_rods": False})
    assert run.summary["status"] == "passed"
    assert length(run["true.wheel_momentum_b_nms"])[-1] < 0.1
    assert np.sqrt(np.mean(run["true.dipole_am2"][30_000:] ** 2)) < 3
