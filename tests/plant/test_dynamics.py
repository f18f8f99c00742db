import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from tests.rig import BODY, WHEELS, OpenLoop, length, rotation

INERTIA = np.array(BODY["inertia_kg_m2"])
TUMBLE = {"rate_b_deg_s": [3, -2, 4]}
SKEW = np.radians(54.7)
FACES = np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])
GIMBAL_AXES = FACES * np.sin(SKEW) + [0, 0, np.cos(SKEW)]
ZERO_SPIN_AXES = np.cross([0, 0, 1], FACES)


def stir(t_s, commands):
    for values, size in ((commands.wheel_torque_nm, 0.02), (commands.gimbal_rate_rad_s, 0.5)):
        values[:] = size * np.cos(0.1 * t_s * np.arange(1, len(values) + 1))


def inertial_momentum(run):
    """Summed part by part from rates and angles, not read from the plant's momentum state."""
    rate = run["true.rate_b_rad_s"]
    total = rate @ INERTIA + 0.01 * run["true.wheel_speed_rad_s"]
    for n, (g, s0) in enumerate(zip(GIMBAL_AXES, ZERO_SPIN_AXES, strict=True), start=1):
        angle = run[f"true.gimbal_rad.{n}"][:, None]
        s = s0 * np.cos(angle) + np.cross(g, s0) * np.sin(angle)
        t = np.cross(g, s)
        total += 0.001 * s * (np.vecdot(rate, s) + run[f"true.rotor_speed_rad_s.{n}"])[:, None]
        total += 0.0005 * g * (rate @ g + run[f"true.gimbal_rate_rad_s.{n}"])[:, None]
        total += 0.0005 * t * np.vecdot(rate, t)[:, None]
    return rotation(run["true.q_nb"]).apply(total)


@pytest.mark.parametrize("kind", [None, "rotor_stop", "gimbal_stuck", "gimbal_free"])
def test_momentum_drifts_less_than_1e_9_in_1000_s_with_wheels_and_gimbals_moving(kind):
    faults = [{"at_s": 20, "device": "cmg", "number": 2, "kind": kind}] if kind else []
    wheels = WHEELS | {"dry_friction_nm": 1e-3}
    run = OpenLoop(stir, duration_s=1000, initial=TUMBLE, wheels=wheels, cmg={}, faults=faults)
    momentum = inertial_momentum(run)
    assert np.ptp(run["true.gimbal_rad.1"]) > 5
    assert length(momentum - momentum[0]).max() < 1e-9 * length(momentum[0])


def test_wheels_follow_eulers_equations():
    torque = np.array([0.01, -0.02, 0.005])

    def euler(_, state):
        rate, speed = state[:3], state[3:]
        gyroscopic = np.cross(rate, INERTIA @ rate + 0.01 * speed)
        acceleration = np.linalg.solve(INERTIA - 0.01 * np.eye(3), -gyroscopic - torque)
        return [*acceleration, *(torque / 0.01 - acceleration)]

    start = [*np.radians(TUMBLE["rate_b_deg_s"]), 0, 0, 0]
    expected = solve_ivp(euler, (0, 100), start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    run = OpenLoop(
        lambda _, commands: np.copyto(commands.wheel_torque_nm, torque),
        duration_s=100,
        initial=TUMBLE,
        wheels=WHEELS,
    )
    assert_allclose(run["true.rate_b_rad_s"][-1], expected[:3], atol=1e-8)
    assert_allclose(run["true.wheel_speed_rad_s"][-1], expected[3:], rtol=1e-8)


@pytest.mark.parametrize("drag", [0.0, 1e-3])
def test_a_cluster_with_no_motors_keeps_its_energy_or_loses_it_to_drag(drag):
    faults = [
        {"device": "cmg", "number": number, "kind": kind}
        for number in (1, 2, 3, 4)
        for kind in ("rotor_stop", "gimbal_free")
    ]
    cmg = {"rotor_speed_rad_s": 20, "rotor_drag_nm_s": 0, "gimbal_drag_nm_s": drag}
    run = OpenLoop(duration_s=60, initial=TUMBLE, cmg=cmg, faults=faults)
    energy = run["true.energy_j"]
    assert np.ptp(run["true.gimbal_rad.1"]) > 1
    if drag:
        assert np.diff(energy).max() < 0
    else:
        assert np.ptp(energy) < 1e-8 * energy[0]


def test_a_gimbal_follows_its_lag_up_to_its_rate_limit():
    run = OpenLoop(lambda _, commands: commands.gimbal_rate_rad_s.fill(9), rate_hz=200, cmg={})
    assert_allclose(run["true.gimbal_rate_rad_s.3"], 1 - np.exp(-run.t_s / 0.05), atol=1e-6)


def test_a_stopped_rotor_runs_down_and_a_stuck_gimbal_stays():
    faults = [{"device": "cmg", "number": 4, "kind": k} for k in ("rotor_stop", "gimbal_stuck")]
    run = OpenLoop(stir, duration_s=100, cmg={}, faults=faults)
    assert_allclose(run["true.rotor_speed_rad_s.4"], 600 * np.exp(-run.t_s / 1000), rtol=1e-3)
    assert not run["true.gimbal_rad.4"].any()


def test_a_wheel_saturates_at_its_torque_and_then_at_its_speed():
    def push(_, commands):
        commands.wheel_torque_nm[0] = 5
        commands.wheel_holds_speed[1], commands.wheel_speed_rad_s[1] = 1, -30

    run = OpenLoop(push, duration_s=30, wheels=WHEELS | {"max_speed_rpm": 1200})
    assert run["true.wheel_speed_rad_s.1"][10] == pytest.approx(10, rel=1e-3)
    assert run["true.wheel_speed_rad_s"][-1, :2] == pytest.approx([40 * np.pi, -30], rel=1e-4)


def test_a_coasting_wheel_slows_by_its_friction():
    wheels = WHEELS | {"speed_rpm": 3000, "viscous_friction_nm_s": 1e-5, "dry_friction_nm": 1e-3}
    run = OpenLoop(duration_s=100, body={"inertia_kg_m2": [1e6] * 3}, wheels=wheels)
    expected = (100 * np.pi + 100) * np.exp(-1e-3 * run.t_s) - 100
    assert_allclose(run["true.wheel_speed_rad_s.1"], expected, rtol=1e-5)
