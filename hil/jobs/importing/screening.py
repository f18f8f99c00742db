"""Turns a sensor's columns into readings in body axes and SI, and finds the unusable ones."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fsw.models.units import DEG
from fsw.runtime.structs import Floats, Table
from hil.bench.diagnosis.kinematics import in_body_order
from hil.jobs.importing.columns import (
    AttitudeColumns,
    Columns,
    PositionColumns,
    VectorColumns,
)

Mask = NDArray[np.bool_]

_FASTEST_RAD_S = 900 * DEG  # Under the usual fill value of 999.
_ZERO_RATE_ROWS, _STUCK_ROWS = 5, 20
REACH_ROWS = _STUCK_ROWS
_STRONGEST_EARTH_FIELD_T, _FIELD_SPREAD = 1e-4, 4.0
_LEAST_SPIKE_RAD_S, _SPIKE_RATIO = 5 * DEG, 10.0


def in_body_axes(sensor: Columns, values: Table) -> Table:
    values = values * sensor.sizes()
    if isinstance(sensor, VectorColumns):
        values = in_body_order(sensor.axes, values)
    if sensor.geometry == "direction":
        lengths = np.linalg.norm(values, axis=1, keepdims=True)
        values = values / np.where((lengths > 0) & (np.abs(lengths - 1) > 0.1), lengths, 1.0)
    if isinstance(sensor, AttitudeColumns):
        values = values[:, [sensor.order.index(part) for part in "wxyz"]]
        values = values * ([1, -1, -1, -1] if sensor.inverse else 1)
    return values


def flaws(
    sensor: Columns, values: Table, blank: Mask, usual_length: float
) -> Iterator[tuple[str, Mask]]:
    """Each reason to distrust a reading, most telling first, and the rows that it applies to.

    No verdict on a row depends on one more than `REACH_ROWS` away.
    """
    lengths = np.linalg.norm(values, axis=1)
    yield "empty cell", blank
    yield "not a number", ~np.isfinite(lengths)
    if sensor.limit:
        yield "outlier: over the map's limit", lengths > sensor.limit * sensor.unit_size()
    if sensor.is_vector_of("T") or sensor.geometry in ("direction", "rotation"):
        yield "all zeros", lengths == 0
    if sensor.is_vector_of("rad/s"):
        yield "outlier: impossibly fast", lengths > _FASTEST_RAD_S
    if isinstance(sensor, AttitudeColumns):
        yield "outlier: not a unit quaternion", np.abs(lengths - 1) > 0.1
    if isinstance(sensor, PositionColumns):
        yield "the same as the row before", _runs(values[:, :3])[1]
    if sensor.valid or not isinstance(sensor, VectorColumns):
        return  # A sensor that flags its own samples is believed.

    run_lengths, repeats = _runs(values)
    if sensor.is_vector_of("rad/s"):
        yield "all zeros", (lengths == 0) & (run_lengths >= _ZERO_RATE_ROWS)
        yield "outlier: a lone spike", _spikes(values)
    yield "stuck at one value", repeats & (run_lengths >= _STUCK_ROWS)
    if sensor.is_vector_of("T"):
        strongest_t = max(_STRONGEST_EARTH_FIELD_T, _FIELD_SPREAD * usual_length)
        yield "outlier: far too strong", lengths > strongest_t


def _runs(values: Table) -> tuple[Floats, Mask]:
    """How long a run of equal readings each row is in, and whether it repeats the row before."""
    repeats = np.append(False, (values[1:] == values[:-1]).all(axis=1))
    run = np.cumsum(~repeats)
    return np.bincount(run)[run].astype(float), repeats


def _spikes(values: Table) -> Mask:
    spikes = np.zeros(len(values), bool)
    between, spread = (values[2:] + values[:-2]) / 2, values[2:] - values[:-2]
    departure = np.linalg.norm(values[1:-1] - between, axis=1)
    least = np.maximum(_LEAST_SPIKE_RAD_S, _SPIKE_RATIO * np.linalg.norm(spread, axis=1))
    spikes[1:-1] = departure > least
    return spikes
