"""Spacecraft of the fleet, with a sensor taken away or made worse."""

import numpy as np
import pytest

from hil.bench.trace import Trace
from hil.formats.scenario.loading import Layer, resolve
from hil.jobs.campaigns.cases import Cases
from hil.jobs.campaigns.schema import load_campaign, locate_campaign


def drawn(seed, number, without=()):
    path = locate_campaign("fleet")
    table = Cases(load_campaign(path).model_copy(update={"seed": seed}), path, {})[number].table
    for name in without:
        del table[name], table["fsw"]["model"][name]
    return table | {"requirements": []}


def flown(table):
    return Trace(resolve([Layer("drawn", table)]), 13)


@pytest.mark.parametrize("number", [60, 236])
def test_a_tumble_is_not_put_down_to_no_inertia_and_dead_rods(number):
    run = flown(drawn(101, number) | {"duration_s": 600})
    assert np.nanmax(np.abs(run["fsw.rod_gain"] - 1) / run["fsw.rod_gain_sigma"]) < 3


@pytest.mark.parametrize("number", [2, 4, 8, 10])
def test_the_field_and_the_sun_alone_hold_nadir_with_an_honest_covariance(number):
    run = flown(drawn(3, number, without=("gyro", "star_tracker")))
    second_orbit = run["t_s"] > run["t_s"][-1] / 2
    usual_deg, late_in_eclipse_deg = np.percentile(
        run["true.pointing_error_deg"][second_orbit], [50, 95]
    )
    assert usual_deg < 2 and late_in_eclipse_deg < 10
    in_sigmas = np.radians(run["true.knowledge_error_b_deg"]) / run["fsw.attitude_sigma_b_rad"]
    assert 0.3 < np.sqrt(np.nanmean(in_sigmas**2)) < 1.4


def test_without_a_gyro_the_residual_dipole_is_still_learnt():
    table = drawn(3, 8, without=("gyro",))
    run, true_am2 = flown(table), table["environment"]["residual_dipole_b_am2"]
    row = np.flatnonzero(np.isfinite(run["fsw.residual_dipole_b_am2.x"]))[-1]
    error_am2 = run["fsw.residual_dipole_b_am2"][row] - true_am2
    assert (np.abs(error_am2) < 4 * run["fsw.residual_dipole_sigma_b_am2"][row]).all()
    assert np.linalg.norm(error_am2) < 0.5 * np.linalg.norm(true_am2)


def test_a_coarse_gyro_does_not_make_the_filter_sure_of_a_wrong_scale():
    table = drawn(3, 12) | {"duration_s": 3000}
    table["gyro"]["resolution_deg_s"] = 0.06
    run = flown(table)
    error = run["fsw.gyro_scale"] - np.diag(table["gyro"]["scale"])
    assert np.nanmax(np.abs(error / run["fsw.gyro_scale_sigma"])) < 4
