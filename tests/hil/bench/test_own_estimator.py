import numpy as np
import pytest
from numpy.testing import assert_allclose

import hil
from hil.bench.trace import trace
from tests.rig import rotation

ESTIMATOR = """
from scipy.spatial.transform import Rotation

class Askew:
    q = None
    def step(self, s):
        if s["sensor.star_tracker_valid"]:
            seen = Rotation.from_quat(s["sensor.q_nb"], scalar_first=True)
            askew = seen * Rotation.from_rotvec([1, 0, 0], degrees=True)
            self.q = askew.as_quat(scalar_first=True)
        radius_m = sum(s["position_n_m"] ** 2) ** 0.5
        out = {"rate_b_rad_s": s["sensor.rate_b_rad_s"], "fsw.radius_m": radius_m}
        return out if self.q is None or s["t_s"] < 1 else out | {"q_nb": self.q}
"""
LAW = """
class Watch:
    def step(self, s):
        return {"fsw.goal_q": s["goal_q_nb"], "fsw.place_m": s["position_n_m"]}
"""


def own(folder):
    (folder / "own.py").write_text(ESTIMATOR + LAW)
    return {"fsw.own_estimator": {"class": f"{folder}/own.py:Askew", "signals": {"radius_m": 1}}}


def test_the_laws_steer_by_its_estimate_and_no_device_is_blamed_for_its_error(tmp_path):
    law = {"class": f"{tmp_path}/own.py:Watch", "signals": {"goal_q": 4, "place_m": 3}}
    run = trace("nadir", own(tmp_path) | {"duration_s": 150, "fsw.law": law}, every=5)
    assert list(run["mode"][[0, -1]]) == ["acquisition", "nadir"]
    assert_allclose(run["true.knowledge_error_deg"][-20:], 1, atol=0.1)
    assert_allclose(run["true.pointing_error_deg"][-20:], 1, atol=0.1)
    assert not run["fsw.devices_out"].any()
    assert_allclose(run["fsw.radius_m"], np.linalg.norm(run["true.position_n_m"], axis=1))

    place_m = run["true.position_n_m"][-1]
    assert_allclose(run["fsw.place_m"][-1], place_m)
    down_n = rotation(run["fsw.goal_q"][-1]).apply([0, 0, 1])
    assert_allclose(down_n, -place_m / np.linalg.norm(place_m), atol=1e-9)


def test_it_replays_only_when_trusted(tmp_path):
    run = hil.run("nadir", own(tmp_path) | {"duration_s": 5}, out=tmp_path / "run", report=False)
    with pytest.raises(hil.BadInput, match="--trust-code"):
        hil.replay(run.folder)
    assert hil.replay(run.folder, trust_code=True).passed
