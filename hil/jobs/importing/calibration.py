"""Fits a magnetometer's bias and scale to IGRF's field strength, which needs no attitude."""

import json
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from fsw.devices.magnetometer import Magnetometer
from fsw.devices.vehicle import Vehicle
from fsw.models.algebra import norm
from fsw.models.sky import Sky, SkyKeeper, observe
from fsw.models.units import NT
from fsw.runtime.compiled import bind, kernel
from fsw.runtime.structs import Floats, Struct, Table
from hil.base.errors import BadInput
from hil.formats.log.stream import LogStream
from hil.formats.scenario.loading import Layer, resolve

_LEAST_SAMPLES, _MOST_SAMPLES = 30, 50_000
_UNIT_NT = 40_000.0  # Makes the bias and the gains alike in size.
_WORST_SIGMA = 0.02
# Each model frees these entries of the symmetric matrix. The richest that the data can fix is used.
_MODELS = {
    "bias and matrix": [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)],
    "bias and gains": [(0, 0), (1, 1), (2, 2)],
    "bias alone": [],
}


class _Query(Struct):
    sky: Sky
    t_s: float = 0.0


@kernel
def _strength_t(query: _Query) -> float:
    observe(query.sky, query.t_s)
    return norm(query.sky.field_n_t)


def _model_strengths_nt(vehicle: Vehicle, times_s: Floats) -> Floats:
    keeper = SkyKeeper(vehicle.epoch, vehicle.orbit, vehicle.uniform_field)
    query, strengths_t = _Query(sky=keeper.sky), []
    strength_t = bind(_strength_t, query, ("hil.jobs.importing",))
    for t_s in times_s.tolist():
        keeper.cover(t_s)
        query.t_s = t_s
        strengths_t.append(strength_t())
    return np.array([strength / NT for strength in strengths_t])


def _samples(log: LogStream, vehicle: Vehicle) -> tuple[Floats, Table]:
    """Times, and readings in nT less the rods' known pick-up."""
    axes = np.array(vehicle.torquers.axes() if vehicle.torquers else []).reshape(-1, 3)
    names = ["t_s", "sensor.magnetometer_valid", *(f"sensor.field_b_t.{axis}" for axis in "xyz")]
    table = log.gather(names + [f"command.dipole_am2.{n + 1}" for n in range(len(axes))])
    readings_nt = table[:, 2:5] / NT
    pickup = np.array(vehicle.sensors(Magnetometer)[0].pickup_t_per_am2()) / NT
    if pickup.any() and vehicle.torquers and vehicle.torquers.duty == 1:
        readings_nt[1:] -= table[:-1, 5:] @ axes @ pickup.T
    usable = np.flatnonzero((table[:, 1] > 0) & np.isfinite(readings_nt).all(axis=1))
    usable = usable[:: 1 + len(usable) // _MOST_SAMPLES]
    return table[usable, 0], readings_nt[usable]


def _unscale(entries: list[tuple[int, int]], values: Floats) -> Table:
    matrix = np.eye(3)
    for (row, column), value in zip(entries, values, strict=True):
        matrix[row, column] = matrix[column, row] = (row == column) + value
    return matrix


def _fit(entries: list[tuple[int, int]], readings: Table, strengths: Floats) -> tuple[Any, Floats]:
    """The solution and its 1σ."""

    def residuals(x: Floats) -> Floats:
        corrected = (readings - x[:3]) @ _unscale(entries, x[3:])
        return np.asarray(np.linalg.norm(corrected, axis=1) - strengths)

    # |m|² − |B|² = 2 m·b − |b|² is linear in b once |b|² is let free, which gives a start.
    linear = np.column_stack([2 * readings, np.ones(len(readings))])
    bias = np.linalg.lstsq(linear, (readings**2).sum(axis=1) - strengths**2)[0][:3]
    fit = least_squares(residuals, np.append(bias, np.zeros(len(entries))))
    _, spread, directions = np.linalg.svd(fit.jac, full_matrices=False)
    noise = max(float(np.std(fit.fun)), 1e-6)
    return fit, noise * np.linalg.norm(directions.T / np.maximum(spread, 1e-30), axis=1)


def calibrate(log: LogStream) -> dict[str, Any]:
    logged = Layer(str(log.path), log.description["scenario"], logged=True)
    vehicle = resolve([logged]).flight_vehicle()
    if not (vehicle.magnetometer and vehicle.orbit):
        raise BadInput(
            f"{log.path}: calibration needs a magnetometer and an orbit; give the map a tle"
        )
    if len(vehicle.sensors(Magnetometer)) > 1:
        raise BadInput(f"{log.path}: calibration takes one magnetometer; import each by itself")
    times_s, readings_nt = _samples(log, vehicle)
    if len(times_s) < _LEAST_SAMPLES:
        raise BadInput(f"{log.path}: {len(times_s)} magnetometer samples are too few to calibrate")
    strengths_nt = _model_strengths_nt(vehicle, times_s)
    raw_nt = np.linalg.norm(readings_nt, axis=1) - strengths_nt
    for name, entries in _MODELS.items():
        fit, sigmas = _fit(entries, readings_nt / _UNIT_NT, strengths_nt / _UNIT_NT)
        if sigmas.max() < _WORST_SIGMA:
            return {
                "model": name,
                "samples": len(times_s),
                "raw_rms_nt": float(np.sqrt(np.mean(raw_nt**2))),
                "rms_nt": float(np.sqrt(np.mean(fit.fun**2))) * _UNIT_NT,
                "bias_b_nt": (fit.x[:3] * _UNIT_NT).round(1).tolist(),
                "bias_sigma_nt": (sigmas[:3] * _UNIT_NT).round(1).tolist(),
                "scale": np.linalg.inv(_unscale(entries, fit.x[3:])).round(6).tolist(),
            }
    raise BadInput(
        f"{log.path}: the field comes from too few directions to fix even the bias; "
        "use a longer log, or one in which the spacecraft turns"
    )


def parameters_toml(fit: dict[str, Any]) -> str:
    return (
        f"# Fitted {fit['model']} on {fit['samples']} samples.\n[fsw.model.magnetometer]\n"
        f"bias_b_nt = {json.dumps(fit['bias_b_nt'])}\nscale = {json.dumps(fit['scale'])}\n"
        f"noise_nt = {fit['rms_nt']:.1f}  # The residual in field strength.\n"
    )
