"""Fits a magnetometer to the modelled field: to its strength, or with an attitude to all of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fsw.devices.sensor import Unit
from fsw.devices.signals import MATRIX
from fsw.models.units import NT
from fsw.runtime.structs import Floats, Table
from hil.jobs.calibrating.attitude import Attitude
from hil.jobs.calibrating.evidence import Evidence
from hil.jobs.calibrating.findings import (
    ALIGNMENT,
    ANGLES,
    SCALE,
    SYMMETRIC,
    Finding,
    judge,
    listed,
    place_of,
    six_of,
    symmetric,
)
from hil.jobs.calibrating.series import Series, lengths, rms
from hil.jobs.calibrating.solver import (
    LEAST_ROWS,
    CannotShow,
    Model,
    Solution,
    Term,
    Values,
    believed_values,
    require_rows,
    solve,
)
from hil.jobs.calibrating.triads import (
    ALIGNMENT_DOUBT_DEG,
    LATENCY,
    UNTOLD_LATENCY,
    WORST_ALIGNMENT_DEG,
    Gain,
)

BIAS, PICKUP, NOISE = "bias_b_nt", "pickup_nt_per_am2", "noise_nt"
_BIAS_DOUBT_NT = 100_000.0
_WORST_BIAS = 0.025  # Of the field.
_SCALE_DOUBT, _WORST_SCALE = 0.1, 0.02
_PICKUP_DOUBT_NT, _WORST_PICKUP_NT = 10_000.0, 400.0  # At the rods' full dipole.
_FAR_OFF = 0.2  # Of the field. Beyond it, what was believed is no place to start.
_FEW_DIRECTIONS = (
    "the field came from too few directions to fix {parts}; "
    "use a longer log, or one in which the spacecraft turns"
)


class FieldFit(NamedTuple):
    findings: list[Finding]
    summary: dict[str, Any]  # Empty unless the bias is shown.
    field_b_t: Series  # Every reading, corrected.
    lasting: float  # 1σ of their error that does not average away, as a share of the field.


class _Sensor:
    """One unit's readings in nT, with the rods' dipole at each, and its unknowns."""

    def __init__(self, evidence: Evidence, unit: Unit) -> None:
        settings: Any = unit.sensor
        readings = evidence.readings(unit)
        self.gain, self.place = Gain(unit, _SCALE_DOUBT, ALIGNMENT_DOUBT_DEG), place_of(unit)
        self.terms = {BIAS: Term(settings.bias_b_nt, _BIAS_DOUBT_NT), **self.gain.terms}
        self.pickup = np.ravel(settings.pickup_t_per_am2()) / NT
        self.full_am2, self.no_pickup = 1.0, ""
        dipole_b_am2 = np.zeros_like(readings.values)
        try:
            rods = evidence.sampled_dipole_b_am2()
            dipole_b_am2 = rods.values[rods.step_at(readings.t_s)]
            dipole_b_am2[readings.t_s <= rods.t_s[0]] = 0.0
            if not np.nan_to_num(dipole_b_am2).any():
                raise CannotShow("the rods were off whenever the field was sampled")
            assert evidence.vehicle.torquers
            self.full_am2 = max(evidence.vehicle.torquers.max_dipole_am2)
            self.terms[PICKUP] = Term(self.pickup, _PICKUP_DOUBT_NT / self.full_am2)
        except CannotShow as lack:
            self.no_pickup = str(lack)
        both = np.hstack([readings.values / NT, dipole_b_am2])
        self.samples = Series(readings.t_s, both).where(np.isfinite(both).all(axis=1))
        require_rows(len(self.samples), "samples with the rods' command known")

    def offsets_nt(self, values: Values, samples: Table) -> Table:
        pickup = values.get(PICKUP, self.pickup).reshape(3, 3)
        return np.asarray(values[BIAS] + samples[:, 3:] @ pickup.T)

    def unscale(self, values: Values) -> Table:
        return np.asarray(np.linalg.pinv(self.gain.matrix_b(values)))

    def corrected_nt(self, values: Values, samples: Table) -> Table:
        return (samples[:, :3] - self.offsets_nt(values, samples)) @ self.unscale(values).T

    def allowance_nt(self, samples: Table) -> Floats:
        return 0.05 * _PICKUP_DOUBT_NT * lengths(samples[:, 3:]) / self.full_am2


def _start(
    sensor: _Sensor, terms: Mapping[str, Term], samples: Table, strengths_nt: Floats
) -> Values:
    start = believed_values(terms)
    off_nt = lengths(sensor.corrected_nt(start, samples)) - strengths_nt
    if np.median(np.abs(off_nt)) > _FAR_OFF * np.median(strengths_nt):
        # |m|² − |B|² = 2 m·b − |b|² is linear in b once |b|² is let free.
        sizes = lengths(samples[:, :3])
        sane = sizes < 3 * np.median(sizes)
        linear = np.column_stack([2 * samples[:, :3], np.ones(len(samples))])
        start[BIAS] = np.linalg.lstsq(linear[sane], (sizes**2 - strengths_nt**2)[sane])[0][:3]
    return start


def _fit_strength(sensor: _Sensor, samples: Table, strengths_nt: Floats) -> Solution:
    def plain(values: Values) -> Table:
        return (lengths(sensor.corrected_nt(values, samples)) - strengths_nt)[:, None]

    def model_of(samples: Table) -> Model:
        """As a distance among the readings, or a large scale would pass for a quiet sensor."""

        def residuals(values: Values) -> Table:
            field_nt = sensor.corrected_nt(values, samples)
            sizes_nt, slopes = lengths(field_nt), lengths(field_nt @ sensor.unscale(values))
            return ((sizes_nt - strengths_nt) * sizes_nt / np.maximum(slopes, 1e-9))[:, None]

        return residuals

    terms = {name: term for name, term in sensor.terms.items() if name != ALIGNMENT}
    model, allowance_nt = model_of(samples), sensor.allowance_nt(samples)
    start = _start(sensor, terms, samples, strengths_nt)
    # A fast spin would pass for noise in the readings, so the noise is taken from the residuals.
    noise_nt = np.median(np.abs(np.diff(model(start), 2, axis=0))) / (0.6745 * np.sqrt(6))
    shaken = samples.copy()
    shaken[:, :3] += np.random.default_rng(0).normal(0, noise_nt, (len(samples), 3))
    solution = solve(terms, model, model_of(shaken), allowance_nt, start)
    # The plain fit leaves the least error in strength, so it is taken if the two agree.
    least = solve(terms, plain, plain, allowance_nt, solution.values).values
    shifts = {name: np.abs(least[name] - solution.values[name]) for name in terms}
    if all((shifts[name] < solution.sigmas[name]).all() for name in terms):
        return solution._replace(values=least).doubting(**shifts)
    return solution


def _fit_vector(sensor: _Sensor, samples: Series, field_n_nt: Table, known: Attitude) -> Solution:
    def model_of(attitude: Attitude) -> Model:
        field_b_nt, lag_nt_s = attitude.seen(samples.t_s, field_n_nt)

        def residuals(values: Values) -> Table:
            read_nt = (field_b_nt + values[LATENCY] * lag_nt_s) @ sensor.gain.matrix_b(values).T
            return samples.values[:, :3] - read_nt - sensor.offsets_nt(values, samples.values)

        return residuals

    terms, allowance = sensor.terms | {LATENCY: UNTOLD_LATENCY}, sensor.allowance_nt(samples.values)
    solution = solve(terms, model_of(known), model_of(known.shaken()), allowance)
    lasting = known.lasting_rad
    return solution.doubting(
        **{ALIGNMENT: np.degrees(lasting), SCALE: lasting, BIAS: lasting * rms(field_n_nt)}
    )


def _scale_findings(sensor: _Sensor, solution: Solution) -> list[Finding]:
    """A spinner fixes one gain badly. If others are plainly wrong, the matrix is kept whole."""
    findings = sensor.gain.findings(solution, _WORST_SCALE, _FEW_DIRECTIONS)
    sigmas, term = solution.sigmas[SCALE], solution.terms[SCALE]
    plainly_wrong = np.abs(solution.values[SCALE] - term.believed) > _WORST_SCALE + 3 * sigmas
    all_seen = findings[0].parts and max(sigmas) < 0.8 * term.doubt
    if not (all_seen and plainly_wrong.any()):
        return findings
    weak = listed([part for part in SYMMETRIC if part not in findings[0].parts])
    caveat = f"its scale is fixed poorly in {weak}, but the rest holds only with that."
    scale = sensor.gain.scale(solution.values[SCALE])
    return [Finding(sensor.place, SCALE, scale, symmetric(sigmas), caveat=caveat)]


def _findings(
    sensor: _Sensor, solution: Solution, field_nt: float, no_attitude: str
) -> list[Finding]:
    place = sensor.place
    alignment = Finding(place, ALIGNMENT, why_not=no_attitude)
    if ALIGNMENT in solution.values:
        alignment = judge(solution, place, ALIGNMENT, WORST_ALIGNMENT_DEG, _FEW_DIRECTIONS, ANGLES)
    pickup = Finding(place, PICKUP, why_not=sensor.no_pickup)
    if PICKUP in solution.values:
        worst, why_not = (
            _WORST_PICKUP_NT / sensor.full_am2,
            "the rods did too little to fix {parts}",
        )
        pickup = judge(solution, place, PICKUP, worst, why_not, MATRIX, lambda x: x.reshape(3, 3))
    bias = judge(solution, place, BIAS, _WORST_BIAS * field_nt, _FEW_DIRECTIONS)
    return [bias, *_scale_findings(sensor, solution), alignment, pickup]


def _summary(
    sensor: _Sensor, findings: list[Finding], samples: Table, strengths_nt: Floats
) -> dict[str, Any]:
    """Of the field's strength, with only the values that go into the file."""
    shown = {each.key: each for each in findings if each.value is not None}
    if BIAS not in shown:
        return {}
    values = believed_values(sensor.terms)
    for key, each in shown.items():
        values[key] = six_of(each.value) if key == SCALE else np.ravel(each.value)
    scales = {0: "bias alone", 3: "bias and gains", 9: "bias and matrix"}
    raw_nt = samples[:, :3] - samples[:, 3:] @ sensor.pickup.reshape(3, 3).T
    return {
        "model": scales[shown[SCALE].sigma.size if SCALE in shown else 0],
        "samples": len(samples),
        "raw_rms_nt": rms(lengths(raw_nt) - strengths_nt),
        "rms_nt": rms(lengths(sensor.corrected_nt(values, samples)) - strengths_nt),
        "bias_b_nt": values[BIAS].round(1).tolist(),
        "bias_sigma_nt": shown[BIAS].sigma.round(1).tolist(),
        "scale": sensor.gain.scale(values[SCALE]).round(6).tolist(),
    }


