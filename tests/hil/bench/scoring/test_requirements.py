import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hil.bench.trace import trace


def judged(*requirements, **overrides):
    run = trace("nadir", {"duration_s": 80, "requirements": list(requirements), **overrides})
    return run, run.summary["requirements"]


def test_statistics_match_numpy_over_the_window():
    oracles = {
        "max": np.max,
        "min": np.min,
        "mean": np.mean,
        "rms": lambda values: np.sqrt(np.mean(values**2)),
        "final": lambda values: values[-1],
    }
    common = {"signal": "true.rate_b_rad_s", "below": 1, "from_s": 10, "until_s": 30}
    run, verdicts = judged(*({"statistic": name, **common} for name in oracles))
    speeds = np.linalg.norm(run["true.rate_b_rad_s"][100:301], axis=1)
    for verdict, oracle in zip(verdicts, oracles.values(), strict=True):
        assert verdict["measured"] == pytest.approx(oracle(speeds), rel=1e-12)


def test_a_mode_counts_only_once_it_has_settled():
    run, [verdict] = judged(
        {"signal": "t_s", "mode": "nadir", "settle_s": 5, "statistic": "min", "above": 0}
    )
    entered_s = run["t_s"][run["mode"] == "nadir"][0]
    assert verdict["measured"] == pytest.approx(entered_s + 5, abs=0.11)


@pytest.mark.parametrize(
    ("extra", "status", "outcome"),
    [
        ({"below": 90}, "pass", "passed"),
        ({"below": 0.1}, "fail", "failed"),
        ({"below": 90, "mode": "sun"}, "fail", "failed"),
        ({"below": 0.1, "from_s": 500}, "not reached", "passed"),
    ],
)
def test_verdicts_set_the_outcome(extra, status, outcome):
    run, [verdict] = judged({"signal": "true.pointing_error_deg", **extra})
    assert (verdict["status"], run.summary["status"]) == (status, outcome)


def test_errors_match_scipy():
    run, _ = judged()
    true, believed = (
        Rotation.from_quat(run[name], scalar_first=True) for name in ("true.q_nb", "fsw.q_nb")
    )
    knowledge_deg = (believed.inv() * true).as_rotvec(degrees=True)
    np.testing.assert_allclose(run["true.knowledge_error_b_deg"], knowledge_deg, atol=1e-10)
    start_deg = np.degrees(Rotation.from_euler("ZYX", [4, -2, 3], degrees=True).magnitude())
    assert run["true.pointing_error_deg"][0] == pytest.approx(start_deg)


def test_a_wrong_onboard_orbit_shows_as_pointing_error():
    run, _ = judged(**{"fsw.model.orbit.true_anomaly_deg": 0.3})
    assert run["true.pointing_error_deg"][-1] == pytest.approx(0.3, abs=0.03)
