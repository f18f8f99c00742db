"""The linear algebra of a Kalman filter of any size, three equations at a time.

Set the slopes of three quantities on the few states that move them. Then either `drive` three
states by them, or `project` the covariance onto them and `absorb` their measurement.
"""

import math
from collections.abc import Sequence

import numpy as np

from fsw.models.algebra import (
    NULL,
    ZERO,
    Mat3,
    Vec3,
    limit_norm,
    load,
    norm,
    outer,
    store,
    transpose,
)
from fsw.runtime.compiled import kernel
from fsw.runtime.lanes import LANES, lane_table, load_lanes, no_lanes, store_lanes
from fsw.runtime.structs import Floats, Struct, Table


class Kalman(Struct):
    values: Floats
    covariance: Table  # Its rows, and those of `gains`, are padded with zeros to whole lanes.
    prior: Floats  # The variances before anything was learnt.
    slopes: Table  # A row for each state that has been given one: three slopes, and its number.
    gains: Table  # slopes · covariance.
    sloped: int = 0
    idle: int = 0  # So many states at the start are out of use, and cost nothing.


def build_kalman(sigmas: Sequence[float]) -> Kalman:
    size, prior = len(sigmas), np.square(sigmas)
    covariance = lane_table(size, size)
    np.fill_diagonal(covariance, prior)
    return Kalman(
        values=np.zeros(size),
        covariance=covariance,
        prior=prior,
        slopes=np.zeros((size, 4)),
        gains=lane_table(3, size),
    )


@kernel
def _first(kalman: Kalman) -> int:
    return max(kalman.idle, 0) // LANES * LANES


@kernel
def clear_slopes(kalman: Kalman) -> None:
    kalman.sloped = 0


@kernel
def set_slope(kalman: Kalman, state: int, slope: Vec3) -> None:
    if slope.x or slope.y or slope.z:
        row = kalman.slopes[kalman.sloped]
        (row[0], row[1], row[2]), row[3] = slope, state
        kalman.sloped += 1


@kernel
def _slope(kalman: Kalman, place: int) -> tuple[int, Vec3]:
    row = kalman.slopes[place]
    return max(int(row[3]), 0), load(row, 0)


@kernel
def set_slopes(kalman: Kalman, first: int, slopes: Mat3) -> None:
    columns = transpose(slopes)
    set_slope(kalman, first, columns.x)
    set_slope(kalman, first + 1, columns.y)
    set_slope(kalman, first + 2, columns.z)


@kernel
def set_matrix_slopes(kalman: Kalman, first: int, left: Mat3, right: Vec3) -> None:
    """Those of left · M · right, for the nine states of a matrix M, row by row."""
    for i, column in enumerate(transpose(left)):
        set_slopes(kalman, first + 3 * i, outer(column, right))


@kernel
def matrix_at(kalman: Kalman, first: int) -> Mat3:
    values = kalman.values
    return Mat3(load(values, first), load(values, first + 3), load(values, first + 6))


@kernel
def block_between(kalman: Kalman, first: int, other: int) -> Mat3:
    """The covariance of three states with three others."""
    p = kalman.covariance
    return Mat3(load(p[first], other), load(p[first + 1], other), load(p[first + 2], other))


@kernel
def block_at(kalman: Kalman, first: int) -> Mat3:
    return block_between(kalman, first, first)


@kernel
def sigma_at(kalman: Kalman, state: int) -> float:
    return math.sqrt(max(kalman.covariance[state, state], 0.0))


@kernel
def sigmas_at(kalman: Kalman, first: int, step: int) -> Vec3:
    return Vec3(
        sigma_at(kalman, first), sigma_at(kalman, first + step), sigma_at(kalman, first + 2 * step)
    )


@kernel
def add_noise(kalman: Kalman, first: int, noise: Mat3) -> None:
    p, block = kalman.covariance, block_at(kalman, first) + (noise + transpose(noise)) * 0.5
    store(p[first], first, block.x)
    store(p[first + 1], first, block.y)
    store(p[first + 2], first, block.z)


@kernel
def fade(kalman: Kalman, state: int, kept: float, variance: float) -> None:
    """A Gauss-Markov step: keep this share of a state, whose variance tends to `variance`."""
    p = kalman.covariance
    kalman.values[state] *= kept
    for j in range(_first(kalman), len(p), LANES):
        store_lanes(p[state], j, load_lanes(p[state], j) * kept)
    for j in range(_first(kalman), len(p)):
        p[j, state] *= kept
    p[state, state] += variance * (1.0 - kept * kept)


@kernel
def forget(kalman: Kalman, first: int, count: int) -> None:
    for state in range(first, first + count):
        fade(kalman, state, 0.0, kalman.prior[state])


@kernel
def predicted(kalman: Kalman) -> Vec3:
    """The three quantities, if they are linear in the states."""
    total = ZERO
    for place in range(kalman.sloped):
        state, slope = _slope(kalman, place)
        total += slope * float(kalman.values[state])
    return total


