"""What flight software is told of each sensor, as a C struct for each kind and in SI units."""

import math
from itertools import groupby
from typing import Any

import numpy as np

from fsw.devices.sensor import Aligned, Triad, Unit
from fsw.devices.vehicle import Vehicle
from fsw.interface.frames import sensor_places
from fsw.interface.layout import layout_of
from fsw.models.units import ARCSEC, DEG, HOUR, NT, RPM
from hil.formats.scenario.full_length import table_in_full
from hil.jobs.sdk.c_text import braced, dimensions

# The end of a scenario's key, what it becomes, and the factor. The first that fits is taken.
_TO_SI = (
    ("_deg_h_sqrt_h", "_rad_s_sqrt_s", DEG / HOUR / math.sqrt(HOUR)),
    ("_deg_sqrt_h", "_rad_sqrt_s", DEG / math.sqrt(HOUR)),
    ("_deg_h", "_rad_s", DEG / HOUR),
    ("_deg_s", "_rad_s", DEG),
    ("_deg", "_rad", DEG),
    ("_arcsec", "_rad", ARCSEC),
    ("_rpm", "_rad_s", RPM),
    ("_nt_per_am2", "_t_per_am2", NT),
    ("_nt", "_t", NT),
    ("", "", 1.0),
)


def _values(unit: Unit, vehicle: Vehicle) -> dict[str, Any]:
    sensor, values = unit.sensor, {}
    table = table_in_full(sensor, vehicle)
    for key in (key for key in type(sensor).model_fields if key != "enabled"):
        end, si_end, factor = next(each for each in _TO_SI if key.endswith(each[0]))
        name, value = key.removesuffix(end) + si_end, np.multiply(table.get(key, 0.0), factor)
        if callable(in_full := getattr(sensor, name, None)):  # It knows the key's short forms.
            value = in_full()
        elif key.endswith("_b"):  # Directions, which have no unit.
            value = value / np.linalg.norm(value, axis=-1, keepdims=True)
        values[name] = value
    if isinstance(sensor, Aligned):
        values["misalignment_q"] = sensor.misalignment()
    if isinstance(sensor, Triad):
        values |= {"gain_b": sensor.gain_b(), "inverse_gain_b": np.linalg.inv(sensor.gain_b())}
    return values


def _kind_text(name: str, units: list[Unit], vehicle: Vehicle) -> str:
    tables, layout = [_values(unit, vehicle) for unit in units], layout_of(vehicle)
    lines = ["typedef struct {", "    int valid_place, reading_place;"]
    lines += [f"    double {key}{dimensions(value)};" for key, value in tables[0].items()]
    lines += [f"}} gs_{name}_model;", f"static const gs_{name}_model gs_{name}[{len(units)}] = {{"]
    for unit, table in zip(units, tables, strict=True):
        flag, reading, *_ = sensor_places(layout, unit)
        lines += ["    {", f"        .valid_place = {flag}, .reading_place = {reading},"]
        lines += [*(f"        .{key} = {braced(value)}," for key, value in table.items()), "    },"]
    return "\n".join([*lines, "};"])


def calibrations_of(vehicle: Vehicle) -> str:
    layout = layout_of(vehicle)
    fitted = (unit for unit in layout.units if len(sensor_places(layout, unit)) > 1)
    kinds = groupby(fitted, lambda unit: unit.kind.name)
    return "\n\n".join(_kind_text(name, list(units), vehicle) for name, units in kinds)
