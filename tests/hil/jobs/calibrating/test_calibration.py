import json
import tomllib

import numpy as np
import pytest

import hil
from hil.formats.log.stream import LogStream
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.tables import merged
from hil.jobs.calibrating import evidence
from hil.jobs.calibrating.calibration import calibrate
from hil.jobs.calibrating.parameters import parameters_toml
from tests.calibrating import as_flown, drawn_spacecraft, errors_and_sigmas, fly
from tests.shell import assert_one_line, invoke

SPACECRAFT = drawn_spacecraft(6, duration_s=2000)
INERTIA, DIPOLE = "body.inertia_kg_m2", "environment.residual_dipole_b_am2"
MAP = """
[time]
column = "t"
format = "unix"
[gyro]
columns = ["wx", "wy", "wz"]
unit = "rad/s"
[star_tracker]
columns = ["qw", "qx", "qy", "qz"]
order = "wxyz"
"""


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    return fly(SPACECRAFT, tmp_path_factory.mktemp("calibrating"))


@pytest.fixture(scope="module")
def fit(flight):
    return calibrate(LogStream(flight.folder))


def reasons(fit):
    return {each["key"]: each["why"] for each in fit["not_shown"]}


def assert_within_sigmas(fit, spacecraft):
    compared = errors_and_sigmas(fit, spacecraft)
    assert compared
    assert [key for key, (error, sigma) in compared.items() if (abs(error) > 4 * sigma).any()] == []


def params(fit, target):
    return tomllib.loads(parameters_toml(fit, target))


def test_every_value_is_recovered_within_a_useful_sigma(flight, fit):
    assert list(reasons(fit)) == ["star_tracker[0].misalignment_deg"]
    assert_within_sigmas(fit, as_flown(SPACECRAFT, flight))
    useful = {
        "magnetometer.bias_b_nt": 50,
        "gyro.bias_b_deg_h": 2,
        "gyro.scale": 5e-4,
        "sun_sensor.misalignment_deg": 0.05,
        "star_tracker[1].misalignment_deg": 0.001,
        "wheels.dry_friction_nm": 0.05 * min(SPACECRAFT["wheels"]["dry_friction_nm"]),
        INERTIA: 0.005 * SPACECRAFT["body"]["inertia_kg_m2"][0][0],
        DIPOLE: 0.1,
    }
    assert [key for key, most in useful.items() if np.max(fit["fitted"][key]["sigma"]) > most] == []


def test_software_that_is_told_the_file_points_better_from_the_start(flight, fit, tmp_path):
    told = fly(SPACECRAFT | {"duration_s": 60}, tmp_path, params(fit, "model"))
    before, after = (np.nanmean(run["true.pointing_error_deg"][:240]) for run in (flight, told))
    assert after < 0.5 * before


def test_a_nominal_plant_that_is_given_the_file_flies_as_the_real_one(flight, fit, tmp_path):
    nominal, signal = SPACECRAFT["fsw"]["model"], "sensor.wheel_speed_rad_s"
    spacecraft = merged(SPACECRAFT, {key: nominal[key] for key in ("body", "wheels")})
    spacecraft["environment"]["residual_dipole_b_am2"], spacecraft["duration_s"] = [0, 0, 0], 300
    before, after = (
        np.std(fly(spacecraft, tmp_path, given, name)[signal] - flight[signal][:1200])
        for name, given in (("before", {}), ("after", params(fit, "plant")))
    )
    assert after < 0.2 * before


def test_the_file_sets_one_of_several_units_and_keeps_their_other_keys(flight, fit):
    path, key = flight.folder.parent / "spacecraft.toml", "star_tracker[1].misalignment_deg"
    model, plant, both = (load_scenario(path, params(fit, to)) for to in ("model", "plant", "both"))
    for vehicle in (model.flight_vehicle(), plant, both, both.flight_vehicle()):
        assert vehicle.star_tracker[1].misalignment_deg == fit["fitted"][key]["value"]
        assert vehicle.star_tracker[1].twist_noise_arcsec == 100
        assert vehicle.body.inertia_kg_m2 == fit["fitted"][INERTIA]["value"]
    assert plant.environment.residual_dipole_b_am2 == fit["fitted"][DIPOLE]["value"]
    assert model.body.inertia_kg_m2 == SPACECRAFT["body"]["inertia_kg_m2"]
    assert "Only --as plant" in parameters_toml(fit)


def test_a_replay_takes_the_file_and_its_commands_never_flew(flight, fit, tmp_path):
    hil.replay(flight.folder, params(fit, "model"), until_s=300, out=tmp_path / "replay")
    why = reasons(calibrate(LogStream(tmp_path / "replay")))
    assert "never flew" in why["wheels"]
    assert "never flew" in why[DIPOLE]


def test_an_import_uses_only_the_commands_that_its_map_gave(flight):
    log = LogStream(flight.folder)
    log.description |= {
        "source": "import",
        "import": {"flown_commands": ["command.wheel_torque_nm"]},
    }
    fit = calibrate(log)
    assert "wheels.dry_friction_nm" in fit["fitted"]
    assert "the rods' torque is unknown" in reasons(fit)[INERTIA]
    assert "no command.dipole_am2" in reasons(fit)[DIPOLE]


