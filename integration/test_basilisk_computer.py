"""Flight software that was written for another simulator flies `nadir` here."""

import pytest

import hil
from tests.pages import ROOT

pytest.importorskip("Basilisk", reason="needs the basilisk extra")


def test_basilisks_guidance_and_feedback_meet_the_requirements_and_replay(tmp_path):
    scenario = ROOT / "examples/computers/basilisk-nadir.toml"
    run = hil.run(scenario, {"duration_s": 1500}, out=tmp_path, report=False)
    assert run.passed and not run.summary["warnings"]
    assert run["true.pointing_error_deg"][0] > 5 and run["mode"][-1] == "nadir"
    assert hil.replay(run.folder, until_s=200, trust_code=True).passed
