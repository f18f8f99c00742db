"""The errors of real devices, each against its closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from fsw.models.algebra import vector
from fsw.models.earth import RADIUS_M
from fsw.models.sun import earthshine
from tests.rig import ORBIT, WHEELS, OpenLoop, closed_loop, length, rotation

FIELD = {"uniform_field": {"field_n_t": [2e-5, 0, -3e-5]}}
SPIN = {"body": {"inertia_kg_m2": [1, 1, 1]}, "initial": {"rate_b_deg_s": [20, -10, 30]}}
CUBE = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]
TURN = Rotation.from_euler("xyz", [1, -2, 3], degrees=True)


def test_misalignment_turns_every_reading():
    tables = {
        name: {"misalignment_deg": [1, -2, 3]}
        for name in ("magnetometer", "gyro", "sun_sensor", "star_tracker")
    }
    run = OpenLoop(**FIELD, **SPIN, **tables)
    for name in ("field_b_t", "rate_b_rad_s", "sun_b"):
        assert_allclose(run[f"sensor.{name}"], TURN.inv().apply(run[f"true.{name}"]), atol=1e-15)
    assert (rotation(run["true.q_nb"]) * TURN).approx_equal(rotation(run["sensor.q_nb"])).all()


def test_scale_and_counts_act_on_a_mounted_sensors_own_axes():
    gyro = {"mounting_deg": [1, -2, 3], "scale": [1.1, 1, 1], "resolution_deg_s": 0.25}
    run = OpenLoop(**SPIN, gyro=gyro | {"bias_b_deg_h": [0, 3600, 0]})
    own = TURN.inv().apply([20, -10, 30]) * [1.1, 1, 1] + TURN.inv().apply([0, 1, 0])
    assert_allclose(np.degrees(run["sensor.rate_b_rad_s"][-1]), TURN.apply(np.round(own * 4) / 4))


@pytest.mark.parametrize("latency_s", [0.03, 0.2, 0.25])
def test_a_late_sample_is_the_truth_of_its_time(latency_s):
    late = {"latency_s": latency_s}
    common = SPIN | {"orbit": ORBIT, "wheels": WHEELS | {"inertia_kg_m2": 1e-6}, "duration_s": 2}
    tables = dict.fromkeys(("sun_sensor", "star_tracker", "gnss", "tachometers"), late)

    def command(_, commands):
        commands.wheel_torque_nm.fill(1e-6)

    run, fine = OpenLoop(command, **common, **tables), OpenLoop(command, **common, rate_hz=100)
    then = 200 - round(100 * latency_s)
    for name, within in (
        ("q_nb", 1e-6),
        ("sun_b", 1e-6),
        ("position_n_m", 0.01),
        ("wheel_speed_rad_s", 1e-6),
    ):
        assert_allclose(run[f"sensor.{name}"][-1], fine[f"true.{name}"][then], atol=within)
    assert run["sensor.gnss_valid"].argmax() == int(10 * latency_s + 1e-6)


def test_each_unit_has_its_own_rate_and_noise_and_leaves_the_first_alone():
    gyro = {"noise_deg_sqrt_h": 1}
    one = OpenLoop(duration_s=100, gyro=gyro)
    three = OpenLoop(duration_s=100, gyro=[gyro, gyro, gyro | {"rate_hz": 2}])
    first, second = three["sensor.rate_b_rad_s.x"], three["sensor.gyro_2_rate_b_rad_s.x"]
    assert_array_equal(first, one["sensor.rate_b_rad_s.x"])
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1
    assert three["sensor.gyro_3_valid"][1:].sum() == 200


def pulsed(**rods):
    pickup = [[0, 100, 0], [0, 0, 0], [50, 0, 0]]
    return OpenLoop(
        lambda t_s, commands: commands.dipole_am2.__setitem__(0, 10 * (t_s < 0.45)),
        body={"inertia_kg_m2": [1e6] * 3},
        torquers={"max_dipole_am2": 10} | rods,
        magnetometer={"pickup_nt_per_am2": pickup},
        **FIELD,
    )


def felt_am2(run):
    return (run["sensor.field_b_t.z"] - run["true.field_b_t.z"]) / 50e-9


def test_a_rod_rises_with_its_time_constant():
    run = pulsed(rise_s=0.2)
    assert_allclose(felt_am2(run)[:6], 10 * (1 - np.exp(-run.t_s[:6] / 0.2)), atol=1e-9)
    impulse = 10 * (0.5 - 0.2 * (1 - np.exp(-2.5)))
    assert run["true.momentum_b_nms.y"][5] == pytest.approx(3e-5 * impulse)


def test_a_duty_cycle_leaves_the_magnetometer_a_quiet_moment():
    run = pulsed(duty=0.6)
    assert_allclose(felt_am2(run), 0, atol=1e-9)
    assert run["true.momentum_b_nms.y"][-1] == pytest.approx(3e-5 * 10 * 0.5 * 0.6)


def test_a_core_keeps_its_remanence():
    assert_allclose(pulsed(remanence=0.02)["true.dipole_am2.1"][[0, 3, -1]], [0, 10, 0.2])


@pytest.mark.parametrize(
    ("errors", "impulse_nms"),
    [
        ({"torque_scale": 0.9}, 0.009),
        ({"command_delay_s": 0.25}, 0.0075),
        ({"stiction_nm": 0.011}, 0),
        ({"stiction_nm": 0.009}, 0.01),
    ],
)
def test_a_wheel_gives_what_its_data_sheet_says(errors, impulse_nms):
    run = OpenLoop(lambda _, commands: commands.wheel_torque_nm.fill(0.01), wheels=WHEELS | errors)
    assert run["true.wheel_momentum_b_nms.x"][-1] == pytest.approx(impulse_nms, abs=2e-5)
    assert length(run["true.momentum_b_nms"]).max() < 1e-15


def test_photodiodes_follow_the_cosine_within_their_view():
    diodes = {"normals_b": CUBE, "half_cone_deg": 70, "gain": [1.1, 1, 1, 1, 1, 1], "bias": 0.01}
    run = OpenLoop(**SPIN, duration_s=20, photodiodes=diodes)
    cosines = run["true.sun_b"] @ np.transpose(CUBE)
    lit = cosines * (cosines > np.cos(np.radians(70)))
    assert_allclose(run["sensor.illumination"], lit * diodes["gain"] + 0.01, atol=1e-12)


@pytest.mark.parametrize("tilt_deg", [0, 40, 80, 110, 170])
def test_earthshine_agrees_with_a_sum_over_a_matt_globe(tilt_deg):
    ground = Rotation.random(400_000, rng=0).apply([0, 0, 1])
    position, sun = np.array([0, 0, RADIUS_M + 5e5]), np.array([0, 0.5, 0.75**0.5])
    normal = Rotation.from_euler("y", tilt_deg, degrees=True).apply([0, 0, -1])
    rays = position - RADIUS_M * ground
    units = rays / length(rays)[:, None]
    cosines = np.maximum([ground @ sun, (ground * units).sum(axis=1), -units @ normal], 0)
    summed = np.mean(cosines.prod(axis=0) / length(rays) ** 2) * 4 * RADIUS_M**2
    assert earthshine(*map(vector, (normal, sun, position))) == pytest.approx(summed, abs=0.02)


def test_spikes_strike_their_share_and_a_stuck_axis_leaves_the_others():
    faults = [
        {"device": "gyro", "number": 1, "kind": "spikes", "share": 0.1},
        {"device": "magnetometer", "kind": "stuck_axis", "axis_b": [0.1, -1, 0], "at_s": 1},
    ]
    run = closed_loop(**SPIN, **FIELD, duration_s=100, gyro={}, magnetometer={}, faults=faults)
    spikes_deg_s = np.degrees(length(run["sensor.rate_b_rad_s"] - run["true.rate_b_rad_s"]))
    assert set(spikes_deg_s.round(9)) == {0, 0.5}
    assert np.mean(spikes_deg_s > 0) == pytest.approx(0.1, abs=0.03)
    assert np.ptp(run["sensor.field_b_t.y"][10:]) == 0
    assert_array_equal(run["sensor.field_b_t"][:, ::2], run["true.field_b_t"][:, ::2])
