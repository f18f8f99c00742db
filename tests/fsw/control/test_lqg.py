import numpy as np
import pytest
from scipy.linalg import expm

from fsw.control.lqg import tilt_model
from hil import BadInput
from hil.bench.trace import trace
from hil.formats.scenario.loading import load_scenario
from tests.rig import rotation


def test_the_linear_model_follows_the_nonlinear_plant():
    settings = {"duration_s": 300, "fsw.mode": "standby", "environment.random_torque_nm": 0}
    settings |= {"initial.attitude_deg": [-0.1, 0, 0], "initial.rate_b_deg_s[1]": 0.002}
    run = trace("lqg", settings)
    a, _ = tilt_model(np.array([1989, 1876, 407]), 0.098988)
    yaw, roll, *_ = expm(a * run["t_s"][-1]) @ np.radians([-0.1, 0, 0, 0.002])
    x, y, _ = rotation(run["true.q_nb"][-1]).inv().apply([0, 0, 1])
    assert [y, -x] == pytest.approx([yaw, roll], abs=1e-6)


@pytest.mark.parametrize("law", ["lqr", "on_off"])
def test_it_rights_another_spacecraft_too(law):
    settings = {"body.inertia_kg_m2": [8, 9, 14], "uniform_field.field_n_t": [0, 0, 3e-5]}
    settings |= {"torquers": {"axes_b": np.eye(3), "max_dipole_am2": 5}, "duration_s": 1500}
    run = trace("lqg", settings | {"fsw.lqg.law": law, "environment.random_torque_nm": 0})
    assert run["true.pointing_error_deg"][-100:].max() < 0.02
    assert np.abs(run["command.dipole_am2"]).max() == 5


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fsw.lqg.enabled": False}, r"needs \[fsw.lqg\]"),
        ({"magnetometer.enabled": False}, r"fsw.lqg: needs"),
        ({"fsw.lqg.dipole_b": [0, 0, 1]}, "no torque"),
    ],
)
def test_a_design_that_cannot_work_is_refused(settings, words):
    with pytest.raises(BadInput, match=words):
        load_scenario("lqg", settings)
