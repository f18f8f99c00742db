import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.models import earth
from tests.rig import OpenLoop, length

BOX = {"area_m2": [2, 3, 4], "centre_b_m": [0, 0, 0.1], "reflectance": 0.5}


def test_gravity_gradient_librates_in_pitch_at_the_textbook_frequency():
    motion = np.sqrt(earth.GRAVITY_M3_S2 / 7e6**3)
    run = OpenLoop(
        duration_s=5000,
        rate_hz=1,
        body={"inertia_kg_m2": [20, 25, 10]},
        orbit={"j2": False},
        environment={"gravity_gradient": True},
        initial={
            "frame": "nadir",
            "attitude_deg": [0, 0.1, 0],
            "rate_b_deg_s": [0, -np.degrees(motion), 0],
        },
    )
    frequency = motion * np.sqrt(3 * (20 - 10) / 25)
    expected = -np.radians(0.1) * frequency * np.sin(frequency * run.t_s)
    assert_allclose(run["true.rate_b_rad_s.y"] + motion, expected, atol=1e-4 * expected.max())


def test_drag_at_400_km():
    radius_m = earth.RADIUS_M + 400e3
    run = OpenLoop(
        orbit={"semi_major_axis_km": radius_m / 1e3, "j2": False},
        initial={"frame": "nadir"},
        environment={"drag": True},
        surface=BOX,
    )
    airspeed = np.sqrt(earth.GRAVITY_M3_S2 / radius_m) - earth.SPIN_RAD_S * radius_m
    force_n = 0.5 * 3.725e-12 * airspeed**2 * 2.2 * 2
    assert_allclose(run["true.external_torque_b_nm"][0], [0, -0.1 * force_n, 0], atol=1e-12)


@pytest.mark.parametrize(("anomaly_deg", "lit"), [(0, 1), (180, 0)])
def test_sunlight_pushes_except_in_eclipse(anomaly_deg, lit):
    run = OpenLoop(
        epoch="2026-03-20T14:46:00Z",  # At the equinox the Sun is on +x.
        orbit={"true_anomaly_deg": anomaly_deg},
        environment={"solar_pressure": True},
        surface=BOX,
    )
    expected = [0, -0.1 * 4.56e-6 * 1.5 * 2 * lit, 0]
    assert_allclose(run["true.external_torque_b_nm"][0], expected, atol=2e-9)


def test_rods_saturate_in_their_own_axes_and_add_to_the_residual_dipole():
    run = OpenLoop(
        lambda _, commands: np.copyto(commands.dipole_am2, [0, 50, 0]),
        body={"inertia_kg_m2": [1e9] * 3},
        uniform_field={"field_n_t": [3e-5, 0, 0]},
        torquers={"max_dipole_am2": 10, "rotation_x_deg": 90},
        environment={"residual_dipole_b_am2": [0, 2, 0]},
    )
    assert_allclose(run["true.momentum_b_nms"][-1], np.cross([0, 2, 10], [3e-5, 0, 0]), atol=1e-12)


def test_every_torque_is_off_unless_asked_for():
    assert not length(OpenLoop(orbit={}, surface=BOX)["true.external_torque_b_nm"]).any()
