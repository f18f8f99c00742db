"""Spacecraft drawn at random, with errors that their software is not told, and flights of them."""

import numpy as np
import tomli_w
from scipy.spatial.transform import Rotation

import hil
from hil.formats.scenario.tables import lookup, merged, split_key

PYRAMID = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]
_ALIGNED, _UNSCALED = {"misalignment_deg": [0, 0, 0]}, {"scale": [1, 1, 1]}


def _near_identity(rng, sigma):
    errors = rng.normal(0, sigma, (3, 3))
    return (np.eye(3) + (errors + errors.T) / 2).tolist()


def drawn_spacecraft(seed, duration_s=3000, trackers=2):
    """From a CubeSat to 100 kg m². It slews every 150 s, and dumps momentum with its rods."""
    rng = np.random.default_rng(seed)

    def normal(sigma, shape=3):
        return rng.normal(0, sigma, shape).tolist()

    def late():
        return {"latency_s": rng.uniform(0, 0.1)}

    size = 10 ** rng.uniform(-1.3, 2)
    turn = Rotation.from_rotvec(normal(0.15)).as_matrix()
    inertia = turn @ np.diag(size * rng.uniform(0.75, 1.25, 3)) @ turn.T
    inertia = (inertia + inertia.T) / 2
    axes = PYRAMID if rng.random() < 0.5 else np.eye(3).tolist()
    count, torque_nm, rod_am2, side_m = len(axes), 0.004 * size, 3 * size**0.7, 0.5 * size**0.2
    stars = {"rate_hz": 2, "noise_arcsec": rng.uniform(5, 30), "twist_noise_arcsec": 100}
    spacecraft = {
        "seed": seed,
        "duration_s": duration_s,
        "rate_hz": 4,
        "body": {"inertia_kg_m2": inertia.tolist()},
        "orbit": {
            "semi_major_axis_km": rng.uniform(6850, 7100),
            "inclination_deg": rng.uniform(45, 100),
            "node_deg": rng.uniform(0, 360),
            "true_anomaly_deg": rng.uniform(0, 360),
        },
        "surface": {"area_m2": [side_m**2] * 3, "centre_b_m": normal(0.03 * side_m)},
        "environment": {
            "gravity_gradient": True,
            "drag": True,
            "solar_pressure": True,
            "residual_dipole_b_am2": normal(0.03 * rod_am2),
            "random_torque_nm": 1e-6 * size,
        },
        "wheels": {
            "axes_b": axes,
            "inertia_kg_m2": 4e-4 * size,
            "max_torque_nm": torque_nm,
            "speed_rpm": rng.uniform(-1500, 1500, count).tolist(),
            "dry_friction_nm": (torque_nm * rng.uniform(0.003, 0.02, count)).tolist(),
            "viscous_friction_nm_s": (torque_nm * rng.uniform(1e-5, 6e-5, count)).tolist(),
            "torque_scale": rng.normal(1, 0.02, count).tolist(),
            "command_delay_s": rng.uniform(0, 0.05),
        },
        "torquers": {"max_dipole_am2": rod_am2},
        "tachometers": {"noise_rpm": rng.uniform(0.3, 3), **late()},
        "magnetometer": {
            "noise_nt": rng.uniform(30, 300),
            "mounting_deg": [90, 0, 30],
            "bias_b_nt": normal(800),
            "scale": _near_identity(rng, 0.015),
            "misalignment_deg": normal(0.5),
            "pickup_nt_per_am2": normal(500 / rod_am2, (3, 3)),
            **late(),
        },
        "gyro": {
            "noise_deg_sqrt_h": 10 ** rng.uniform(-1.5, -0.3),
            "bias_b_deg_h": normal(30),
            "bias_walk_deg_h_sqrt_h": 0.5,
            "scale": _near_identity(rng, 0.004),
            "misalignment_deg": normal(0.2),
            **late(),
        },
        "sun_sensor": {
            "rate_hz": 2,
            "noise_deg": rng.uniform(0.05, 0.5),
            "misalignment_deg": normal(0.5),
            **late(),
        },
        "star_tracker": [stars, stars | {"misalignment_deg": normal(0.02), **late()}][:trackers],
        "telecommands": [
            {"at_s": at_s, "mode": "inertial", "target_deg": rng.uniform(-80, 80, 3).tolist()}
            for at_s in range(60, duration_s, 150)
        ],
    }
    prompt = {"latency_s": 0}
    told = {
        "body": {"inertia_kg_m2": (np.diag(inertia) * rng.uniform(0.95, 1.05, 3)).tolist()},
        "wheels": {
            "dry_friction_nm": 0,
            "viscous_friction_nm_s": 0,
            "torque_scale": 1,
            "command_delay_s": 0,
        },
        "tachometers": prompt,
        "magnetometer": {"bias_b_nt": [0, 0, 0], "pickup_nt_per_am2": 0, **_UNSCALED, **prompt},
        "gyro": {"bias_b_deg_h": [0, 0, 0], "bias_sigma_deg_h": 50, **_UNSCALED, **prompt},
        "sun_sensor": _ALIGNED | prompt,
        "star_tracker": _ALIGNED | prompt,
    }
    told["magnetometer"] |= _ALIGNED
    told["gyro"] |= _ALIGNED
    if not trackers:  # The reference is then the magnetometer, which defines the body's axes.
        del spacecraft["star_tracker"], told["star_tracker"]
        spacecraft["magnetometer"] |= _ALIGNED
    return spacecraft | {"fsw": {"mode": "inertial", "dump": {"enabled": True}, "model": told}}