@kernel
def spread_of(kalman: Kalman) -> Mat3:
    """The covariance of the three quantities, where nothing is to be absorbed."""
    spread = NULL
    for place in range(kalman.sloped):
        (state, slope), gain = _slope(kalman, place), ZERO
        for other_place in range(kalman.sloped):
            other, other_slope = _slope(kalman, other_place)
            gain += other_slope * float(kalman.covariance[state, other])
        spread += outer(gain, slope)
    return spread


@kernel
def _gain(kalman: Kalman, state: int) -> Vec3:
    gains = kalman.gains
    return Vec3(gains[0, state], gains[1, state], gains[2, state])


@kernel
def project(kalman: Kalman) -> Mat3:
    """The covariance of the three quantities. It leaves that with each state in `gains`."""
    gains, spread = kalman.gains, NULL
    for j in range(_first(kalman), len(kalman.values), LANES):
        x, y, z = no_lanes(), no_lanes(), no_lanes()
        for place in range(kalman.sloped):
            state, slope = _slope(kalman, place)
            p = load_lanes(kalman.covariance[state], j)
            x, y, z = x + p * slope.x, y + p * slope.y, z + p * slope.z
        store_lanes(gains[0], j, x)
        store_lanes(gains[1], j, y)
        store_lanes(gains[2], j, z)
    for place in range(kalman.sloped):
        state, slope = _slope(kalman, place)
        spread += outer(_gain(kalman, state), slope)
    return spread


@kernel
def drive(kalman: Kalman, first: int, noise: Mat3) -> None:
    """The covariance after adding the three quantities, and noise, to three states."""
    spread, p = project(kalman), kalman.covariance
    for i in range(3):
        row, gains = p[first + i], kalman.gains[i]
        for j in range(_first(kalman), len(p), LANES):
            store_lanes(row, j, load_lanes(row, j) + load_lanes(gains, j))
    for j in range(_first(kalman), len(p)):
        store(p[j], first, load(p[j], first) + _gain(kalman, j))
    add_noise(kalman, first, spread + noise)


@kernel
def whitener(spread: Mat3) -> Mat3:
    """The inverse of Cholesky's factor: it makes errors of this covariance independent units."""
    least = 1e-14 * (spread.x.x + spread.y.y + spread.z.z)
    x = Vec3(1.0 / math.sqrt(max(spread.x.x, least)), 0.0, 0.0)
    yx, zx = spread.y @ x, spread.z @ x
    y = (Vec3(0.0, 1.0, 0.0) - x * yx) / math.sqrt(max(spread.y.y - yx * yx, least))
    zy = spread.z @ y
    last = math.sqrt(max(spread.z.z - zx * zx - zy * zy, least))
    return Mat3(x, y, (Vec3(0.0, 0.0, 1.0) - x * zx - y * zy) / last)


@kernel
def absorb(kalman: Kalman, residual: Vec3, whiten: Mat3) -> None:
    """Take in a measurement of what was last projected. `whiten` is for its whole spread."""
    gains, p, size = kalman.gains, kalman.covariance, len(kalman.values)
    white, first = whiten @ residual, _first(kalman)
    for j in range(first, size, LANES):
        x, y, z = load_lanes(gains[0], j), load_lanes(gains[1], j), load_lanes(gains[2], j)
        for i, row in enumerate(whiten):
            store_lanes(gains[i], j, x * row.x + y * row.y + z * row.z)
    for j in range(first, size):
        kalman.values[j] += _gain(kalman, j) @ white
    for j in range(first, size, LANES):
        x, y, z = load_lanes(gains[0], j), load_lanes(gains[1], j), load_lanes(gains[2], j)
        for i in range(first, size):
            taken = x * gains[0, i] + y * gains[1, i] + z * gains[2, i]
            store_lanes(p[i], j, load_lanes(p[i], j) - taken)


@kernel
def unlearn_trace(kalman: Kalman, first: int, white_residual: Vec3) -> None:
    """Take back what the last `absorb` said of the trace of a matrix, as Schmidt's filter would."""
    gain = ZERO
    for state in range(first, first + 9, 4):
        gain += _gain(kalman, state) / 3.0
    for state in range(first, first + 9, 4):
        kalman.values[state] -= gain @ white_residual
        for other in range(first, first + 9, 4):
            kalman.covariance[state, other] += gain @ gain


@kernel
def confine(kalman: Kalman, limit: float) -> None:
    """Make the likeliest change of the states that brings the three quantities within a length."""
    now = predicted(kalman)
    if norm(now) > limit:
        whiten = whitener(project(kalman))
        weights = transpose(whiten) @ (whiten @ (limit_norm(now, limit) - now))
        for j in range(_first(kalman), len(kalman.values)):
            kalman.values[j] += _gain(kalman, j) @ weights


@kernel
def shift(kalman: Kalman, first: int, change: Vec3) -> None:
    store(kalman.values, first, load(kalman.values, first) + change)
