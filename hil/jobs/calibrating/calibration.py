"""Runs every fit that a log allows, in the order in which they lean on each other."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from fsw.devices.sensor import Aligned, Unit
from hil.base.errors import BadInput
from hil.bench.diagnosis.kinematics import rotations
from hil.formats.log.stream import LogStream
from hil.jobs.calibrating import alignment, friction, momentum
from hil.jobs.calibrating.attitude import Attitude, turn_of
from hil.jobs.calibrating.evidence import ATTITUDE, FIELD, RATE, SUN, Evidence
from hil.jobs.calibrating.field import FieldFit, fit_field
from hil.jobs.calibrating.findings import ALIGNMENT, Finding, Place, listed, place_of
from hil.jobs.calibrating.rates import Rates, believed_rates, fit_rates
from hil.jobs.calibrating.results import results_of
from hil.jobs.calibrating.solver import CannotShow

_NO_ATTITUDE = (
    "there is no attitude; that takes quaternions, or the Sun and the field with an orbit"
)
_IS_REFERENCE = "it is the reference, so the others are measured from it"


class _Fits:
    def __init__(self, evidence: Evidence) -> None:
        self.findings: list[Finding] = []
        self.reference: Unit | None = None
        self.fields: list[FieldFit] = []
        self._evidence = evidence
        self._no_attitude = _NO_ATTITUDE
        self._attitude: Attitude | None = None
        self._rates: list[Rates] = []
        self._done: set[str] = set()

    @contextmanager
    def _trying(self, *keys: tuple[Place, str]) -> Iterator[None]:
        """What one fit lacks does not stop the others."""
        try:
            yield
        except (CannotShow, np.linalg.LinAlgError) as lack:
            why_not = str(lack) if isinstance(lack, CannotShow) else "the readings fit no model"
            self.findings += [Finding(place, key, why_not=why_not) for place, key in keys]

    def take_reference(self, candidates: list[Unit]) -> str:
        """The first that gives an attitude. If none does, returns why."""
        lacks = []
        for unit in candidates:
            try:
                is_field = unit.kind.geometry == "vector"
                self._attitude = self._with_sun(unit) if is_field else self._alone(unit)
            except (CannotShow, np.linalg.LinAlgError) as lack:
                lacks.append(str(lack))
            else:
                self.reference = unit
                self._done.add(unit.label)
                break
        if lacks and self._evidence.units(ATTITUDE, SUN):
            self._no_attitude = f"there is no attitude, because {lacks[0]}"
        return "" if self.reference else self._no_attitude

    def _alone(self, unit: Unit) -> Attitude:
        readings, sensor = self._evidence.readings(unit), unit.sensor
        assert isinstance(sensor, Aligned)
        self.findings.append(Finding(place_of(unit), ALIGNMENT, why_not=_IS_REFERENCE))
        turns = rotations(readings.values) * turn_of(sensor.misalignment_deg).inv()
        return Attitude(readings.t_s, turns).without_spikes()

    def _with_sun(self, unit: Unit) -> Attitude:
        evidence, why_not = self._evidence, "no sensor gave the Sun's direction"
        field = fit_field(evidence, unit, None, _IS_REFERENCE) if evidence.units(SUN) else None
        if field and not field.summary:
            raise CannotShow("the field came from too few directions to calibrate its sensor")
        for partner in evidence.units(SUN):
            assert field
            try:
                findings, attitude = alignment.fit_against_field(evidence, partner, field)
            except CannotShow as lack:
                why_not = str(lack)
                continue
            self.findings += field.findings + findings
            self.fields.append(field)
            self._done.add(partner.label)
            return attitude
        raise CannotShow(why_not)

    def fit_sensors(self) -> None:
        evidence = self._evidence
        for unit in evidence.vehicle.units():
            if isinstance(unit.sensor, Aligned) and unit.label not in self._done:
                with self._trying((place_of(unit), "")):
                    self.findings += self._fit_sensor(unit)
        for unit in [] if self._rates else evidence.units(RATE):
            with suppress(CannotShow):
                self._rates.append(believed_rates(evidence, unit))

    def _fit_sensor(self, unit: Unit) -> list[Finding]:
        evidence, attitude, reading = self._evidence, self._attitude, unit.kind.readings[0].name
        if reading == FIELD:
            self.fields.append(fit_field(evidence, unit, attitude, self._no_attitude))
            return self.fields[-1].findings
        if reading not in (RATE, SUN, ATTITUDE):
            raise CannotShow("there is no fit for this kind of sensor")
        evidence.readings(unit)  # A silent sensor is the plainer reason.
        if not attitude:
            raise CannotShow(self._no_attitude)
        if reading == RATE:
            findings, rates = fit_rates(evidence, unit, attitude)
            self._rates.append(rates)
            return findings
        fit = alignment.fit_direction_sensor if reading == SUN else alignment.fit_attitude_sensor
        return fit(evidence, unit, attitude)

    def fit_dynamics(self) -> None:
        evidence = self._evidence
        rates = max(self._rates, key=lambda each: len(each.readings), default=None)
        if wheels := evidence.vehicle.wheels:
            with self._trying((friction.WHEELS, "")):
                body = rates.corrected_b_rad_s() if rates else None
                self.findings += friction.fit_friction(evidence, wheels, body)
        else:
            self.findings.append(Finding(friction.WHEELS, "", why_not="none are described"))
        field = min(self.fields, key=lambda each: each.lasting, default=None)
        with self._trying(
            (momentum.BODY, momentum.INERTIA), (momentum.ENVIRONMENT, momentum.DIPOLE)
        ):
            self.findings += momentum.fit_momentum(evidence, rates, self._attitude, field)


def calibrate(log: LogStream, reference: str | None = None) -> dict[str, Any]:
    """`reference` is the label of the sensor that the others' alignment is measured from."""
    evidence = Evidence(log)
    candidates = evidence.units(ATTITUDE) + evidence.units(FIELD)
    if reference is not None:
        labels = [unit.label for unit in candidates]
        if reference not in labels:
            choices = f"this log has {listed(labels)}" if labels else "this log has none"
            raise BadInput(
                f"--reference {reference}: must be a sensor of the attitude or the field; {choices}"
            )
        candidates = [candidates[labels.index(reference)]]
    fits = _Fits(evidence)
    with np.errstate(all="ignore"):  # The solver refuses what is not finite.
        if (why_not := fits.take_reference(candidates)) and reference:
            raise BadInput(f"--reference {reference}: {why_not}")
        fits.fit_sensors()
        fits.fit_dynamics()
    results = results_of(fits.findings, evidence.vehicle)
    if not results["fitted"] and not any(each["parts"] for each in results["not_shown"]):
        reasons: dict[str, list[str]] = {}
        for each in results["not_shown"]:
            reasons.setdefault(each["why"], []).append(each["key"])
        told = ". ".join(f"{listed(keys)}: {why}" for why, keys in reasons.items())
        raise BadInput(f"{log.path}: nothing can be calibrated. {told}")
    summary = next((field.summary for field in fits.fields if field.summary), {})
    label = fits.reference.label if fits.reference else None
    notes = [f"{each.place}: {each.caveat}" for each in fits.findings if each.caveat]
    return summary | {"reference": label, **results, "notes": notes + evidence.notes + log.damage}
