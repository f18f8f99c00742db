"""Each fault is put into the telemetry of a simulated tumble."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
import tomli_w
from scipy.spatial.transform import Rotation

import hil
from fsw.models.inertial import turn_to_teme
from hil.base.progress import Progress
from hil.jobs.importing.importer import import_table
from tests.shell import invoke

EPOCH = datetime(2026, 3, 20, 12, tzinfo=UTC)
TLE = [
    "1 99999U 26999A   26079.50000000  .00000000  00000-0  10000-3 0    17",
    "2 99999  97.5000  40.1070 0010000  57.2958  17.1887 15.20000000    18",
]
STALE_TLE = [
    "1 99999U 26999A   26109.50000000  .00000000  00000-0  10000-3 0    11",
    "2 99999  97.5000  40.1070 0010000  57.2958 120.0000 15.20000000    19",
]
SENSORS = {
    "star_tracker": ("q_nb", {"order": "wxyz"}),
    "gyro": ("rate_b_rad_s", {"unit": "rad/s"}),
    "magnetometer": ("field_b_t", {"unit": "T"}),
    "sun_sensor": ("sun_b", {}),
}


@pytest.fixture(scope="module")
def tumble(tmp_path_factory):
    settings = {
        "epoch": EPOCH,
        "orbit": {"tle": TLE},
        "duration_s": 900,
        "rate_hz": 1,
        "initial.rate_b_deg_s": [1, 2, -1.5],
        "fsw.mode": "standby",
    }
    return hil.run("nadir", settings, link="inproc", out=tmp_path_factory.mktemp("t"), report=False)


@pytest.fixture
def write(tumble, tmp_path):
    def write(sensors, tle=TLE, changes=None, every=1, **keys):
        """`changes` alter a signal's values, and `keys` a sensor's table in the map."""
        noise = np.random.default_rng(1)
        columns = {"t": EPOCH.timestamp() + tumble["t_s"]}
        mapping = {"time": {"column": "t", "format": "unix"}} | ({"tle": tle} if tle else {})
        for name in sensors.split():
            signal, table = SENSORS[name]
            values = tumble[f"true.{signal}"]
            values = values + noise.normal(size=values.shape) * np.abs(values).max() * 1e-4
            values = (changes or {}).get(signal, np.array)(values)
            own = {f"{signal}_{place}": column for place, column in enumerate(values.T)}
            columns |= own
            mapping[name] = {"columns": list(own)} | table | keys.get(name, {})
        rows = np.column_stack(list(columns.values()))[::every]
        np.savetxt(tmp_path / "t.csv", rows, delimiter=",", header=",".join(columns), comments="")
        (tmp_path / "map.toml").write_text(tomli_w.dumps(mapping))

    return write


@pytest.fixture
def causes(write, tmp_path):
    def causes(*arguments, **options):
        write(*arguments, **options)
        paths = (tmp_path / name for name in ("t.csv", "map.toml", "t.mcap"))
        account = import_table(*paths, {}, Progress())
        return {found["cause"]: found for found in account["estimator"]["causes"]}

    return causes


@pytest.mark.parametrize(
    "sensors", [" ".join(SENSORS), "star_tracker gyro", "gyro magnetometer sun_sensor"]
)
def test_sound_telemetry_is_given_no_cause(causes, sensors):
    assert causes(sensors) == {}


@pytest.mark.parametrize(
    ("witness", "keys", "cause", "cure"),
    [
        ("star_tracker", {"star_tracker": {"order": "xyzw"}}, "quaternion_order", ".order"),
        ("star_tracker", {"star_tracker": {"inverse": True}}, "quaternion_direction", ".inverse"),
        ("star_tracker", {"gyro": {"unit": "deg/s"}}, "rate_unit", "as deg/s is in rad/s"),
        ("star_tracker", {"gyro": {"axes": ["y", "-x", "z"]}}, "rate_axes", '["-y", "x", "z"]'),
        ("magnetometer sun_sensor", {"gyro": {"unit": "rpm"}}, "rate_unit", "as rpm is in rad/s"),
        (
            "star_tracker",
            {"gyro": {"unit": "rpm", "axes": list("zxy")}},
            "rate_disagrees",
            "no one",
        ),
    ],
)
def test_a_wrong_convention_is_named_with_its_cure(causes, witness, keys, cause, cure):
    found = causes(f"gyro {witness}", **keys)
    assert list(found) == [cause]
    assert cure in found[cause]["text"]


@pytest.mark.parametrize("direction", ["magnetometer", "sun_sensor"])
@pytest.mark.parametrize("frame", ["j2000", "teme"])
def test_a_quaternion_in_the_other_frame_is_found(causes, direction, frame):
    def turned(q):
        turn = turn_to_teme("j2000", EPOCH, np.zeros(1))[0]
        turn = turn.inv() if frame == "j2000" else turn
        return np.roll((turn * Rotation.from_quat(np.roll(q, -1, 1))).as_quat(), 1, 1)

    found = causes(f"star_tracker gyro {direction}", changes={"q_nb": turned})
    assert list(found) == ["frame"]
    assert 0.1 < found["frame"]["figure"] < 0.4
    assert f'"{frame}"' in found["frame"]["text"]


def test_samples_too_far_apart_for_the_spin_are_too_fast_to_follow(causes):
    found = causes("gyro magnetometer sun_sensor", every=75)
    assert list(found) == ["too_fast"]
    assert found["too_fast"]["figure"] == pytest.approx(75 * 2.7, rel=0.2)


def test_a_field_worse_than_the_filter_can_learn_is_called_uncalibrated(causes):
    changes = {"field_b_t": lambda field: field * [2, 0.5, 1] + [6e-5, 0, -4e-5]}
    found = causes("gyro magnetometer sun_sensor", changes=changes)
    assert list(found) == ["uncalibrated_field"]
    assert 30_000 < found["uncalibrated_field"]["figure"] < 90_000


def test_a_stale_orbit_is_named_first(causes):
    first = next(iter(causes("gyro magnetometer sun_sensor", STALE_TLE).values()))
    assert (first["cause"], round(first["figure"])) == ("stale_orbit", 30)


def test_a_field_with_no_orbit_asks_for_one(causes):
    assert list(causes("gyro magnetometer", None)) == ["no_orbit"]


def test_too_little_in_view_is_said_in_the_terminal_the_json_and_the_report(write, tmp_path):
    write("gyro sun_sensor")
    command = ("import", "t.csv", "--map", "map.toml", "--out")
    account = json.loads(invoke(*command, "a.mcap", "--json", cwd=tmp_path).stdout)
    (found,) = account["estimator"]["causes"]
    assert (found["cause"], found["figure"]) == ("too_little_in_view", 0)
    assert found["text"] in " ".join(invoke(*command, "b.mcap", cwd=tmp_path).stdout.split())
    assert invoke("report", tmp_path / "b.mcap").returncode == 0
    assert "Too little is in view" in (tmp_path / "b.html").read_text("utf-8")
