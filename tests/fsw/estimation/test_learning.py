"""Hardware errors that the software is not told of, drawn at random and recovered in flight."""

import numpy as np
import pytest

from hil.bench.trace import trace
from hil.jobs.verification.failures import alarms
from tests.rig import length

SLEWS = [
    {"at_s": 300 * (leg + 1), "target_deg": target}
    for leg, target in enumerate([[70, 0, 0], [0, 50, 90], [-40, 0, -60], [0, 0, 0]])
]
UNTOLD = {
    "fsw.model.magnetometer": {
        "bias_b_nt": [0, 0, 0],
        "scale": [1, 1, 1],
        "misalignment_deg": [0, 0, 0],
        "pickup_nt_per_am2": 0,
    },
    "fsw.model.gyro": {"scale": [1, 1, 1], "misalignment_deg": [0, 0, 0], "latency_s": 0},
    "fsw.model.sun_sensor": {"misalignment_deg": [0, 0, 0], "latency_s": 0},
    "fsw.model.star_tracker.misalignment_deg": [0, 0, 0],
    "fsw.model.wheels": {"dry_friction_nm": 0, "viscous_friction_nm_s": 0},
}


def as_built(seed):
    draw = np.random.default_rng(seed)
    return UNTOLD | {
        "seed": seed,
        "requirements": [],
        "orbit.true_anomaly_deg": draw.uniform(0, 360),
        "fsw.inertia_factor": draw.choice([0.85, 1.15]),
        "magnetometer.bias_b_nt": draw.normal(0, 700, 3),
        "magnetometer.scale": draw.normal(1, 0.015, 3),
        "magnetometer.misalignment_deg": draw.normal(0, 0.7, 3),
        "magnetometer.pickup_nt_per_am2": draw.normal(0, 40, 3),
        "gyro.scale": draw.normal(1, 0.01, 3),
        "gyro.misalignment_deg": draw.normal(0, 0.5, 3),
        "gyro.latency_s": draw.uniform(0, 0.1),
        "sun_sensor.misalignment_deg": draw.normal(0, 1, 3),
        "sun_sensor.latency_s": draw.uniform(0, 0.2),
        "star_tracker.misalignment_deg": draw.normal(0, 0.03, 3),
        "wheels.dry_friction_nm": draw.uniform(1e-4, 2e-3, 4),
        "environment.residual_dipole_b_am2": draw.normal(0, 1, 3),
    }


@pytest.mark.parametrize("seed", range(3))
def test_what_is_learnt_is_right_to_within_its_sigma_and_that_sigma_is_small(seed):
    truth = as_built(seed)
    run = trace("nadir", truth | {"telecommands": SLEWS, "duration_s": 4000}, every=333)
    row = np.flatnonzero(np.isfinite(run["fsw.gyro_scale.x"]))[-1]
    pickup = np.diag(truth["magnetometer.pickup_nt_per_am2"]).ravel() * 1e-9
    for name, unit, true, useful in [
        ("magnetometer_bias", "_b_t", truth["magnetometer.bias_b_nt"] * 1e-9, 1e-7),
        ("magnetometer_scale", "", truth["magnetometer.scale"], 0.004),
        ("magnetometer_pickup", "_t_per_am2", pickup, 3e-9),
        ("gyro_scale", "", truth["gyro.scale"], 0.001),
        ("dry_friction", "_nm", truth["wheels.dry_friction_nm"], 3e-4),
        ("residual_dipole", "_b_am2", truth["environment.residual_dipole_b_am2"], 1.0),
    ]:
        sigma = run[f"fsw.{name}_sigma{unit}"][row]
        assert (np.abs(run[f"fsw.{name}{unit}"][row] - true) < 4 * sigma).all(), name
        assert sigma.max() < useful, name
    assert not alarms(run)


def test_a_steady_outside_torque_is_learnt():
    torque_b_nm = [4e-5, -6e-5, 2e-5]
    settings = {"environment": {"torque_b_nm": torque_b_nm, "gravity_gradient": False}}
    run = trace("nadir", settings | {"duration_s": 1500})
    assert length(run["fsw.disturbance_b_nm"][-1] - torque_b_nm) < 2e-5


TUMBLE = {"fsw.mode": "standby", "initial.rate_b_deg_s": [15, -20, 15], "rate_hz": 2}
TUMBLE |= {"sun_sensor.rate_hz": 2, "fsw.estimator.known_deg": 20}


@pytest.mark.parametrize(
    "settings",
    [{}, {"star_tracker.enabled": False}, {"gyro.enabled": False}, TUMBLE],
    ids=["every sensor", "no tracker", "no gyro", "fast tumble"],
)
def test_the_covariance_is_honest_about_hardware_that_is_not_as_described(settings):
    in_sigmas = []
    for seed in range(8):
        run = trace("nadir", as_built(seed) | settings | {"duration_s": 900}, every=20)
        error_rad = np.radians(run["true.knowledge_error_b_deg"])
        in_sigmas.extend(
            (error_rad / run["fsw.attitude_sigma_b_rad"])[run["fsw.attitude_known"] == 1]
        )
        assert not alarms(run)
    assert len(in_sigmas) > 2 * len(run["t_s"])
    assert 0.3 < np.sqrt(np.mean(np.square(in_sigmas))) < 1.4
    # Each run's misalignments are one draw, so this share rests on only 24 numbers.
    assert np.mean(np.abs(in_sigmas) < 3) > 23 / 24
