"""Today's bench against the first release's own flight process and C board, taken from git."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import hil
from tests.shell import COMMAND, assert_one_line, finish, start

RELEASE = "260dafe"
ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        pytest.skip("this clone has no history")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def released(release, *words):
    env = os.environ | {"PYTHONPATH": str(release)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, words)], cwd=release, env=env, **pipes)


def bundled(release, name):
    return release / "hil" / "scenario" / "bundled" / f"{name}.toml"


@pytest.mark.parametrize(("name", "listen"), [("mission", "0"), ("nadir", "pty"), ("dst", "0")])
def test_its_flight_process_flies_todays_plant_as_it_flew_its_own(release, tmp_path, name, listen):
    short = ["--set", "duration_s=200"]
    old = released(release, "run", name, *short, "--link", "inproc", "--out", tmp_path / "old")
    assert finish(old).returncode == 0
    plant = start(
        "plant", bundled(release, name), *short, "--listen", listen, "--out", tmp_path / "new"
    )
    software = released(release, "fsw", name, "--connect", plant.stderr.readline().split()[-1])
    assert (finish(software).returncode, finish(plant).returncode) == (0, 0)

    old, new = (hil.load_log(tmp_path / side) for side in ("old", "new"))
    assert [w for w in new.summary["warnings"] if w["kind"] == "malformed reply"] == []
    assert list(new["mode"]) == list(old["mode"])
    for column in set(old.columns) - {"mode"}:
        np.testing.assert_allclose(new[column], old[column], 1e-5, 1e-7, err_msg=column)
    replayed = hil.replay(old.path).summary
    assert (replayed["ticks"], replayed["software_changed"]) == (2000, True)


def test_its_plant_flies_todays_flight_process(release, tmp_path):
    plant = released(
        release, "plant", "nadir", "--set", "duration_s=200", "--listen", 0, "--out", tmp_path
    )
    software = start(
        "fsw", bundled(release, "nadir"), "--connect", plant.stderr.readline().split()[-1]
    )
    assert (finish(software).returncode, finish(plant).returncode) == (0, 0)
    assert hil.load_log(tmp_path)["mode"][-1] == "nadir"


def test_its_flight_process_is_refused_a_spacecraft_that_it_cannot_describe(release, tmp_path):
    plant = start("plant", "nadir", "--set", "gnss={}", "--listen", 0, "--out", tmp_path)
    software = released(release, "fsw", "nadir", "--connect", plant.stderr.readline().split()[-1])
    assert_one_line(finish(software), 2, "protocol version is 1 here and 2 there")
    assert_one_line(finish(plant), 2, "gnss is 1 here and 0 there")


def test_its_board_stands_in_for_a_second_magnetometer_and_the_rods(release, tmp_path):
    subprocess.run(["make", "-C", release / "tools" / "board", "host"], check=True)
    program = release / "tools" / "board" / "build" / "board"
    with subprocess.Popen([program], stdout=subprocess.PIPE, text=True) as board:
        wiring = {"port": board.stdout.readline().strip(), "devices": ["magnetometer.2", "rods"]}
        settings = {"duration_s": 30, "magnetometer": [{"noise_nt": 50}, {}], "boards": [wiring]}
        try:
            run = hil.run("dump", settings, link="inproc", out=tmp_path, report=False)
        finally:
            board.kill()
    counts = run["sensor.magnetometer_2_field_b_t"] / 13e-9
    np.testing.assert_allclose(counts, np.round(run["true.field_b_t"] / 13e-9), atol=1e-6)
    np.testing.assert_allclose(run["true.dipole_am2"][1:], 0.97 * run["command.dipole_am2"][:-1])


def test_its_example_plug_ins_still_fly(release, tmp_path):
    scenario = release / "examples" / "plugins" / "my-spacecraft.toml"
    assert hil.run(scenario, out=tmp_path, report=False).passed
