"""Calibration's stated uncertainties against its real errors. `-s` prints them."""

import sys
from collections import defaultdict

import numpy as np
import pytest

import hil
from hil.formats.log.stream import LogStream
from hil.formats.scenario.loading import load_scenario
from hil.jobs.calibrating.calibration import calibrate
from tests.calibrating import as_flown, drawn_spacecraft, errors_and_sigmas, fly, with_panels
from tests.pages import ROOT

SEEDS = range(100, 120)


def unit_of(key, spacecraft):
    """What a key's σ is quoted in, so that large and small spacecraft compare."""
    table, _, name = key.partition(".")
    rod_am2 = spacecraft["torquers"]["max_dipole_am2"]
    if table == "wheels":
        return np.mean(spacecraft[table][name])
    return {
        "inertia_kg_m2": np.trace(spacecraft["body"]["inertia_kg_m2"]) / 3,
        "residual_dipole_b_am2": rod_am2,
        "pickup_nt_per_am2": 1 / rod_am2,
    }.get(name, 1)


@pytest.mark.parametrize(("trackers", "keys"), [(2, 15), (0, 13)])
def test_errors_are_as_large_as_their_sigmas_say(trackers, keys, tmp_path):
    scores, sizes = defaultdict(list), defaultdict(list)
    for seed in SEEDS:
        spacecraft = drawn_spacecraft(seed, trackers=trackers)
        run = fly(spacecraft, tmp_path, name=str(seed))
        fit = calibrate(LogStream(run.folder))
        for key, (error, sigma) in errors_and_sigmas(fit, as_flown(spacecraft, run)).items():
            scores[key].append(error / sigma)
            sizes[key].append(np.median(sigma) / unit_of(key, spacecraft))
    rms = {key: np.sqrt(np.mean(np.concatenate(each) ** 2)) for key, each in scores.items()}
    worst = max(np.abs(np.concatenate(each)).max() for each in scores.values())
    for key, each in sizes.items():
        sys.stdout.write(f"{key:36} {len(each)} shown, σ {np.median(each):.2g}, z {rms[key]:.2f}\n")
    assert len(scores) == keys
    assert [key for key, each in scores.items() if len(each) < 0.8 * len(SEEDS)] == []
    assert {key: value for key, value in rms.items() if not 0.25 < value < 1.35} == {}
    assert worst < 5


def test_panels_leave_inertia_and_dipole_within_their_sigmas(tmp_path):
    scores, sizes = defaultdict(list), defaultdict(list)
    for seed in SEEDS:
        spacecraft = with_panels(drawn_spacecraft(seed, trackers=1))
        run = fly(spacecraft, tmp_path, name=str(seed))
        compared = errors_and_sigmas(calibrate(LogStream(run.folder)), spacecraft)
        for key in compared.keys() & {"body.inertia_kg_m2", "environment.residual_dipole_b_am2"}:
            error, sigma = compared[key]
            scores[key].append(error / sigma)
            sizes[key].append(np.median(sigma) / unit_of(key, spacecraft))
    assert len(scores) == 2
    for key, each in scores.items():
        rms, worst = np.sqrt(np.mean(np.square(each))), np.abs(each).max()
        figures = f"σ {np.median(sizes[key]):.2g}, z {rms:.2f}, worst {worst:.1f}"
        sys.stdout.write(f"{key:36} {len(each)} shown, {figures}\n")
        assert len(each) >= 0.8 * len(SEEDS)
        assert 0.25 < rms < 1.35 and worst < 5


def test_a_log_of_other_flight_software_calibrates(tmp_path):
    scenario = ROOT / "examples" / "computers" / "quaternion-feedback.toml"
    hil.run(scenario, {"duration_s": 200}, link="inproc", out=tmp_path, report=False)
    found = calibrate(LogStream(tmp_path))["fitted"]["magnetometer.bias_b_nt"]
    error_nt = np.subtract(found["value"], load_scenario(scenario).magnetometer.bias_b_nt)
    assert (abs(error_nt) < 3 * np.array(found["sigma"])).all()
