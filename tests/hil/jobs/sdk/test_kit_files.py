"""What `gyrostat sdk` writes, keeps and refuses."""

import re
from pathlib import Path

import pytest

from fsw.devices.vehicle import SENSORS
from hil.formats.scenario.loading import load_scenario
from hil.jobs.sdk.c_text import identifiers
from hil.jobs.sdk.kit import write_kit
from tests.shell import assert_one_line, invoke

TLE = """\
1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927
2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537
"""


def snapshot(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def test_a_refresh_rewrites_only_what_the_declarations_change(tmp_path):
    assert invoke("sdk", "nadir", "--out", tmp_path).returncode == 0
    (tmp_path / "law.c").write_text("mine")
    with (tmp_path / "scenario.toml").open("a") as file:
        file.write("signals = { heat_w = 2 }\n")
    before = snapshot(tmp_path)
    result = invoke("sdk", "scenario.toml", "--out", ".", cwd=tmp_path)
    assert "kept your law.c" in result.stdout and "another" not in result.stdout
    changed = {path.name for path, now in snapshot(tmp_path).items() if now != before.get(path)}
    assert changed == {"spacecraft.h", "identity.h", "modelDescription.xml"}
    assert "double heat_w[2];" in (tmp_path / "gyrostat/spacecraft.h").read_text()
    assert "describes another" in invoke("sdk", "nadir", "--out", tmp_path).stdout


@pytest.mark.parametrize("name", ["Makefile", "gyrostat/link.c", "gyrostat"])
def test_a_file_in_the_way_stops_it_before_it_writes_anything(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = snapshot(tmp_path)
    assert_one_line(invoke("sdk", "nadir", "--out", tmp_path), 2, tmp_path / name)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("key", ["rate_hz=-1", "computer.enabled=false", "computer.modes=[]"])
def test_a_bad_key_is_named_and_no_folder_is_made(tmp_path, key):
    result = invoke("sdk", "nadir", "--set", key, "--out", tmp_path / "kit")
    assert_one_line(result, 2, key.partition("=")[0])
    assert not (tmp_path / "kit").exists()


def test_its_scenario_keeps_overrides_and_declarations_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("iss.tle").write_text(TLE)
    Path("ours.toml").write_text(
        'extends = "dst"\n[computer]\nclass = "a.py:A"\nparameters.gain = 1\nsignals.heat_w = 1\n'
    )
    overrides = {"body.inertia_kg_m2[1]": 400, "orbit.tle": "iss.tle", "computer.signals.b": 2}
    write_kit("ours.toml", overrides, Path("deep/kit"))
    wanted = load_scenario("ours.toml", overrides).resolved()
    monkeypatch.chdir("deep")
    got = load_scenario("kit/scenario.toml").resolved()
    assert {key for key in wanted if wanted[key] != got[key]} == {"name", "computer"}
    assert got["computer"]["signals"] == {"heat_w": 1, "b": 2}
    assert got["computer"]["command"] == ["build/computer", "{port}"]


def test_it_says_what_the_law_does_without_wheels(tmp_path):
    assert "only estimates" in invoke("sdk", "slosh", "--out", tmp_path).stdout


def test_only_a_reserved_name_changes():
    assert identifiers(["int", "int_", "told", "x"], ["told"]) == {
        "int": "int__",
        "int_": "int_",
        "told": "told_",
        "x": "x",
    }


def test_the_header_has_every_kind_of_sensor_in_si_units(tmp_path):
    diodes = {"normals_b": [[2, 0, 0], [0, 1, 0]], "gain": 1.5, "half_cone_deg": 90}
    write_kit("nadir", {"photodiodes": diodes, "gnss.noise_m": 7, "cmg": {}}, tmp_path)
    header = (tmp_path / "gyrostat/spacecraft.h").read_text()
    assert all(f"_model gs_{table.kind.name}[1]" in header for table in SENSORS)
    assert ".gain = {1.5, 1.5}" in header and ".normals_b = {{1.0, 0.0, 0.0}, {0.0," in header
    assert ".half_cone_rad = 1.5707" in header
    assert not re.search(r"double \w+_(deg|nt|arcsec|rpm)[_;[]", header)
