import json
import re
from pathlib import Path

import numpy as np
import pytest

import hil
from hil.bench.trace import trace
from hil.formats.log.stream import LogStream
from hil.views.report.history import read_history
from hil.views.report.panels import sections
from hil.views.report.plotting import has_content, panel_traces
from hil.views.report.run import write_report


def learnt(folder):
    log = LogStream(folder)
    panels = sections(log.columns.visible(), log.description["scenario"])["Learnt in flight"]
    history = read_history(log, panels)
    return {p.title: panel_traces(p, history) for p in panels if has_content(p, history)}


def test_an_estimate_is_an_unbroken_line_within_its_band(short_run):
    line, _, _, band, *_ = learnt(short_run.folder)["Magnetometer bias"]
    bias_nt, sigma_nt = (
        1e9 * short_run[f"fsw.magnetometer_bias{name}_b_t.x"] for name in ("", "_sigma")
    )
    sent = np.isfinite(bias_nt)
    assert sent.mean() == pytest.approx(0.1, abs=0.002)
    assert np.isfinite(line["y"]).all()
    assert line["y"][-1] == pytest.approx(bias_nt[sent][-1])
    ends_nt = band["y"][band["x"] == line["x"][-1]]
    assert ends_nt == pytest.approx(bias_nt[sent][-1] + np.array([1, -1]) * sigma_nt[sent][-1])


def test_what_is_absent_or_never_learnt_has_no_panel(tmp_path):
    overrides = {"duration_s": 30, "fsw.rate.drive": "speed", "magnetometer.enabled": False}
    overrides["fsw.dump.enabled"] = False
    run = hil.run("nadir", overrides, link="inproc", out=tmp_path, report=False)
    titles = learnt(run.folder)
    assert "Disturbance" in titles
    assert not [title for title in titles if re.search("friction|Magnetometer", title)]


@pytest.fixture(scope="module")
def misinformed(tmp_path_factory):
    overrides = {
        "duration_s": 30,
        "fsw.rate.drive": "torque",
        "magnetometer": {"bias_b_nt": [600, -400, 300], "pickup_nt_per_am2": 100},
        "gyro": [{"noise_deg_sqrt_h": 0.05, "scale": [x, 1, 1]} for x in (1.001, 1.002)],
        "wheels": {"dry_friction_nm": [1e-4, 2e-4, 3e-4, 4e-4], "speed_rpm": 500},
        "environment.residual_dipole_b_am2": [0.1, 0.2, 0.3],
        "fsw.model": {
            "magnetometer": {"bias_b_nt": [500, 0, 0], "pickup_nt_per_am2": [10, 20, 30]},
            "gyro": [{}, {"scale": [1.003, 1, 1]}],
            "wheels": {"dry_friction_nm": 5e-5},
        },
    }
    return hil.run("nadir", overrides, link="inproc", out=tmp_path_factory.mktemp("misinformed"))


@pytest.mark.parametrize(
    ("title", "part", "told", "true"),
    [
        ("Magnetometer bias", "x", 500, 600),
        ("Magnetometer pickup on y", "yy", 20, 100),
        ("Magnetometer pickup on y", "yz", 0, 0),
        ("Gyro scale", "x", 1.001, 1.001),
        ("Gyro 2 scale", "x", 1.003, 1.002),
        ("Dry friction", "wheel 3", 50, 300),
        ("Residual dipole", "y", 0, 0.2),
        ("Rod gain", "rod 2", 1, 1),
    ],
)
def test_told_and_true_are_drawn_beside_what_is_learnt(misinformed, title, part, told, true):
    traces = {trace["name"]: trace for trace in reversed(learnt(misinformed.folder)[title])}
    for word, value in (("told", told), ("true", true)):
        np.testing.assert_allclose(traces[f"{part}, {word}"]["y"], value)
    assert traces[f"{part}, true"]["line"]["color"] == traces[part]["line"]["color"]


def test_equal_values_do_not_hide_each_other(misinformed):
    plots = learnt(misinformed.folder)
    for axis in "xyz":
        names = {trace["legendgroup"] for trace in plots[f"Magnetometer pickup on {axis}"]}
        assert names == {axis + other for other in "xyz"}
    gains = plots["Rod gain"]
    assert len({t["line"]["dash"] for t in gains if t["name"].endswith("true")}) == 3
    assert len({t["x"][0] for t in gains if t["name"].endswith("told")}) == 3


@pytest.mark.parametrize("drive", ["speed", "torque"])
def test_friction_that_speed_commands_hide_is_explained(tmp_path, drive):
    overrides = {"duration_s": 20, "fsw.rate.drive": drive, "wheels.speed_rpm": 500}
    hil.run("nadir", overrides, link="inproc", out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ("Wheel friction was not learnt" in page) == (drive == "speed")
    assert ("Dry friction" in page) == (drive == "torque")


def test_only_a_log_with_learnt_signals_has_the_section(short_run, tmp_path):
    old = Path(__file__).parents[3] / "fixtures" / "version1"
    for folder in (short_run.folder, old):
        write_report(LogStream(folder), tmp_path / "report.html")
        assert ("Learnt in flight" in (tmp_path / "report.html").read_text()) == (folder != old)


def test_a_requirement_on_a_learnt_signal_or_an_innovation_is_judged_in_full():
    signals = ["fsw.magnetometer_bias_b_t.x", "fsw.gyro_2_scale_sigma", "fsw.rod_gain.2"]
    signals += ["fsw.magnetometer_nis", "fsw.magnetometer_innovation_rad"]
    requirements = [{"signal": name, "statistic": "final", "below": 9} for name in signals]
    gyros = [{"noise_deg_sqrt_h": 0.05}] * 2
    run = trace("nadir", {"duration_s": 20, "requirements": requirements, "gyro": gyros})
    bias_t = run[signals[0]]
    assert run.summary["requirements"][0]["measured"] == bias_t[np.isfinite(bias_t)][-1]
    assert run.summary["status"] == "passed"
    assert "judged on only" not in json.dumps(run.summary["warnings"])
