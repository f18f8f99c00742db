import csv
import re
import tomllib

import numpy as np
import pytest

import hil
from hil.formats.scenario.loading import Layer, load_scenario, resolve
from hil.jobs.campaigns.cases import Cases
from hil.jobs.campaigns.conducting import scenario_toml
from hil.jobs.campaigns.formulas import BadFormula, filled
from hil.jobs.campaigns.schema import load_campaign, locate_campaign
from tests.shell import gyrostat
from tests.test_docs import DOCS, blocks


def cases(source, overrides=None):
    path = locate_campaign(str(source))
    return Cases(load_campaign(path), path, overrides or {})


def written(folder, text):
    (folder / "c.toml").write_text(text)
    return cases(folder / "c.toml")


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("=2 * x ** 2 - 1 / 4", 17.75),
        ("=-[1, 2] * x", [-3, -6]),
        ("='a' if x < 2 else 'b'", "b"),
        ("=max([1, 5], x)", [3, 5]),
        ("=min([4, x]) + sum([1, 2])", 6),
        ("=asin(sin(30)) * cos(0)", 30),
        ("=sum(direction() ** 2)", 1),
        ("=sum(tensor([1, 2, 3], [0, 0, 90]) * [1, 0, 0])", 2),
        ("=integer(x, x)", 3),
        ("no formula", "no formula"),
    ],
)
def test_a_formula_is_worked_out(formula, value):
    assert filled(formula, ["key"], {"x": 3}, (0, 0)) == pytest.approx(value)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("=sise", "no earlier draw is called sise; did you mean size"),
        ("=unifrom(0, 1)", "did you mean uniform"),
        ("=open('file')", "no function open"),
        ("=size.real", "cannot hold size.real"),
        ("=uniform(1)", "wrong arguments for uniform(low, high, count)"),
        ("=uniform(0, 1, 1e9)", "a count must be"),
        ("=[sign(200), sign(200)]", "over 256 numbers"),
        ("=1 if [1, 2] < size else 0", "one condition"),
        ("='a' * 3", "not a number"),
        ("=1 / 0", "divide by zero"),
        ("=9 ** 9 ** 9", "overflow"),
        ("=1 +", "not a formula"),
        ("=" + "1+" * 300 + "1", "longer than"),
    ],
)
def test_a_bad_formula_is_named(formula, words):
    with pytest.raises(BadFormula, match=rf"^draws\.a\[0\]: .*{re.escape(words)}"):
        filled({"a": [formula]}, ["draws"], {"size": 3}, (0, 0))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("runs = 2", "scenario: is required"),
        ('extends = "c.toml"', "extends itself"),
        ('extends = "fleat"', "did you mean fleet"),
        ('extends = "fleet"\ndraws.loop_hz = "=wheels"', "draws.loop_hz: no earlier draw"),
        ('extends = "fleet"\ntemplate.gyro.nose = 1', "template: gyro.nose: unknown key"),
    ],
)
def test_a_bad_campaign_is_refused(tmp_path, text, words):
    with pytest.raises(hil.BadInput, match=re.escape(words)):
        written(tmp_path, text)


def test_an_impossible_draw_costs_only_its_run(tmp_path):
    drawn = written(tmp_path, 'scenario = "nadir"\ntemplate.duration_s = "=sign()"')
    assert {bool(drawn[number].problem) for number in range(12)} == {True, False}


def test_an_extended_campaign_finds_its_own_scenario(tmp_path):
    (base := tmp_path / "base").mkdir()
    (base / "s.toml").write_text('extends = "nadir"\nduration_s = 7')
    (base / "c.toml").write_text('scenario = "s.toml"')
    assert written(tmp_path, 'extends = "base/c.toml"')[0].table["duration_s"] == 7


def test_sweeps_and_dispersions_vary_each_drawn_spacecraft(tmp_path):
    drawn = written(
        tmp_path,
        'extends = "fleet"\n'
        'sweeps = [{ key = "fsw.fdir.enabled", values = [true, false] }]\n'
        'dispersions = [{ key = "torquers.max_dipole_am2", sigma_percent = 1 }]',
    )
    on, off, other = (drawn[number] for number in range(3))
    assert on.table["body"] == off.table["body"] != other.table["body"]
    assert [case.table["fsw"]["fdir"]["enabled"] for case in (on, off)] == [True, False]
    assert other.table["fsw"]["model"]["torquers"]["max_dipole_am2"] == [other.values["rod_am2"]]


def test_the_fleet_is_valid_wide_and_told_only_its_data_sheets():
    fleet = cases("fleet")
    drawn = [resolve([Layer("drawn", fleet[number].table)]) for number in range(40)]
    largest = []
    for true in drawn:
        told = true.flight_vehicle()
        moments = [np.linalg.eigvalsh(each.body.inertia_kg_m2) for each in (true, told)]
        assert 0 < np.abs(moments[1] / moments[0] - 1).max() < 0.2
        largest.append(moments[0][-1])
        assert min(map(abs, true.magnetometer.bias_b_nt)) > 200
        assert not any(told.magnetometer.bias_b_nt)
        assert told.wheels.dry_friction_nm[0] not in true.wheels.dry_friction_nm
        for name in ("magnetometer", "gyro", "sun_sensor", "star_tracker"):
            assert all(getattr(true, name).misalignment_deg)
            assert not any(getattr(told, name).misalignment_deg)
    assert 0.002 < min(largest) < 0.02 and 100 < max(largest) < 1000
    assert {len(each.wheels.axes_b) for each in drawn} == {3, 4}


def test_faults_and_overrides_leave_the_spacecraft_as_they_were(tmp_path):
    healthy, faulty = cases("fleet"), cases("fleet-faults", {"fsw.fdir.enabled": False})
    for number in range(10):
        table = faulty[number].table
        (fault,) = table["faults"]
        assert fault["device"] == faulty[number].values["fault.device"]
        table["faults"], table["fsw"]["fdir"]["enabled"] = [], True
        assert table == healthy[number].table
    (saved := tmp_path / "fleet-3.toml").write_text(scenario_toml(healthy, 3))
    assert load_scenario(saved).resolved() == healthy[3].table | {"name": "fleet-3"}


def test_the_command_takes_a_seed_and_lists_the_draws(tmp_path):
    arguments = ("campaign", "fleet-faults", "--seed", 5, "--set", "duration_s=20")
    result = gyrostat(*arguments, "--runs", 2, "--workers", 1, "--out", tmp_path / "out")
    assert result.returncode in (0, 1), result.stderr
    rows = list(csv.DictReader((tmp_path / "out" / "runs.csv").read_text().splitlines()))
    case = tomllib.loads(gyrostat(*arguments, "--case", 1).stdout)
    assert float(rows[1]["loop_hz"]) == case["rate_hz"] != cases("fleet")[1].table["rate_hz"]
    assert rows[1]["fault.device"] == case["faults"][0]["device"]
    assert rows[1]["Healthy devices isolated"]


@pytest.mark.parametrize(
    "text", blocks(DOCS / "campaigns.md", "toml")[1:], ids=lambda text: text[:7]
)
def test_the_drawn_campaigns_on_the_page_are_valid(tmp_path, text):
    assert written(tmp_path, text)[1].problem == ""
