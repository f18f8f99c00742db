import numpy as np
import pytest

from hil.base.errors import BadInput
from tests.rig import BODY, ORBIT, WHEELS, OpenLoop, rotation, scenario

HEAVY = BODY | {"mass_kg": 60}
PANELS = {
    "hinges_b_m": [[0.1, 0.4, 0], [0, -0.4, 0.1]],
    "axes_b": [[1, 0, 0], [1, 0, 1]],
    "outward_b": [[0, 1, 0], [0, -1, 0]],
    "mass_kg": [4, 3],
    "length_m": 1.5,
    "width_m": 0.8,
    "frequency_hz": [0.3, 0.2],
}


def tumble(damping_ratio):
    return OpenLoop(
        duration_s=20,
        body=HEAVY,
        panels=PANELS | {"angle_deg": [30, -20], "damping_ratio": damping_ratio},
        wheels=WHEELS | {"speed_rpm": 300},
        initial={"rate_b_deg_s": [10, -20, 15]},
        integrator={"max_step_rad": 0.01},
    )


def test_undamped_panels_conserve_momentum_and_energy():
    run = tumble(0)
    momentum_n = rotation(run["true.q_nb"]).apply(run["true.momentum_b_nms"])
    assert np.ptp(run["true.panel_rad"], axis=0).min() > 0.5
    assert np.ptp(momentum_n, axis=0).max() < 1e-10
    assert np.ptp(run["true.energy_j"]) < 1e-9 * run["true.energy_j"][0]


def test_damping_only_ever_takes_energy():
    assert np.diff(tumble(0.02)["true.energy_j"]).max() < 0


def test_a_small_swing_has_the_predicted_frequency_and_decay():
    one = {key: value[:1] if isinstance(value, list) else value for key, value in PANELS.items()}
    tables = {"body": HEAVY, "panels": one | {"angle_deg": 0.01, "damping_ratio": 0.02}}
    run, [mode] = OpenLoop(duration_s=10, **tables), scenario(**tables).flexible_modes()
    ratio, turn = mode.damping_ratio, mode.frequency_rad_s * run.t_s
    root = np.sqrt(1 - ratio**2)
    expected = np.exp(-ratio * turn) * (np.cos(root * turn) + ratio / root * np.sin(root * turn))
    np.testing.assert_allclose(np.degrees(run["true.panel_rad.1"]) / 0.01, expected, atol=1e-3)


def test_stiff_panels_feel_gravity_as_the_rigid_body_does():
    tables = {
        "duration_s": 5,
        "body": HEAVY,
        "orbit": ORBIT,
        "initial": {"attitude_deg": [20, 30, 40]},
    }
    tables["environment"] = {"gravity_gradient": True}
    stiff = OpenLoop(panels=PANELS | {"frequency_hz": 5, "damping_ratio": 0.3}, **tables)
    rigid = OpenLoop(**tables)
    np.testing.assert_allclose(stiff["true.rate_b_rad_s"][-1], rigid["true.rate_b_rad_s"][-1], 1e-5)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"body": BODY}, "panels.mass_kg: needs a larger body.mass_kg"),
        ({"panels": PANELS | {"length_m": 9}}, "too little of body.inertia_kg_m2"),
        ({"panels": PANELS | {"outward_b": [[1, 1, 0]]}}, "outward_b: panel 1 is not normal"),
        ({"panels": PANELS | {"width_m": [1, 1, 1]}}, "width_m has 3 values"),
        ({"pendulum": {"mass_kg": 1, "length_m": 1, "pivot_b_m": [0, 0, 0]}}, "with .pendulum."),
    ],
)
def test_impossible_panels_are_refused_by_key(tables, words):
    with pytest.raises(BadInput, match=words):
        scenario(**{"body": HEAVY, "panels": PANELS} | tables)
