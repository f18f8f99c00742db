"""Fits how sensors of the attitude and of the Sun's direction sit against the reference."""

from typing import Any

import numpy as np

from fsw.devices.sensor import Unit
from fsw.runtime.structs import Floats, Table
from hil.bench.diagnosis.kinematics import rotations
from hil.jobs.calibrating.attitude import Attitude, from_two_directions, turn_of
from hil.jobs.calibrating.evidence import Evidence
from hil.jobs.calibrating.field import FieldFit
from hil.jobs.calibrating.findings import ALIGNMENT, ANGLES, SCALE, Finding, judge, place_of
from hil.jobs.calibrating.series import Series, directions, lengths
from hil.jobs.calibrating.solver import Model, Solution, Term, Values, require_rows, solve
from hil.jobs.calibrating.triads import (
    ALIGNMENT_DOUBT_DEG,
    LATENCY,
    UNTOLD_LATENCY,
    WORST_ALIGNMENT_DEG,
)

_SCALE_DOUBT, _WORST_SCALE = 0.03, 0.005
_STILL_SUN = "the Sun moved too little in the sensor's view to fix {parts}"


def _terms(unit: Unit) -> dict[str, Term]:
    sensor: Any = unit.sensor
    terms = {ALIGNMENT: Term(sensor.misalignment_deg, ALIGNMENT_DOUBT_DEG), LATENCY: UNTOLD_LATENCY}
    if unit.kind.geometry == "direction":
        terms[SCALE] = Term(sensor.scale, _SCALE_DOUBT)
    return terms


def _findings(unit: Unit, solution: Solution, lasting_rad: float, why_not: str) -> list[Finding]:
    place, solution = place_of(unit), solution.doubting(**{ALIGNMENT: np.degrees(lasting_rad)})
    findings = [judge(solution, place, ALIGNMENT, WORST_ALIGNMENT_DEG, why_not, ANGLES)]
    if SCALE in solution.values:
        solution = solution.doubting(**{SCALE: lasting_rad})
        findings.append(judge(solution, place, SCALE, _WORST_SCALE, why_not, ["it"], np.squeeze))
    return findings


def _stretched(unit: Unit, sun_b: Table, scale: Floats) -> Table:
    """With each angle from the boresight scaled."""
    sensor: Any = unit.sensor
    boresight_b = np.array(sensor.boresight_b) / np.linalg.norm(sensor.boresight_b)
    along = sun_b @ boresight_b
    across = sun_b - np.outer(along, boresight_b)
    angle_rad = (np.arctan2(lengths(across), along) * scale)[:, None]
    return np.asarray(np.cos(angle_rad) * boresight_b + np.sin(angle_rad) * directions(across))


def _compared(evidence: Evidence, unit: Unit, attitude: Attitude) -> Series:
    readings = evidence.readings(unit)
    readings = readings.where(attitude.covers(readings.t_s)).thinned()
    require_rows(len(readings), "samples taken while the attitude was known")
    return readings


def fit_attitude_sensor(evidence: Evidence, unit: Unit, known: Attitude) -> list[Finding]:
    readings = _compared(evidence, unit, known)

    def model_of(attitude: Attitude) -> Model:
        apart = attitude.at(readings.t_s).inv() * rotations(readings.values)
        rates_b_rad_s = attitude.rate_b_rad_s(readings.t_s)
        return lambda values: np.asarray(
            (apart * turn_of(values[ALIGNMENT]).inv()).as_rotvec() + values[LATENCY] * rates_b_rad_s
        )

    solution = solve(_terms(unit), model_of(known), model_of(known.shaken()))
    return _findings(unit, solution, known.lasting_rad, "the two disagree too much to fix {parts}")


def fit_direction_sensor(evidence: Evidence, unit: Unit, known: Attitude) -> list[Finding]:
    readings = _compared(evidence, unit, known)
    sun_n, read_b = evidence.surroundings(readings.t_s).sun_n, directions(readings.values)

    def model_of(attitude: Attitude) -> Model:
        sun_b, lag_per_s = attitude.seen(readings.t_s, sun_n)

        def residuals(values: Values) -> Table:
            seen = (sun_b + values[LATENCY] * lag_per_s) @ turn_of(values[ALIGNMENT]).as_matrix()
            return read_b - _stretched(unit, seen, values[SCALE])

        return residuals

    solution = solve(_terms(unit), model_of(known), model_of(known.shaken()))
    return _findings(unit, solution, known.lasting_rad, _STILL_SUN)


def fit_against_field(
    evidence: Evidence, unit: Unit, field: FieldFit
) -> tuple[list[Finding], Attitude]:
    """By the angle between the Sun and the field, which needs no attitude, and then gives one."""
    fields = field.field_b_t.where(~field.field_b_t.spikes())
    readings = evidence.smooth_readings(unit)
    readings = readings.where(fields.covers(readings.t_s)).thinned()
    require_rows(len(readings), "samples of the Sun beside one of the field")
    t_s, sky = readings.t_s, evidence.surroundings(readings.t_s)
    cosines = np.sum(directions(sky.field_n_t) * sky.sun_n, axis=1)

    def corrected(values: Values, readings: Series, fields: Series) -> tuple[Table, Table]:
        unstretched = _stretched(unit, readings.values, 1 / values[SCALE])
        return directions(fields.at(t_s)), unstretched @ turn_of(values[ALIGNMENT]).as_matrix().T

    def model_of(readings: Series, fields: Series) -> Model:
        span_s = 2 * UNTOLD_LATENCY.doubt + np.median(np.diff(fields.t_s))
        before, after = (directions(fields.at(t_s + side * span_s)) for side in (-1, 1))
        inside = fields.covers(t_s - span_s) & fields.covers(t_s + span_s)
        lag_per_s = (before - after) * inside[:, None] / (2 * span_s)

        def residuals(values: Values) -> Table:
            field_b, sun_b = corrected(values, readings, fields)
            seen = np.sum((field_b + values[LATENCY] * lag_per_s) * sun_b, axis=1)
            return np.asarray(seen - cosines)[:, None]

        return residuals

    shaken = model_of(readings.shaken(seed=1), fields.shaken(seed=2))
    solution = solve(_terms(unit), model_of(readings, fields), shaken)
    lasting_rad = float(np.hypot(field.lasting, np.radians(solution.sigmas[ALIGNMENT].max())))
    # Both as they were when the Sun was sampled.
    t_s = t_s - solution.values[LATENCY]
    in_body = corrected(solution.values, readings, fields)
    attitude = from_two_directions(t_s, in_body, (sky.field_n_t, sky.sun_n), lasting_rad)
    return _findings(unit, solution, field.lasting, _STILL_SUN), attitude
