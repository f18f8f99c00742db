"""Fits a rate sensor's bias, scale and alignment to the turns that the attitude made."""

from typing import Any, NamedTuple

import numpy as np

from fsw.devices.sensor import Unit
from fsw.models.units import DEG, HOUR
from fsw.runtime.structs import Table
from hil.jobs.calibrating.attitude import Attitude
from hil.jobs.calibrating.evidence import Evidence
from hil.jobs.calibrating.findings import ALIGNMENT, ANGLES, SCALE, Finding, judge, place_of
from hil.jobs.calibrating.series import Series, Windows, lengths, rms, usual_step_s, windows_up_to
from hil.jobs.calibrating.solver import (
    Model,
    Solution,
    Term,
    Values,
    believed_values,
    require_rows,
    solve,
)
from hil.jobs.calibrating.triads import LATENCY, UNTOLD_LATENCY, WORST_ALIGNMENT_DEG, Gain

BIAS = "bias_b_deg_h"
_BIAS_DOUBT_DEG_H, _USUAL_BIAS_DEG_H, _WORST_BIAS_DEG_H, _WORST_SCALE = 7200.0, 100.0, 10.0, 0.005
_SCALE_DOUBT, _ALIGNMENT_DOUBT_DEG = 0.02, 1.0
_SPANS_S = (2.0, 60.0)
_WANTED_RAD_S = 0.002 * DEG  # Windows are long enough for the attitude to give the rate so well.
_FASTEST_STEP_RAD = 2.0  # Beyond it the attitude may have gone the long way round.


class Rates(NamedTuple):
    """A unit's readings, and what is known of its errors, for the fits that need the rate."""

    readings: Series
    gain: Gain
    terms: dict[str, Term]

    def correction(self, values: Values) -> Table:
        """Takes a reading, with a 1 after it, to the rate."""
        offset = np.column_stack([np.eye(3), -values[BIAS] * DEG / HOUR])
        return np.asarray(np.linalg.pinv(self.gain.matrix_b(values)) @ offset)

    def corrected_b_rad_s(self) -> Series:
        correction = self.correction(believed_values(self.terms))
        return Series(
            self.readings.t_s, self.readings.values @ correction[:, :3].T + correction[:, 3]
        )


def believed_rates(evidence: Evidence, unit: Unit) -> Rates:
    """With the doubts that are usual before any calibration."""
    sensor: Any = unit.sensor
    gain = Gain(unit, _SCALE_DOUBT, _ALIGNMENT_DOUBT_DEG)
    terms = dict(gain.terms)
    terms[BIAS] = Term(sensor.bias_b_deg_h, max(sensor.bias_sigma_deg_h, _USUAL_BIAS_DEG_H))
    return Rates(evidence.smooth_readings(unit), gain, terms)


def _windows(readings: Series, attitude: Attitude) -> Windows:
    t_s, step_s = attitude.t_s, usual_step_s(attitude.t_s)
    steps_rad = lengths(np.diff(readings.integral().at(t_s), axis=0))
    linked = attitude.linked & readings.spans(t_s) & (steps_rad < _FASTEST_STEP_RAD)
    noise_rad = float(np.median(lengths(attitude.turned_b_rad.like_noise(seed=0))))
    span_s = float(np.clip((noise_rad * np.sqrt(step_s) / _WANTED_RAD_S) ** (2 / 3), *_SPANS_S))
    return windows_up_to(span_s, t_s, linked)


def _with_reason_for_sigma(
    findings: list[Finding], solution: Solution, rates_rad_s: Table
) -> Finding:
    """At a steady rate, an error of scale or alignment reads exactly as a bias does."""
    bias, *others = findings
    if bias.value is None or all(each.value is not None for each in others):
        return bias
    steady_deg_s = float(np.linalg.norm(rates_rad_s.mean(axis=0))) / DEG
    doubt = max(np.max(solution.sigmas[SCALE]), np.max(solution.sigmas[ALIGNMENT]) * DEG)
    if not _WORST_BIAS_DEG_H < np.max(bias.sigma) < 3 * doubt * steady_deg_s * HOUR:
        return bias
    return bias._replace(
        why_wide=f"at a steady {steady_deg_s:.2g} deg/s a bias cannot be told from errors of scale "
        f"and alignment, taken as {_SCALE_DOUBT:.0%} and {_ALIGNMENT_DOUBT_DEG:g}°"
    )


def fit_rates(evidence: Evidence, unit: Unit, known: Attitude) -> tuple[list[Finding], Rates]:
    sensor: Any = unit.sensor
    (readings, gain, _), place = believed_rates(evidence, unit), place_of(unit)
    windows, t_s = _windows(readings, known), known.t_s
    require_rows(len(windows), "unbroken stretches with both the rate and the attitude")
    spans_s = windows.change(t_s)[:, None]

    def model_of(readings: Series, attitude: Attitude) -> Model:
        read_rad, sped_rad_s = map(windows.change, (readings.integral().at(t_s), readings.at(t_s)))
        turned_rad = windows.change(attitude.turned_b_rad.values)

        def residuals(values: Values) -> Table:
            off_rad = read_rad + values[LATENCY] * sped_rad_s - turned_rad @ gain.matrix_b(values).T
            return np.asarray(off_rad / spans_s - values[BIAS] * DEG / HOUR)

        return residuals

    terms = {BIAS: Term(sensor.bias_b_deg_h, _BIAS_DOUBT_DEG_H), LATENCY: UNTOLD_LATENCY}
    rates_rad_s = windows.change(known.turned_b_rad.values) / spans_s
    solution = solve(
        terms | gain.terms,
        model_of(readings, known),
        model_of(readings.shaken(seed=1), known.shaken()),
        allowance=0.02 * lengths(rates_rad_s),
    )
    lasting = known.lasting_rad
    lasting_deg_h = lasting * rms(rates_rad_s) * HOUR / DEG
    solution = solution.doubting(
        **{ALIGNMENT: np.degrees(lasting), SCALE: lasting, BIAS: lasting_deg_h}
    )
    worst_deg_h = max(sensor.bias_sigma_deg_h / 2, _WORST_BIAS_DEG_H)
    steady = "a steady turn, or a coarse attitude, hides it on {parts}"
    one_axis = "{parts} cannot be seen without changes of rate about two axes"
    findings = [
        judge(solution, place, BIAS, worst_deg_h, steady),
        *gain.findings(solution, _WORST_SCALE, "the rate about {parts} varied too little"),
        judge(solution, place, ALIGNMENT, WORST_ALIGNMENT_DEG, one_axis, ANGLES),
    ]
    findings[0] = _with_reason_for_sigma(findings, solution, rates_rad_s)
    return findings, Rates(readings, gain, solution.as_terms(BIAS, SCALE, ALIGNMENT))
