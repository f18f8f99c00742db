"""What a release stored must open, whole, in every later one."""

from pathlib import Path

import pytest

import hil
from hil.bench.trace import trace
from tests.shell import invoke

VERSION_1 = Path(__file__).with_name("fixtures") / "version1"


def test_a_version_1_log_opens_replays_exports_and_reports(tmp_path):
    log = hil.load_log(VERSION_1)
    assert (len(log), len(log.columns), len(log.events), log.damage) == (40, 148, 7, [])
    assert log["true.rate_b_rad_s.z"][-1] == 0.10460096212122631
    assert hil.replay(VERSION_1, tolerance=1e-6).summary["ticks"] == 40
    assert invoke("export", VERSION_1, "--csv", tmp_path / "log.csv").returncode == 0
    assert invoke("report", VERSION_1, "--out", tmp_path / "log.html").returncode == 0


def test_a_version_1_scenario_flies_as_it_did():
    rates = trace(str(VERSION_1 / "scenario.toml"))["true.rate_b_rad_s"]
    assert rates == pytest.approx(hil.load_log(VERSION_1)["true.rate_b_rad_s"], abs=1e-4)
