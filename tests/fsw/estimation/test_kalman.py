"""The filter's sparse algebra, compiled, beside the textbook's dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.estimation.kalman import (
    absorb,
    build_kalman,
    drive,
    project,
    set_slope,
    spread_of,
    whitener,
)
from fsw.models.algebra import IDENTITY, Vec3, vector
from fsw.runtime.compiled import bind, kernel

RESIDUAL = Vec3(0.3, -0.2, 0.5)


@kernel
def measure_and_drive(kalman):
    absorb(kalman, RESIDUAL, whitener(project(kalman) + IDENTITY))
    drive(kalman, 2, IDENTITY * 0.5)


@pytest.mark.parametrize("size", [5, 8, 67])
@pytest.mark.parametrize("compiled", [False, True])
def test_an_update_and_a_prediction_are_kalmans(size, compiled):
    draw, kalman = np.random.default_rng(size), build_kalman([1.0] * size)
    root, h = draw.normal(size=(size, size)), np.zeros((3, size))
    kalman.covariance[:, :size] = p = root @ root.T
    for state in (0, 3, size - 1):
        h[:, state] = draw.normal(size=3)
        set_slope(kalman, state, vector(h[:, state]))
    assert_allclose(spread_of(kalman), h @ p @ h.T)

    gain, step, noise = (
        p @ h.T @ np.linalg.inv(h @ p @ h.T + np.eye(3)),
        np.eye(size),
        np.zeros(size),
    )
    step[2:5] += h
    noise[2:5] = 0.5
    bind(measure_and_drive, kalman, ("fsw",))() if compiled else measure_and_drive(kalman)
    assert not kalman.covariance[:, size:].any()
    assert_allclose(kalman.values, gain @ RESIDUAL, atol=1e-12)
    expected = step @ (p - gain @ h @ p) @ step.T + np.diag(noise)
    assert_allclose(kalman.covariance[:, :size], expected, atol=1e-10)
