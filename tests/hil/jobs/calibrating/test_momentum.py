"""Inertia and dipole, on spacecraft that are more than a rigid body with wheels."""

import numpy as np
import pytest

import hil
from hil.formats.log.stream import LogStream
from hil.formats.scenario.tables import merged
from hil.jobs.calibrating.calibration import calibrate
from tests.calibrating import drawn_spacecraft, errors_and_sigmas, fly, with_panels

INERTIA, DIPOLE = "body.inertia_kg_m2", "environment.residual_dipole_b_am2"
RIGID = drawn_spacecraft(6, duration_s=1200, trackers=1)
THRUSTERS = {
    "positions_b_m": [[0, 1, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1], [1, 0, 0], [1, 0, 0]],
    "directions_b": [[0, 0, 1], [0, 0, -1], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]],
    "thrust_n": 1,
    "propellant_kg": 1,
}


def fit_of(run, **description):
    log = LogStream(run.folder)
    log.description |= description
    return calibrate(log)


def left_out(fit, key):
    return next(each for each in fit["not_shown"] if each["key"] == key)


def bundled(name, folder, overrides=None):
    return hil.run(name, overrides, link="inproc", out=folder / name, report=False)


@pytest.fixture(scope="module")
def firing(tmp_path_factory):
    """It detumbles and dumps with its thrusters, and then slews about each axis."""
    slews = [
        {"at_s": 700 + 400 * n, "mode": "inertial", "target_deg": target}
        for n, target in enumerate([[0, 0, 0], [40, 0, 0], [0, 40, 0], [0, 0, 40], [-30, 20, 0]])
    ]
    overrides = {"seed": 2, "duration_s": 3000, "telecommands": slews}
    return bundled("geostationary", tmp_path_factory.mktemp("firing"), overrides)


def test_windows_in_which_a_thruster_fired_are_left_out(firing):
    fit = fit_of(firing)
    error, sigma = errors_and_sigmas(fit, LogStream(firing.folder).description["scenario"])[INERTIA]
    assert (abs(error) < 4 * sigma).all()
    assert sigma.max() < 5


def test_firings_are_not_blamed_on_axes_or_units(tmp_path):
    fit = fit_of(bundled("geostationary", tmp_path, {"seed": 2, "duration_s": 3000}))
    assert not [each for each in fit["not_shown"] if "check the axes" in each["why"]]


def test_a_log_that_may_hide_firings_says_so(firing):
    fit = fit_of(firing, source="import")
    for key in (INERTIA, DIPOLE):
        assert "a thruster may have fired" in left_out(fit, key)["why"]
        assert not left_out(fit, key)["parts"]


def test_thrusters_that_never_fire_change_nothing(tmp_path):
    rigid = merged(RIGID, {"fsw": {"dump": {"enabled": False}}})
    without = fly(rigid, tmp_path, name="without")
    idle = fly(rigid | {"thrusters": THRUSTERS}, tmp_path, name="idle")
    assert not idle["true.thruster_on_s"].any()
    imported = {"source": "import", "import": {"flown_commands": ["command.dipole_am2"]}}
    for description in ({}, imported):
        assert fit_of(idle, **description) == fit_of(without, **description)
        assert INERTIA in fit_of(idle, **description)["fitted"]


def test_thrusters_that_never_rest_are_named_as_the_reason(tmp_path):
    overrides = {
        "duration_s": 200,
        "initial.rate_b_deg_s": [0.5, 0.5, 1],
        "thrusters.thrust_n": 0.01,
    }
    run = bundled("geostationary", tmp_path, overrides)
    assert np.any(run["true.thruster_on_s"], axis=1).mean() > 0.9
    assert "no thruster firing" in left_out(fit_of(run), INERTIA)["why"]


@pytest.mark.parametrize("told", [{}, {"fsw.model.panels.enabled": False}])
def test_bending_panels_are_not_taken_for_more_inertia(tmp_path, told):
    xx = left_out(fit_of(bundled("panels", tmp_path, told)), INERTIA)["parts"]["xx"]
    assert abs(xx["value"] - 260) < 3 * xx["sigma"] < 0.03 * 260


def test_slow_panels_on_a_skew_hinge_leave_inertia_and_dipole_within_their_sigmas(tmp_path):
    spacecraft = with_panels(drawn_spacecraft(1, trackers=1))
    compared = errors_and_sigmas(fit_of(fly(spacecraft, tmp_path)), spacecraft)
    for error, sigma in (compared[INERTIA], compared[DIPOLE]):
        assert (abs(error) < 4 * sigma).all()


def test_a_log_of_too_few_swings_says_so(tmp_path):
    inertia = left_out(fit_of(bundled("panels", tmp_path, {"duration_s": 250})), INERTIA)
    assert "the panels' swing hides it" in inertia["why"]
    assert not inertia["parts"]
