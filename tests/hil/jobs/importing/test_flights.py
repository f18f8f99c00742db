"""Frames, orbits and commands, from flights whose truth is known."""

from datetime import UTC, datetime

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import GCRS, ITRS, TEME, CartesianDifferential, CartesianRepresentation
from astropy.time import Time
from astropy.utils import iers
from scipy.spatial.transform import Rotation
from sgp4.io import fix_checksum

import hil
from fsw.models.orbit import Orbit
from hil.base.progress import Progress
from hil.jobs.importing.importer import import_table
from tests.hil.jobs.importing.test_import import FLIGHT_DATA, MAPS, needs_flight_data
from tests.rig import length, rotation
from tests.shell import invoke

EPOCH = datetime(2021, 4, 9, tzinfo=UTC)
TIME = {"column": 1, "format": "unix"}
STARS = {"columns": [2, 3, 4, 5], "order": "xyzw"}


def tle(day):
    return [
        fix_checksum(f"1 99999U 21999A   21{day:03}.00000000  .00000000  00000-0  10000-3 0    1"),
        fix_checksum(f"2 99999  97.5000 {day:8.4f} 0010000  57.2958  17.1887 15.20000000    1"),
    ]


def converted(frame, t_s, states):
    """From TEME, by astropy."""
    moments = Time(EPOCH.timestamp() + t_s, format="unix")
    velocity = CartesianDifferential(states[:, 3:].T * units.m / units.s)
    given = TEME(
        CartesianRepresentation(states[:, :3].T * units.m, differentials=velocity), obstime=moments
    )
    with iers.conf.set_temp("auto_download", False):
        found = given.transform_to({"j2000": GCRS, "earth_fixed": ITRS}[frame](obstime=moments))
    return np.vstack([found.cartesian.xyz.to_value("m"), found.velocity.d_xyz.to_value("m/s")]).T


def flight(step_s, frame="teme"):
    """Rows of a time, an attitude with −y at the geocentric nadir, and a state; and the truth."""
    t_s = np.arange(0, 120.0 * step_s, step_s)
    truth = Orbit(tle=tle(99)).states_n(EPOCH, t_s)
    states = truth if frame == "teme" else converted(frame, t_s, truth)
    axes = states if frame == "j2000" else truth
    up, pole = (v / length(v)[:, None] for v in (axes[:, :3], np.cross(axes[:, :3], axes[:, 3:])))
    attitudes = Rotation.from_matrix(np.stack([np.cross(up, pole), up, pole], axis=2))
    return np.column_stack([EPOCH.timestamp() + t_s, attitudes.as_quat(), states]), truth


def orbit_error_m(log, truth):
    return length(Orbit(**log.scenario["orbit"]).states_n(EPOCH, log["t_s"])[:, :3] - truth[:, :3])


def test_j2000_comes_out_as_teme_and_an_assumed_frame_is_named(bring):
    rows, _ = flight(10, "j2000")
    mapping = {"time": TIME, "star_tracker": STARS, "tle": tle(99)}
    log, account = bring({"a": rows}, mapping, {"star_tracker.frame": "j2000"})
    error = rotation(log["sensor.q_nb"]) * Rotation.from_quat(flight(10)[0][:, 1:5]).inv()
    assert np.degrees(error.magnitude()).max() < 1 / 3600
    assert (account["notes"], account["nadir"]["measured"]["axis"]) == ([], "-y")
    assert account["nadir"]["measured"]["geocentric"]["worst_deg"] < 1 / 3600
    assert 0.15 < account["nadir"]["measured"]["geodetic"]["worst_deg"] < 0.2

    _, account = bring({"a": rows}, mapping)
    assert account["notes"] == ["star_tracker.frame is not given, so TEME is assumed."]
    assert account["nadir"]["measured"]["geocentric"]["worst_deg"] > 0.1
    rows[:, 1:5] = [0, 0, 0, 1]
    assert bring({"a": rows}, mapping)[1]["nadir"] == {}


