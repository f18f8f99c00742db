"""Findings as plain data, rounded to what they are worth, and only those that a scenario takes."""

import math
from typing import Any

import numpy as np
from pydantic import ValidationError

from fsw.devices.vehicle import Vehicle
from hil.formats.scenario import tables
from hil.formats.scenario.diagnosis import diagnose
from hil.jobs.calibrating.findings import Finding


def _rounded(value: Any, sigma: Any) -> Any:
    """To the third digit of the least σ."""
    digits = 2 - math.floor(math.log10(np.min(sigma)))
    exact = np.vectorize(lambda number: round(float(number), digits) + 0.0)
    return exact(value).tolist()


def _objection(key: str, value: Any, vehicle: Vehicle) -> str:
    table, path = vehicle.model_dump(mode="json", exclude_none=True), tables.split_key(key)
    if path[0] not in table:  # Only the plant has it.
        return ""
    if isinstance(table[str(path[0])], list) and len(path) == 2:
        path.insert(1, 0)
    tables.assign(table, path, value)
    try:
        Vehicle.model_validate(table)
    except ValidationError as error:
        return f"the fit is impossible: {diagnose(error, Vehicle)[1]}"
    return ""


def results_of(findings: list[Finding], vehicle: Vehicle) -> dict[str, Any]:
    fitted, not_shown = {}, []
    for each in findings:
        key, why_not = ".".join(filter(None, [str(each.place), each.key])), each.why_not
        if each.value is not None:
            entry = {"value": each.value, "sigma": None}
            if each.sigma is not None:
                entry = {name: _rounded(getattr(each, name), each.sigma) for name in entry}
            if not (why_not := _objection(key, entry["value"], vehicle)):
                fitted[key] = entry | ({"why_wide": each.why_wide} if each.why_wide else {})
                continue
        parts = {
            part: {"value": _rounded(value, sigma), "sigma": _rounded(sigma, sigma)}
            for part, (value, sigma) in each.parts.items()
        }
        not_shown.append({"key": key, "why": why_not, "parts": parts})
    return {"fitted": fitted, "not_shown": not_shown}
