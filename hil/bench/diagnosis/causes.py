"""Names the likely causes of a poor estimate from telemetry, each with its figure and its cure."""

import json
import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fsw.devices.sensor import Unit
from fsw.models.inertial import turn_to_teme
from fsw.models.units import DAY, NT
from hil.bench.diagnosis.conventions import Convention, Steps, angles_rad, other_axes, steps_of
from hil.bench.diagnosis.evidence import Evidence
from hil.bench.diagnosis.kinematics import rotations
from hil.bench.diagnosis.roles import ATTITUDE, FIELD, RATE, SUN
from hil.bench.diagnosis.surroundings import surroundings_at
from hil.formats.log.stream import LogStream
from hil.formats.scenario.element_age import STALE_DAYS, days_away

_PLAIN_MISS = 0.5  # Of the turn.
_FASTEST_DEG_A_SAMPLE = 90.0
_WORST_STRENGTH_SHARE = 0.1
_MOST_MODEL_SAMPLES = 4000
_FRAME_PARTS = 12


class Cause(NamedTuple):
    cause: str
    figure: float
    unit: str
    text: str


def likely_causes(log: LogStream, is_unknown: bool, is_distrusted: bool) -> list[dict[str, Any]]:
    """A wrong convention or frame is named even if the estimate looks sound.

    The filter can take the first for a bias and the second for noise, and be wrong with confidence.
    """
    evidence, is_poor = Evidence(log), is_unknown or is_distrusted
    causes = [*_conventions(evidence, is_poor), *_frame(evidence)]
    if is_poor and not causes:
        causes = [*_too_fast(evidence), *_orbit(evidence), *_calibration(evidence)]
        causes = causes or [*_disagreement(evidence), *(_view(evidence) if is_unknown else ())]
    return [cause._asdict() for cause in causes]


def _pairs(evidence: Evidence, is_poor: bool) -> Iterator[tuple[Unit, Unit, Steps]]:
    """A direction is a weaker witness, so it is asked only of a poor estimate with no attitude."""
    witnesses = evidence.sampled(ATTITUDE) or (evidence.sampled(SUN, FIELD) if is_poor else [])
    for witness, meter in product(witnesses, evidence.sampled(RATE)):
        if steps := steps_of(evidence.series(witness), evidence.series(meter)):
            yield witness, meter, steps


def _miss_text(witness: Unit, meter: Unit, miss: float) -> str:
    return f"The {meter.title} misses the turning that the {witness.title} shows by {miss:.0%}"


def _conventions(evidence: Evidence, is_poor: bool) -> Iterator[Cause]:
    blamed = set()
    for witness, meter, steps in _pairs(evidence, is_poor):
        if (miss := steps.miss(Convention())) < _PLAIN_MISS or meter.label in blamed:
            continue
        cures = _cures(witness)
        if fits := sorted(steps.fitting(list(cures)), key=list(cures).index):
            cause, cure = cures[fits[0]]
            text = f"{_miss_text(witness, meter, miss)}, and by {steps.miss(fits[0]):.0%} {cure}."
            if len(fits) > 1:
                text += " The motion is too simple to rule out every other order, sign and axis."
            blamed.add(meter.label)
            yield Cause(cause, 100 * miss, "%", text)


def _cures(witness: Unit) -> dict[Convention, tuple[str, str]]:
    """The commonest mistakes come first."""
    cures, table = {}, witness.kind.name
    if witness.kind is ATTITUDE:
        reverse = f"reversed: change {table}.inverse"
        cures[Convention(inverse=True)] = "quaternion_direction", f"with the quaternion {reverse}"
        for inverse, shift in product((False, True), (1, -1)):
            cure = f"with the quaternion's scalar at its other end: change {table}.order"
            cure += f" and {table}.inverse" * inverse
            cures[Convention(shift, inverse)] = "quaternion_order", cure
    for (taken, size), (meant, true_size) in product(RATE.units.items(), repeat=2):
        cure = f"if what was read as {taken} is in {meant}: change {RATE.name}.unit"
        if taken != meant:
            cures[Convention(scale=true_size / size)] = "rate_unit", cure
    for axes in other_axes():
        cure = (
            f"if its present x, y and z are the body's {json.dumps(axes)}: change {RATE.name}.axes"
        )
        cure += f", or else {table}.axes" * (witness.kind is not ATTITUDE)
        cures[Convention(axes=axes)] = "rate_axes", cure
    return cures


def _disagreement(evidence: Evidence) -> Iterator[Cause]:
    for witness, meter, steps in _pairs(evidence, False):
        if (miss := steps.miss(Convention())) > _PLAIN_MISS:
            cure = "and no one change mends it: check the order, direction, unit, axes and times"
            text = f"{_miss_text(witness, meter, miss)}, {cure}."
            yield Cause("rate_disagrees", 100 * miss, "%", text)