def test_another_reference_turns_the_alignment_round(flight, fit):
    other = calibrate(LogStream(flight.folder), "star_tracker_2")
    first = other["fitted"]["star_tracker[0].misalignment_deg"]["value"]
    second = fit["fitted"]["star_tracker[1].misalignment_deg"]["value"]
    assert other["reference"] == "star_tracker_2"
    assert np.negative(first) == pytest.approx(second, abs=1e-3)


def test_turns_about_one_axis_leave_the_inertia_out_and_say_why(tmp_path):
    rolls = [
        {"at_s": 30 + 100 * n, "mode": "inertial", "target_deg": [60 * (-1) ** n, 0, 0]}
        for n in range(6)
    ]
    spacecraft = drawn_spacecraft(1, duration_s=600, trackers=1) | {"telecommands": rolls}
    run = fly(spacecraft, tmp_path)
    fit = calibrate(LogStream(run.folder))
    assert_within_sigmas(fit, as_flown(spacecraft, run))
    assert reasons(fit)[INERTIA] == "no wheel manoeuvre about y and z"
    assert reasons(fit)["gyro.scale"] == "the rate about y and z varied too little"
    assert "body" not in params(fit, "plant")
    assert "It does show xx" in parameters_toml(fit)


def test_a_table_with_gaps_and_spikes_gives_a_file_for_import_and_run(flight, tmp_path):
    rows = np.column_stack(
        [flight["t_s"] + 1.7e9, flight["sensor.rate_b_rad_s"], flight["sensor.q_nb"]]
    )
    rows = rows[(flight["sensor.star_tracker_valid"] > 0) & (flight["t_s"] % 330 < 300)]
    rows[len(rows) // 2 :, 0] += 14 * 86_400
    rows[50::97, 1] += 0.03
    rows[70::131, 4:] = [0.5, 0.5, -0.5, 0.5]
    np.savetxt(tmp_path / "t.csv", rows, "%.15g", ",", header="t,wx,wy,wz,qw,qx,qy,qz", comments="")
    (tmp_path / "map.toml").write_text(MAP)
    importing = ("import", "t.csv", "--map", "map.toml")
    assert invoke(*importing, cwd=tmp_path).returncode == 0
    fit = json.loads(
        invoke("calibrate", "t.mcap", "--json", "--out", "f.toml", cwd=tmp_path).stdout
    )
    assert list(fit["fitted"]) == ["gyro.bias_b_deg_h", "gyro.scale", "gyro.misalignment_deg"]
    assert_within_sigmas(fit, as_flown(SPACECRAFT, flight))
    assert "no spacecraft is described" in reasons(fit)[INERTIA]
    assert invoke(*importing, "--params", "f.toml", "--out", "b.mcap", cwd=tmp_path).returncode == 0
    for target in ("model", "plant"):
        believed = load_scenario("nadir", params(fit, target)).flight_vehicle()
        assert believed.gyro.scale == fit["fitted"]["gyro.scale"]["value"]
    assert_one_line(invoke("calibrate", "t.mcap", "--out", "f.toml", cwd=tmp_path), 2, "exists")


def test_a_tumbler_with_two_magnetometers_is_calibrated_from_part_of_a_long_log(
    tmp_path, monkeypatch
):
    spacecraft = drawn_spacecraft(3, duration_s=3000, trackers=0) | {
        "telecommands": [],
        "rate_hz": 1,
    }
    second = spacecraft["magnetometer"] | {
        "bias_b_nt": [5000, 0, -3000],
        "misalignment_deg": [1, 0, 2],
    }
    spacecraft["magnetometer"] = [spacecraft["magnetometer"], second]
    run = fly(spacecraft, tmp_path, {"initial.rate_b_deg_s": [1, 2, -1.5], "fsw.mode": "standby"})
    monkeypatch.setattr(evidence, "_STRETCH_TICKS", 200)
    monkeypatch.setattr(evidence, "_MOST_STRETCHES", 8)
    fit = calibrate(LogStream(run.folder))
    assert fit["reference"] == "magnetometer"
    assert fit["samples"] <= 1600
    assert "one stretch of 200 rows in 2" in fit["notes"][0]
    assert {"magnetometer[1].misalignment_deg", "gyro.scale"} <= fit["fitted"].keys()
    assert_within_sigmas(fit, as_flown(spacecraft, run))


def test_what_cannot_be_done_is_refused_in_one_line(tmp_path):
    fly(SPACECRAFT | {"duration_s": 2}, tmp_path)
    refusal = invoke("calibrate", "flight", "--out", "f.toml", cwd=tmp_path)
    assert_one_line(refusal, 2, "nothing can be calibrated", "too few")
    assert not (tmp_path / "f.toml").exists()
    wrong = invoke("calibrate", "flight", "--reference", "gyro", cwd=tmp_path)
    assert_one_line(wrong, 2, "star_tracker, star_tracker_2 and magnetometer")
