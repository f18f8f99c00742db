"""Calibration of what came through a map."""

import json

import numpy as np
import pytest
import tomli_w
from scipy.spatial.transform import Rotation

from hil.base.progress import Progress
from hil.formats.log.stream import LogStream
from hil.jobs.calibrating.calibration import calibrate
from hil.jobs.calibrating.parameters import parameters_toml
from hil.jobs.importing.importer import import_table
from tests.calibrating import drawn_spacecraft, errors_and_sigmas, fly
from tests.shell import invoke

SPACECRAFT = drawn_spacecraft(6, duration_s=400, trackers=1)
WHEELS = range(1, len(SPACECRAFT["wheels"]["axes_b"]) + 1)


def imported(table, mapping, folder):
    (path := folder / "map.toml").write_text(tomli_w.dumps(mapping))
    account = import_table(table, path, folder / "log.mcap", {}, Progress())
    return LogStream(folder / "log.mcap"), json.dumps(account["notes"])


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    invoke("export", str(fly(SPACECRAFT, folder).folder), "--csv", str(folder / "flight.csv"))
    return folder / "flight.csv"


def flown_map(export, unit):
    def columns(signal, parts):
        return {"columns": [f"{signal}.{part}" for part in parts]}

    return {
        "scenario": str(export.with_name("flight")),
        "time": {"column": "t_s", "format": "seconds"},
        "gyro": columns("sensor.rate_b_rad_s", "xyz") | {"unit": "rad/s"},
        "tachometers": columns("sensor.wheel_speed_rad_s", WHEELS) | {"unit": "rad/s"},
        "command": {"wheel_torque": columns("command.wheel_torque_nm", WHEELS) | {"unit": unit}},
    }


def test_friction_is_recovered_through_a_map_of_flown_commands(export, tmp_path):
    log, notes = imported(export, flown_map(export, "N m"), tmp_path)
    assert "do not fit" not in notes
    compared = errors_and_sigmas(calibrate(log), SPACECRAFT)
    error_nm, sigma_nm = compared["wheels.dry_friction_nm"]
    assert (abs(error_nm) < 4 * sigma_nm).all()
    assert (sigma_nm < 0.2 * np.array(SPACECRAFT["wheels"]["dry_friction_nm"])).all()


def test_torques_in_the_wrong_unit_are_noted(export, tmp_path):
    _, notes = imported(export, flown_map(export, "mN m"), tmp_path)
    assert "do not fit the change of speed" in notes
    assert "times what it takes, so check their unit" in notes


def test_a_bias_at_a_steady_rate_has_a_sigma_that_covers_scale_and_says_why(tmp_path):
    rng, t_s = np.random.default_rng(0), np.arange(400.0)
    turn, wobble = (Rotation.from_rotvec(np.outer(t_s, [0, 0, w])) for w in (0.012, 0.008))
    attitudes = turn * Rotation.from_rotvec([0.5, 0, 0]) * wobble
    rates = attitudes.inv().apply([0, 0, 0.012]) + np.array([0, 0, 0.008])
    read = 1.01 * rates + rng.normal(0, 2e-5, rates.shape)  # There is no bias.
    rows = np.column_stack([t_s, read, attitudes.as_quat()])
    np.savetxt(table := tmp_path / "steady.csv", rows, delimiter=",")
    mapping = {
        "time": {"column": 1, "format": "seconds"},
        "gyro": {"columns": [2, 3, 4], "unit": "rad/s"},
        "star_tracker": {"columns": [5, 6, 7, 8], "order": "xyzw"},
    }
    fit = calibrate(imported(table, mapping, tmp_path)[0])
    bias = fit["fitted"]["gyro.bias_b_deg_h"]
    assert 30 < bias["value"][2] < bias["sigma"][2]
    assert "because at a steady 1.1 deg/s a bias cannot be told from" in parameters_toml(fit)