def _frame(evidence: Evidence) -> Iterator[Cause]:
    """Whether the directions sit off their models by just the turn between J2000 and TEME."""
    for tracker, unit in product(evidence.sampled(ATTITUDE)[:1], evidence.sampled(SUN, FIELD)):
        attitudes, directions = evidence.series(tracker), evidence.series(unit)
        t_s = np.intersect1d(attitudes.t_s, directions.t_s)
        t_s = t_s[:: 1 + len(t_s) // _MOST_MODEL_SAMPLES]
        at, seen_at = (np.searchsorted(each.t_s, t_s) for each in (attitudes, directions))
        if len(t_s) < 2 * _FRAME_PARTS or (unit.kind is FIELD and not evidence.vehicle.orbit):
            continue
        sky = surroundings_at(evidence.vehicle, t_s)
        model = sky.sun_n if unit.kind is SUN else sky.field_n_t
        seen = rotations(attitudes.values[at]).apply(directions.values[seen_at])
        with np.errstate(invalid="ignore"):
            model, seen = (v / np.linalg.norm(v, axis=1, keepdims=True) for v in (model, seen))
        turn = turn_to_teme("j2000", evidence.vehicle.epoch, t_s[:1])[0]
        # Means over parts of the log, in which noise averages out and a steady offset stays.
        offsets, expected = (
            np.array([part.mean(axis=0) for part in np.array_split(v, _FRAME_PARTS)])
            for v in (model - seen, turn.apply(model) - model)
        )
        for sign, frame in ((1, "j2000"), (-1, "teme")):
            if np.sum((offsets - sign * expected) ** 2) < 0.25 * np.sum(offsets**2):
                offset_deg = math.degrees(np.linalg.norm(offsets, axis=1).mean())
                text = (
                    f"The {unit.title} is a steady {offset_deg:.2f}° from where the "
                    f"{tracker.title} puts it, as the turn between J2000 and TEME would leave it: "
                    f'set {ATTITUDE.name}.frame to "{frame}".'
                )
                yield Cause("frame", offset_deg, "deg", text)
                return


def _too_fast(evidence: Evidence) -> Iterator[Cause]:
    for unit in evidence.sampled(RATE, ATTITUDE)[:1]:
        t_s, values = evidence.series(unit)
        if unit.kind is RATE:
            rate_rad_s = np.median(np.linalg.norm(values, axis=1))
        else:
            rate_rad_s = np.median(angles_rad(values[:-1], values[1:]) / np.diff(t_s))
        rate_deg_s, step_s = math.degrees(rate_rad_s), float(np.median(np.diff(t_s)))
        if (turn_deg := rate_deg_s * step_s) > _FASTEST_DEG_A_SAMPLE:
            text = (
                f"The body turns too fast to follow: {rate_deg_s:.3g} deg/s, or {turn_deg:,.0f}° "
                f"between samples {step_s:.3g} s apart. It needs one at least every "
                f"{_FASTEST_DEG_A_SAMPLE / rate_deg_s:.2g} s."
            )
            yield Cause("too_fast", turn_deg, "deg", text)


def _orbit(evidence: Evidence) -> Iterator[Cause]:
    orbit = evidence.vehicle.orbit
    for unit in evidence.sampled(FIELD)[:1]:
        t_s = evidence.series(unit).t_s
        if not orbit and not evidence.sampled(ATTITUDE):
            share = len(t_s) / len(evidence.t_s)
            text = (
                f"With no orbit, the {unit.title}'s samples on {share:.0%} of ticks cannot be "
                "used: give the map a tle."
            )
            yield Cause("no_orbit", 100 * share, "%", text)
        elif orbit and (sets := [orbit.tle] if orbit.tle else orbit.tle_history):
            ages = [days_away(lines, evidence.vehicle.epoch, 0) for lines in sets]
            nearest = np.abs(np.add.outer(t_s[:: 1 + len(t_s) // 100] / DAY, ages)).min(axis=1)
            if (days := float(np.median(nearest))) > STALE_DAYS:
                text = (
                    f"The TLE is {days:,.0f} days from the data, so the field is expected in the "
                    "wrong place: give the map a nearer one."
                )
                yield Cause("stale_orbit", days, "days", text)


def _calibration(evidence: Evidence) -> Iterator[Cause]:
    if not evidence.vehicle.orbit:
        return
    told: dict[str, Any] = {unit.label: unit.sensor for unit in evidence.vehicle.units()}
    for unit in evidence.sampled(FIELD):
        t_s, values = (v[:: 1 + len(v) // _MOST_MODEL_SAMPLES] for v in evidence.series(unit))
        sensor = told[unit.label]
        fields_nt = np.linalg.solve(np.array(sensor.gain_b()), (values / NT - sensor.bias_b_nt).T)
        model_nt = np.linalg.norm(surroundings_at(evidence.vehicle, t_s).field_n_t, axis=1) / NT
        error_nt = math.sqrt(np.mean((np.linalg.norm(fields_nt, axis=0) - model_nt) ** 2))
        if error_nt > _WORST_STRENGTH_SHARE * model_nt.mean() > 0:
            text = (
                f"The {unit.title}'s field strength is {error_nt:,.0f} nT RMS from IGRF's "
                f"{model_nt.mean():,.0f} nT. If its unit and the orbit are right, it is "
                "uncalibrated: run `gyrostat calibrate`, and import again with --params."
            )
            yield Cause("uncalibrated_field", error_nt, "nT", text)


def _view(evidence: Evidence) -> Iterator[Cause]:
    units = [unit for unit in evidence.units if unit.kind is not RATE]
    shares = [len(evidence.series(unit).t_s) / len(evidence.t_s) for unit in units]

    def best(kind: object) -> float:
        return max(
            (s for unit, s in zip(units, shares, strict=True) if unit.kind is kind), default=0
        )

    if (share := max(best(ATTITUDE), min(best(SUN), best(FIELD)))) < 0.5:
        seen = ", ".join(f"{unit.title} {s:.0%}" for unit, s in zip(units, shares, strict=True))
        text = (
            f"Too little is in view: at most {share:.0%} of ticks have an attitude or two "
            f"directions{f' ({seen})' * bool(seen)}. One direction serves only once it has "
            "turned in space, which takes the field a good part of an orbit."
        )
        yield Cause("too_little_in_view", 100 * share, "%", text)
