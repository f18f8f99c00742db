import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation

from hil.bench.trace import trace
from tests.rig import ORBIT, WHEELS, closed_loop, length, rotation

SENSORS = {"gyro": {}, "star_tracker": {}}
CLUSTERS = [
    pytest.param({"wheels": WHEELS}, id="wheels"),
    pytest.param({"cmg": {"rotor_inertia_kg_m2": 0.003}}, id="pyramid"),
    pytest.param(
        {"cmg": {"rotor_inertia_kg_m2": 0.003, "layout": "box90", "gimbal_deg": [45, -45] * 2}},
        id="box90",
    ),
]


def pointing(mode, duration_s, target_deg=(0, 0, 0), **tables):
    flight = {"mode": mode, "pointing": {"target_deg": list(target_deg)}}
    return closed_loop(duration_s=duration_s, fsw=flight, **SENSORS, **tables)


@pytest.mark.parametrize("cluster", CLUSTERS)
def test_slews_arrive_within_the_rate_limit_and_do_not_overshoot(cluster):
    for goal in Rotation.random(4, rng=0):
        run = pointing("inertial", 400, goal.as_euler("ZYX", degrees=True)[::-1], **cluster)
        to_go_deg = np.degrees((rotation(run["true.q_nb"]).inv() * goal).magnitude())
        assert to_go_deg[-1] < 0.001
        assert (to_go_deg - np.minimum.accumulate(to_go_deg)).max() < 0.1
        assert run["true.rate_deg_s"].max() < 1.02


def test_a_request_for_181_degrees_turns_179():
    run = pointing("inertial", 260, (0, 0, 181), wheels=WHEELS)
    assert np.degrees(run["true.rate_b_rad_s.z"].sum() * 0.1) == pytest.approx(-179, abs=0.01)


@pytest.mark.parametrize("cluster", CLUSTERS)
def test_nadir_puts_z_down_and_x_forward(cluster):
    run = pointing("nadir", 400, orbit=ORBIT, **cluster)
    x, _, z = rotation(run["true.q_nb"][-1]).as_matrix().T
    position, velocity = run["true.position_n_m"][-1], run["true.velocity_n_m_s"][-1]
    assert length(z + position / length(position)) < 1e-4
    assert x @ velocity / length(velocity) > 0.999


@pytest.mark.parametrize("cluster", CLUSTERS)
def test_sun_pointing_puts_the_chosen_axis_on_the_sun(cluster):
    assert length(pointing("sun", 300, **cluster)["true.sun_b"][-1] - [0, 0, -1]) < 1e-4


def test_the_rate_loop_follows_its_transfer_function():
    run = closed_loop(
        duration_s=60,
        rate_hz=100,
        wheels=WHEELS,
        gyro={},
        initial={"rate_b_deg_s": [0.1, 0, 0]},
        fsw={"mode": "rate_damping", "rate": {"kp_per_s": 0.2, "ki_per_s2": 0.02}},
    )
    _, expected = signal.impulse(([0.1, 0], [1, 0.2, 0.02]), T=run["t_s"])
    np.testing.assert_allclose(np.degrees(run["true.rate_b_rad_s.x"]), expected, atol=2e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_long_saturation_does_not_wind_the_integrator_up(sign):
    run = closed_loop(
        duration_s=400,
        body={"inertia_kg_m2": [20, 20, 20]},
        wheels=WHEELS | {"max_torque_nm": 0.005},
        gyro={},
        initial={"rate_b_deg_s": [4 * sign, 0, 0]},
        fsw={"mode": "rate_damping"},
    )
    assert np.abs(run["command.wheel_torque_nm.1"][:2500]) == pytest.approx(0.005)
    assert (sign * np.degrees(run["true.rate_b_rad_s.x"])).min() > -0.005
    assert run["true.rate_deg_s"][-1] < 1e-4


def test_no_command_outlives_its_mode():
    orders = [{"at_s": 5, "mode": "standby"}]
    run = trace("nadir", {"duration_s": 6, "telecommands": orders})
    for command in ("command.wheel_torque_nm", "command.dipole_am2"):
        assert run[command][49].all()
        assert not run[command][50:].any()
