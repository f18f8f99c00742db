import csv
import json
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import binomtest

import hil
from hil.formats.scenario.loading import Layer, resolve
from hil.jobs.campaigns.cases import Cases
from hil.jobs.campaigns.schema import bundled_campaigns, load_campaign
from hil.jobs.campaigns.statistics import pass_rate
from tests.shell import gyrostat

CAMPAIGN = """
scenario = "nadir"
runs = 6
set = { duration_s = 100, requirements = [] }
[[sweeps]]
key = "fsw.pointing.max_rate_deg_s"
values = [0.1, 1]
[[dispersions]]
key = "body.inertia_kg_m2"
sigma_percent = 3
[[requirements]]
name = "=Settling <b>"
signal = "true.pointing_error_deg"
statistic = "settling"
within = 0.1
below = 40
"""


def cases(folder, extra=""):
    (folder / "c.toml").write_text(CAMPAIGN + extra)
    return Cases(load_campaign(folder / "c.toml"), folder / "c.toml", {})


def lines(folder):
    path = folder / "results.jsonl"
    return path.read_bytes().count(b"\n") if path.exists() else 0


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    cases(folder := tmp_path_factory.mktemp("campaign"))
    result = gyrostat("campaign", "c.toml", "--workers", 1, "--out", "one", "--json", cwd=folder)
    assert result.returncode == 1, result.stderr
    return folder, json.loads(result.stdout), (folder / "one" / "runs.csv").read_text()


def test_the_table_junit_and_summary_agree_and_the_worst_run_flies_again(flown):
    folder, summary, table = flown
    rows = list(csv.DictReader(table.splitlines()))
    assert [row["status"] for row in rows] == ["failed", "passed"] * 6
    assert rows[0]["body.inertia_kg_m2[0][0]"] == rows[1]["body.inertia_kg_m2[0][0]"]
    suite = ElementTree.parse(folder / "one" / "junit.xml").find("testsuite")
    assert (suite.get("tests"), len(suite.findall("*/failure")), summary["passed"]) == ("12", 6, 6)

    worst = summary["worst"][0]
    again = json.loads(gyrostat(*shlex.split(worst["command"])[1:], "--json", cwd=folder).stdout)
    measured = [float(row["'=Settling <b>"]) for row in rows]
    assert again["requirements"][0]["measured"] == measured[worst["run"]] == max(measured)


def test_a_figure_that_never_varies_is_neither_plotted_nor_called_the_worst(tmp_path):
    gyrostat("campaign", "false-alarms", "--runs", 2, "--workers", 1, "--out", "o", cwd=tmp_path)
    worst = json.loads((tmp_path / "o" / "summary.json").read_text())["worst"]
    assert {run["cause"] for run in worst} <= {"Pointing error (deg)", "Knowledge error (deg)"}
    page = (tmp_path / "o" / "report.html").read_text()
    assert "Devices out: 0 in every run" in page
    assert "<figcaption>Devices out" not in page and "<figcaption>Pointing error" in page


def test_diverged_and_impossible_runs_are_recorded(tmp_path):
    torque = 'key = "environment.torque_b_nm"\nvalues = [[0, 0, 0], [0, 0, 9e4], [0, 0]]\n'
    cases(tmp_path, f"[[sweeps]]\n{torque}")
    result = gyrostat("campaign", "c.toml", "--runs", 1, "--json", cwd=tmp_path)
    assert json.loads(result.stdout)["statuses"] == {
        "failed": 1,
        "passed": 1,
        "aborted": 2,
        "invalid": 2,
    }


def test_a_campaign_too_short_to_judge_anything_says_so(tmp_path):
    (tmp_path / "c.toml").write_text('scenario = "nadir"\nset.duration_s = 5')
    result = gyrostat("campaign", "c.toml", "--out", "out", cwd=tmp_path)
    assert "No run lasts long enough to judge Pointing error" in result.stdout
    assert "<skipped" in (tmp_path / "out" / "junit.xml").read_text()


def test_plant_and_flight_values_vary_apart(tmp_path):
    extra = '[[dispersions]]\nkey = "fsw.model.magnetometer.bias_b_nt"\nsigma = 10\n'
    extra += '[[dispersions]]\nkey = "gyro.range_deg_s"\nuniform = [40, 45]\nknown = true\n'
    drawn = cases(tmp_path, extra)
    plants = [resolve([Layer("", drawn[number].table)]) for number in range(0, 400, 2)]
    beliefs = [plant.flight_vehicle() for plant in plants]
    assert np.std([p.body.inertia_kg_m2[0][0] for p in plants]) == pytest.approx(0.54, rel=0.15)
    assert {b.body.inertia_kg_m2[0][0] for b in beliefs} == {18}
    assert {p.magnetometer.bias_b_nt[0] for p in plants} == {120}
    assert np.mean([b.magnetometer.bias_b_nt[0] for b in beliefs]) == pytest.approx(120, abs=3)
    assert all(
        40 < p.gyro.range_deg_s == b.gyro.range_deg_s < 45
        for p, b in zip(plants, beliefs, strict=True)
    )


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (
            '[[dispersions]]\nkey = "body.inertia"\nsigma = 1',
            r"dispersions\[1\]: body.inertia: the scenario has no",
        ),
        ('[[dispersions]]\nkey = "gyro.nois"\nuniform = [1, 2]', "did you mean gyro.noise"),
        ('[[dispersions]]\nkey = "fsw.mode"\nsigma = 1', "use choice"),
        ('[[dispersions]]\nkey = "seed"', "exactly one of"),
        ('[[dispersions]]\nkey = "body.inertia_kg_m2"\nsigma = 1', "given twice"),
        ('[[dispersions]]\nkey = "orbit.perigee_deg"\nsigma_percent = 1', "is zero"),
        ('[[sweeps]]\nkey = "rate_h"\nvalues = [1]', "did you mean rate_hz"),
        ('[[faults]]\ndevice = "cmg"\nkind = "rotor_stop"', "there is no cmg"),
    ],
)
def test_a_mistake_in_the_file_is_named_before_any_run(tmp_path, extra, words):
    with pytest.raises(hil.BadInput, match=rf"c\.toml.*{words}"):
        cases(tmp_path, extra)


@pytest.mark.parametrize("name", bundled_campaigns())
def test_the_bundled_campaigns_draw_valid_scenarios(name):
    path = bundled_campaigns()[name]
    drawn = Cases(load_campaign(path), path, {})
    assert resolve([Layer(name, drawn[len(drawn) - 1].table)]).requirements


def test_a_drawn_fault_is_not_doubted_for_a_key_that_its_kind_ignores(tmp_path):
    extra = '[[one_fault_of]]\ndevice = "gyro"\nkind = "dead"\naxis_b = "=direction()"\n'
    assert resolve([Layer("", cases(tmp_path, extra)[0].table)]).warnings() == []


@pytest.mark.parametrize("passed", [0, 7, 40])
def test_the_interval_is_wilsons(passed):
    expected = binomtest(passed, 40).proportion_ci(method="wilson")
    assert pass_rate(passed, 40)["interval_95"] == pytest.approx(list(expected), abs=1e-7)