def fly(spacecraft, folder, overrides=None, name="flight"):
    (path := folder / "spacecraft.toml").write_text(tomli_w.dumps(spacecraft))
    return hil.run(path, overrides, link="inproc", out=folder / name, report=False)


def as_flown(spacecraft, run):
    """The gyro's bias walks, and the fit is of its mean."""
    bias_deg_h = np.degrees(run["true.gyro_bias_b_rad_s"].mean(axis=0)) * 3600
    return spacecraft | {"gyro": spacecraft["gyro"] | {"bias_b_deg_h": bias_deg_h.tolist()}}


def errors_and_sigmas(fit, spacecraft):
    """For each fitted key that has an uncertainty, both as flat arrays."""
    compared = {}
    for key, entry in fit["fitted"].items():
        if entry["sigma"] is not None:
            true = lookup(spacecraft, split_key(key))
            error = np.array(entry["value"]) - (1.0 if true is None else true)
            error = np.diag(error) if error.shape != np.shape(entry["sigma"]) else error
            compared[key] = (np.ravel(error), np.ravel(entry["sigma"]))
    return compared


def with_panels(spacecraft, frequency_hz=None):
    """Two wings with 20 to 60% of the least moment. Their frequency is told up to 25% wrong."""
    rng = np.random.default_rng(1000 + spacecraft["seed"])
    least = np.linalg.eigvalsh(spacecraft["body"]["inertia_kg_m2"])[0]
    length_m, share = least**0.2, rng.uniform(0.2, 0.6)
    mass_kg = share * least / (2 * length_m**2 * (1 / 12 + 0.7**2))
    frequency_hz = frequency_hz or 10 ** rng.uniform(-1.3, 0)
    axis, outward, _ = Rotation.from_rotvec(rng.normal(0, 1, 3)).as_matrix()
    panels = {
        "hinges_b_m": np.outer([0.2, -0.2], length_m * outward).tolist(),
        "axes_b": [axis.tolist()],
        "outward_b": [outward.tolist(), (-outward).tolist()],
        "mass_kg": mass_kg,
        "length_m": length_m,
        "width_m": 0.3 * length_m,
        "frequency_hz": (frequency_hz * rng.uniform(0.97, 1.03, 2)).tolist(),
        "damping_ratio": 10 ** rng.uniform(-2.7, -1.5),
        "angle_deg": rng.normal(0, 0.2, 2).tolist(),
    }
    told = {"panels": {"frequency_hz": frequency_hz * rng.uniform(0.75, 1.25)}}
    return merged(
        spacecraft, {"body": {"mass_kg": 30 * mass_kg}, "panels": panels, "fsw": {"model": told}}
    )