def fit_field(
    evidence: Evidence, unit: Unit, attitude: Attitude | None, no_attitude: str
) -> FieldFit:
    if not evidence.has_field_model():
        raise CannotShow("there is no orbit, and so no field to compare with; give the map a tle")
    sensor = _Sensor(evidence, unit)

    def attempt(samples: Series, attitude: Attitude | None) -> FieldFit:
        field_n_nt = evidence.surroundings(samples.t_s).field_n_t / NT
        strengths_nt = lengths(field_n_nt)
        if attitude:
            solution = _fit_vector(sensor, samples, field_n_nt, attitude)
        else:
            solution = _fit_strength(sensor, samples.values, strengths_nt)
        kept = solution.kept
        findings = _findings(sensor, solution, rms(strengths_nt), no_attitude)
        if summary := _summary(sensor, findings, samples.values[kept], strengths_nt[kept]):
            findings.append(Finding(sensor.place, NOISE, round(summary["rms_nt"], 1)))
        field_b_t = sensor.corrected_nt(solution.values, sensor.samples.values) * NT
        sigmas = solution.sigmas
        lasting = np.hypot(sigmas[BIAS].max() / strengths_nt.mean(), sigmas[SCALE].max())
        return FieldFit(findings, summary, Series(sensor.samples.t_s, field_b_t), float(lasting))

    if attitude:
        covered = sensor.samples.where(attitude.covers(sensor.samples.t_s))
        if len(covered) >= LEAST_ROWS:
            fit = attempt(covered.thinned(), attitude)
            if fit.summary and fit.summary["model"] == "bias and matrix":
                return fit
            no_attitude = (
                "the attitude is known for too little of the log, or does not fit the field"
            )
            by_strength = attempt(sensor.samples.thinned(), None)
            return by_strength if by_strength.lasting < fit.lasting else fit
        no_attitude = "the attitude is not known when the field is sampled"
    return attempt(sensor.samples.thinned(), None)
