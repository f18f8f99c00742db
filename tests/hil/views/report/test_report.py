import html
import re

import numpy as np
import pytest

import hil
from hil.formats.log.stream import LogStream
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.toml_files import parse_assignments
from hil.views.report.decimation import Decimator
from hil.views.report.run import write_report


def test_a_report_replaces_a_report_and_nothing_else(short_run, tmp_path):
    log, path = LogStream(short_run.folder), tmp_path / "page.html"
    write_report(log, path)
    write_report(log, path)
    path.write_text("precious")
    with pytest.raises(hil.BadInput, match="not a Gyrostat report"):
        write_report(log, path)
    assert path.read_text() == "precious"


def test_the_resolved_scenario_can_be_given_back_to_set(tmp_path):
    brief = {"duration_s": 1}
    run = hil.run("panels", brief, link="inproc", out=tmp_path, report=False)
    write_report(LogStream(run.folder), path := tmp_path / "page.html")
    shown = re.search(r"Resolved scenario</summary><pre>(.*?)</pre>", path.read_text("utf-8"), re.S)
    settings = parse_assignments(html.unescape(shown[1]).splitlines())
    assert load_scenario("panels", settings) == load_scenario("panels", brief)
    assert settings["telecommands[0].at_s"] == 50


def test_thinning_keeps_every_spike_and_hole():
    t_s = np.arange(600_000) / 10
    values = np.sin(t_s / 500)
    values[[12_345, 456_789]], values[300_000:310_000] = [40, -7], np.nan
    decimator = Decimator(1, len(t_s))
    for rows in np.array_split(np.arange(len(t_s)), 293):
        decimator.add(t_s[rows], values[rows, None])
    [curve] = decimator.finish()
    assert len(curve.t_s) < 3100
    assert curve.t_s[[np.nanargmax(curve.values), np.nanargmin(curve.values)]] == pytest.approx(
        [1234.5, 45678.9]
    )
    assert curve.stretches().tolist() == [[0, 29_999.9], [31_000, 59_999.9]]
