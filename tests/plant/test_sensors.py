import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.rig import WHEELS, OpenLoop, rotation

FIELD = {"field_n_t": [2e-5, 0, -3e-5]}
NOISY = {
    "duration_s": 400,
    "uniform_field": FIELD,
    "magnetometer": {"noise_nt": 50},
    "gyro": {"noise_deg_sqrt_h": 0.6},
    "sun_sensor": {"noise_deg": 0.5},
    "star_tracker": {"noise_arcsec": 10, "twist_noise_arcsec": 70},
    "wheels": WHEELS,
    "cmg": {},
    "tachometers": {"noise_rpm": 2},
    "encoders": {"noise_deg": 0.1},
}


def test_noise_has_the_stated_size_and_no_two_streams_are_correlated():
    run = OpenLoop(**NOISY)

    def error(name):
        return run[f"sensor.{name}"] - run[f"true.{name}"]

    in_sigmas = np.hstack(
        [
            error("field_b_t") / 50e-9,
            np.degrees(error("rate_b_rad_s")) / (0.6 / 60 * np.sqrt(10)),
            np.degrees(error("sun_b"))[:, :1] / (0.5 * np.sqrt(1 - run["true.sun_b.x"][0] ** 2)),
            rotation(run["sensor.q_nb"]).as_rotvec(degrees=True) * 3600 / [10, 10, 70],
            np.hstack([error("wheel_speed_rad_s"), error("rotor_speed_rad_s")]) * 30 / np.pi / 2,
            np.degrees(error("gimbal_rad")) / 0.1,
        ]
    )
    assert_allclose(np.cov(in_sigmas.T), np.eye(in_sigmas.shape[1]), atol=0.09)


def test_adding_a_sensor_leaves_anothers_noise_alone():
    alone, among = OpenLoop(gyro=NOISY["gyro"]), OpenLoop(gyro=NOISY["gyro"], sun_sensor={})
    assert_array_equal(alone["sensor.rate_b_rad_s"], among["sensor.rate_b_rad_s"])


def test_gyro_bias_walks_at_the_stated_rate():
    run = OpenLoop(duration_s=400, gyro={"bias_walk_deg_h_sqrt_h": 6, "bias_sigma_deg_h": 10})
    steps_deg_h = np.diff(np.degrees(run["sensor.rate_b_rad_s"]) * 3600, axis=0)
    assert steps_deg_h.std() == pytest.approx(6 * np.sqrt(0.1 / 3600), rel=0.03)


def test_the_magnetometer_has_scale_bias_and_pick_up():
    run = OpenLoop(
        lambda _, commands: commands.dipole_am2.fill(4),
        uniform_field=FIELD,
        torquers={"max_dipole_am2": 10},
        magnetometer={"scale": [1.1, 1, 0.9], "bias_b_nt": [1, 2, 3], "pickup_nt_per_am2": 25},
    )
    expected_nt = run["true.field_b_t"][-1] * 1e9 * [1.1, 1, 0.9] + [101, 102, 103]
    assert_allclose(run["sensor.field_b_t"][-1] * 1e9, expected_nt)


def test_a_reading_out_of_range_is_clipped_and_invalid():
    run = OpenLoop(
        initial={"rate_b_deg_s": [0, 0, 20]},
        uniform_field=FIELD,
        gyro={"range_deg_s": 10},
        magnetometer={"range_nt": 25_000},
    )
    assert run["sensor.rate_b_rad_s.z"][0] == pytest.approx(np.radians(10))
    assert not run["sensor.gyro_valid"].any()
    assert not run["sensor.magnetometer_valid"].any()


@pytest.mark.parametrize(
    "sensor", ["magnetometer", "gyro", "sun_sensor", "star_tracker", "tachometers", "encoders"]
)
def test_each_sensor_has_its_own_rate(sensor):
    run = OpenLoop(**NOISY | {"duration_s": 10, sensor: {"rate_hz": 3}})
    assert run[f"sensor.{sensor}_valid"][1:].sum() == 30


@pytest.mark.parametrize(
    ("boresight", "rate", "valid"),
    [([0, 0, 1], 0, 1), ([0, 0, 1], 2, 0), ([1, 0, 0], 0, 0), ([0, -1, 0], 0, 0)],
    ids=["clear", "fast", "sun", "earth"],
)
def test_what_blinds_the_star_tracker(boresight, rate, valid):
    limits = {"max_rate_deg_s": 1, "sun_exclusion_deg": 30, "earth_exclusion_deg": 10}
    run = OpenLoop(
        epoch="2026-03-20T14:46:00Z",
        orbit={"true_anomaly_deg": 90},
        initial={"rate_b_deg_s": [rate, 0, 0]},
        star_tracker=limits | {"boresight_b": boresight},
    )
    assert run["sensor.star_tracker_valid"][0] == valid


@pytest.mark.parametrize(("anomaly", "x", "valid"), [(0, 1, 1), (0, -1, 0), (180, 1, 0)])
def test_the_sun_sensor_needs_the_sun_in_view(anomaly, x, valid):
    run = OpenLoop(
        epoch="2026-03-20T14:46:00Z",
        orbit={"true_anomaly_deg": anomaly},
        sun_sensor={"boresight_b": [x, 0, 0], "half_cone_deg": 60},
    )
    assert run["sensor.sun_sensor_valid"][0] == valid