@pytest.mark.parametrize(
    ("frame", "count", "step_s"),
    [
        ("teme", 6, 10),
        ("j2000", 6, 10),
        ("earth_fixed", 6, 10),
        ("earth_fixed", 3, 10),
        ("teme", 3, 900),
    ],
)
def test_positions_give_the_orbit_despite_outliers(bring, frame, count, step_s):
    rows, truth = flight(step_s, frame)
    rows[[0, 47], 5] += 40e3
    rows[80, 5:] = 0
    position = {"columns": list(range(6, 6 + count)), "unit": "m", "frame": frame}
    position |= {"ut1_less_utc_s": -0.175}
    log, account = bring({"a": rows}, {"time": TIME, "star_tracker": STARS, "position": position})
    assert orbit_error_m(log, truth).max() < (30 if step_s == 10 else 500)
    assert len(log.scenario["orbit"]["states"]) <= min(1 + 120 * step_s / 300, 117)
    assert [entry["rows"] for entry in account["left_out"]] == [[[1, 1], [48, 48], [81, 81]]]


def test_a_receiver_is_turned_to_teme_and_serves_as_the_orbit(bring):
    rows, truth = flight(10, "j2000")
    rows[:, 5:8] /= 1000
    gnss = {"columns": list(range(6, 12)), "unit": "km", "velocity_unit": "m/s", "frame": "j2000"}
    log, _ = bring({"a": rows}, {"time": TIME, "gnss": gnss})
    assert length(log["sensor.position_n_m"] - truth[:, :3]).max() < 1
    assert orbit_error_m(log, truth).max() < 30


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"position.frame": "teme"}, "position.frame: the rows follow no orbit in teme"),
        ({"position.unit": "km"}, "position.unit: most rows are not in orbit"),
        ({"position.unit": "nT"}, "position.unit: must be a unit like m"),
        ({"tle": tle(99)}, "gives the orbit, and so does tle"),
    ],
)
def test_positions_that_are_no_orbit_are_refused(bring, changes, words):
    position = {"columns": list(range(6, 12)), "unit": "m", "frame": "earth_fixed"}
    mapping = {"time": TIME, "star_tracker": STARS, "position": position}
    with pytest.raises(hil.BadInput, match=words):
        bring({"a": flight(10, "earth_fixed")[0]}, mapping, changes)


def test_each_pass_has_its_nearest_tle(bring, tmp_path):
    days = (60, 130, 99, 112)
    (tmp_path / "h.tle").write_text("\n".join(line for day in days for line in tle(day)))
    times = [EPOCH.timestamp() + day * 86_400 + n for day in (1, 50) for n in range(3)]
    mapping = {"time": TIME, "star_tracker": STARS, "tle": "h.tle"}
    log, account = bring({"a": [[t, 0, 0, 0, 1] for t in times]}, mapping)
    assert log.scenario["orbit"]["tle_history"] == [tle(99), tle(130)]
    assert any("19 days from some of the data" in note for note in account["notes"])
    assert hil.replay(log.path).passed


def test_photodiodes_need_only_their_normals(bring, tmp_path):
    normals = np.vstack([np.eye(3), -np.eye(3)]).tolist()
    settings = {"duration_s": 60, "rate_hz": 1, "fsw.mode": "standby", "epoch": EPOCH}
    settings |= {"photodiodes": {"normals_b": normals}, "orbit.true_anomaly_deg": 0}
    run = hil.run("nadir", settings, link="inproc", report=False, out=tmp_path / "run")
    signals = ("sensor.rate_b_rad_s", "sensor.field_b_t", "true.position_n_m")
    counts = 1000 * run["sensor.illumination"]
    rows = np.column_stack(
        [EPOCH.timestamp() + run["t_s"], *(run[name] for name in signals), counts]
    )
    mapping = {
        "time": TIME,
        "gyro": {"columns": [2, 3, 4], "unit": "rad/s"},
        "magnetometer": {"columns": [5, 6, 7], "unit": "T"},
        "position": {"columns": [8, 9, 10], "unit": "m"},
        "photodiodes": {"columns": list(range(11, 17)), "factor": 1e-3},
    }
    with pytest.raises(hil.BadInput, match=r"photodiodes\.normals_b: is required"):
        bring({"a": rows}, mapping)
    changes = {"photodiodes.normals_b": normals, "photodiodes.albedo": 0}
    log, account = bring({"a": rows}, mapping, changes)
    assert account["estimator"]["sensors"]["photodiodes"]["samples"] > 50
    error = rotation(log["fsw.q_nb"][-1:]) * rotation(run["true.q_nb"][-1:]).inv()
    assert np.degrees(error.magnitude()) < 1


