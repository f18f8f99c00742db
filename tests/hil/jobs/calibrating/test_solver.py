import numpy as np
import pytest
from scipy.signal import lfilter

from hil.jobs.calibrating.series import Series, Windows
from hil.jobs.calibrating.solver import Term, solve

T_S = np.arange(1000.0)
WAVE = np.sin(T_S / 40)


def line_fit(x, y):
    def model_of(regressor):
        return lambda values: y[:, None] - values["slope"] * regressor.values - values["offset"]

    regressor, terms = Series(T_S, x[:, None]), {"slope": Term(1, 5), "offset": Term(0, 5)}
    solution = solve(terms, model_of(regressor), model_of(regressor.shaken(1)))
    return solution.values["slope"][0], solution.sigmas["slope"][0]


def test_sigma_allows_for_residuals_that_last():
    rng = np.random.default_rng(0)
    fits = [
        line_fit(WAVE, 2 * WAVE + lfilter([0.01], [1, -0.97], rng.normal(size=1000)))
        for _ in range(100)
    ]
    scores = [(slope - 2) / sigma for slope, sigma in fits]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


def test_noise_in_a_regressor_does_not_flatten_the_slope():
    noisy = WAVE + np.random.default_rng(1).normal(0, 0.3, 1000)
    slope, sigma = line_fit(noisy, 2 * WAVE)
    assert abs(slope - 2) < 3 * sigma < 0.2 < 2 - np.polyfit(noisy, 2 * WAVE, 1)[0]


def test_a_regressor_of_pure_noise_shows_nothing():
    noise = np.random.default_rng(2).normal(0, 0.1, (2, 1000))
    assert line_fit(*noise) == pytest.approx((1, 5), rel=0.01)


def test_outliers_are_left_out():
    y = 2 * WAVE + np.random.default_rng(3).normal(0, 0.01, 1000)
    y[100:130] = 50
    slope, sigma = line_fit(WAVE, y)
    assert abs(slope - 2) < 3 * sigma < 0.003


def test_no_window_spans_a_gap():
    series = Series(np.append(T_S, 1e6 + T_S), np.zeros((2000, 1)))
    windows = Windows(series.t_s, series.linked, 10)
    assert windows.change(series.t_s) == pytest.approx([10] * 198)
    assert series.covers(np.array([-1, 0, 5.5, 999, 2000, 1e6])).tolist() == [0, 1, 1, 1, 0, 1]
