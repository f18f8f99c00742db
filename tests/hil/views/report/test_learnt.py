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
    line, _, _, band, _, _ = learnt(short_run.folder)["Magnetometer bias"]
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


def test_only_a_log_with_learnt_signals_has_the_section(short_run, tmp_path):
    old = Path(__file__).parents[3] / "fixtures" / "version1"
    for folder in (short_run.folder, old):
        write_report(LogStream(folder), tmp_path / "report.html")
        assert ("Learnt in flight" in (tmp_path / "report.html").read_text()) == (folder != old)


def test_a_requirement_on_a_learnt_signal_is_judged_in_full():
    signals = ["fsw.magnetometer_bias_b_t.x", "fsw.gyro_2_scale_sigma", "fsw.rod_gain.2"]
    requirements = [{"signal": name, "statistic": "final", "below": 9} for name in signals]
    gyros = [{"noise_deg_sqrt_h": 0.05}] * 2
    run = trace("nadir", {"duration_s": 20, "requirements": requirements, "gyro": gyros})
    bias_t = run[signals[0]]
    assert run.summary["requirements"][0]["measured"] == bias_t[np.isfinite(bias_t)][-1]
    assert run.summary["status"] == "passed"
    assert "judged on only" not in json.dumps(run.summary["warnings"])