def test_flown_commands_reach_the_estimator_the_log_and_a_replay(bring, short_run, tmp_path):
    names = short_run.log.columns
    mapping = {"scenario": str(short_run.log.path), "time": {"column": "t_s", "format": "seconds"}}

    def table(signal, **more):
        return {"columns": [name for name in names if name.startswith(f"{signal}.")], **more}

    for kind, signal, more in (
        ("gyro", "rate_b_rad_s", {"unit": "rad/s"}),
        ("magnetometer", "field_b_t", {"unit": "T"}),
        ("sun_sensor", "sun_b", {}),
        ("star_tracker", "q_nb", {"order": "wxyz"}),
        ("tachometers", "wheel_speed_rad_s", {"unit": "rad/s"}),
    ):
        mapping[kind] = table(f"sensor.{signal}", valid=f"sensor.{kind}_valid", **more)
    assert invoke("export", short_run.folder, "--csv", tmp_path / "t.csv").returncode == 0
    files, idle = {"a": (tmp_path / "t.csv").read_bytes()}, {"fsw.mode": "standby"}
    untold, _ = bring(files, mapping, idle)
    mapping["command"] = {
        "wheel_torque": table("command.wheel_torque_nm", unit="N m"),
        "dipole": table("command.dipole_am2", unit="A m²"),
    }
    log, account = bring(files, mapping, idle)
    assert account["flown_commands"] == ["command.wheel_torque_nm", "command.dipole_am2"]
    for signal in (*account["flown_commands"], "fsw.rate_b_rad_s"):
        np.testing.assert_array_equal(log[signal], short_run[signal])
        assert signal == "command.dipole_am2" or not np.array_equal(untold[signal], log[signal])

    result = invoke("replay", log.path, "--out", tmp_path / "again")
    assert result.returncode == 0
    for words in ("command.wheel_torque_nm.1", " 0 mismatches", "really flew"):
        assert words in " ".join(result.stdout.split())
    assert '"flown 1"' in (tmp_path / "again" / "report.html").read_text("utf-8")
    assert not hil.replay(log.path, {"fsw.mode": "nadir"}, out=tmp_path / "other").passed


def test_a_command_holds_until_the_next_and_must_fit_the_scenario(bring):
    speeds = {"columns": ["a", "b", "c"], "unit": "rpm"}
    mapping = {
        "scenario": "nadir",
        "time": {"column": "t", "format": "seconds"},
        "gyro": {"columns": ["x", "y", "z"], "unit": "deg/s"},
        "command": {"wheel_speed": speeds},
    }
    files = {
        "g": [["t", *"xyz"], *([n, 0, 0, n / 100] for n in range(4))],
        "c": [["t", *"abc"], [0.5, 60, 0, 0], [2, 120, 0, 0]],
    }
    log, account = bring(files, mapping, {"wheels.axes_b": np.eye(3), "wheels.speed_rpm": 0})
    assert log["t_s"].tolist() == [0, 0.5, 1, 2, 3]
    assert log["command.wheel_speed_rad_s"][:, 0] / (2 * np.pi) == pytest.approx([0, 1, 1, 2, 2])
    assert log["command.wheel_holds_speed"][:, 1].tolist() == [0, 1, 1, 1, 1]
    assert any("no commands for the rods" in note for note in account["notes"])
    with pytest.raises(hil.BadInput, match=r"command\.wheel_speed: does not fit .* not 2"):
        bring(files, mapping, {"command.wheel_speed.columns": ["a", "b"]})


def imported(name, map_name, folder):
    return import_table(FLIGHT_DATA / name, MAPS / map_name, folder / "a.mcap", {}, Progress())


@needs_flight_data
def test_jpss1_points_at_the_geodetic_nadir(tmp_path):
    account = imported("jpss1_2021-04-09_packets.bin", "jpss1.toml", tmp_path)
    assert (account["used"], account["estimator"]["attitude_known_share"]) == (7200, 1)
    for found in (account["nadir"]["measured"], account["nadir"]["estimated"]):
        assert found["axis"] == "+z"
        assert found["geodetic"]["worst_deg"] < 0.01 < found["geocentric"]["median_deg"]


@needs_flight_data
@pytest.mark.parametrize(
    ("name", "map_name", "used", "sets"),
    [
        ("suchai3_2024_passes.xlsx", "suchai3_passes.toml", 5789, 16),
        ("suchai3_2023-12-11_no_header.xlsx", "suchai3_no_header.toml", 2000, 2),
    ],
)
def test_suchai3_workbooks_import_as_published(tmp_path, name, map_name, used, sets):
    account = imported(name, map_name, tmp_path)
    assert account["used"] == used
    assert len(hil.load_log(tmp_path / "a.mcap").scenario["orbit"]["tle_history"]) == sets
