"""What a scenario says of the quantities that the flight software learns."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from fsw.devices.actuators import Wheels
from fsw.devices.sensor import Sensor, Unit
from fsw.models.settings import each_of
from fsw.models.units import NT
from hil.formats.scenario.tables import lookup, overlaid

Values = dict[str, Sequence[float]]  # By the name of the learnt signal, in its unit and order.

_DIPOLE = "residual_dipole_b_am2"
# A sensor of any kind that learns one of these has the setting to match.
_SETTINGS: dict[str, Callable[[Any], ArrayLike]] = {
    "scale": lambda sensor: np.diag(sensor.gain_b()),
    "bias_b_t": lambda sensor: np.multiply(sensor.bias_b_nt, NT),
    "pickup_t_per_am2": lambda sensor: sensor.pickup_t_per_am2(),
}


def told_and_true(units: Sequence[Unit], scenario: dict[str, Any]) -> tuple[Values, Values]:
    believed = overlaid(scenario, scenario["fsw"].get("model", {}))
    told, true = _of_devices(units, believed), _of_devices(units, scenario)
    told[_DIPOLE] = [0.0] * 3  # There is no key by which to tell it.
    if dipole_am2 := lookup(scenario, ("environment", _DIPOLE)):
        true[_DIPOLE] = dipole_am2
    if rods := lookup(scenario, ("torquers", "axes_b")):
        told["rod_gain"] = [1.0] * len(rods)
        # Otherwise the gain takes up a wrong duty or lag, and has no one true value.
        if believed["torquers"] == scenario["torquers"]:
            true["rod_gain"] = told["rod_gain"]
    return told, {} if scenario.get("boards") else true  # A board's hardware is its own.


def _of_devices(units: Sequence[Unit], vehicle: dict[str, Any]) -> Values:
    values: Values = {}
    with suppress(ValidationError):  # Another release's log may have keys that this one lacks.
        for unit in (unit for unit in units if unit.kind.learnt):
            tables = vehicle.get(unit.kind.name, [])
            if table := lookup(tables if isinstance(tables, list) else [tables], [unit.number - 1]):
                found = _of_sensor(unit.sensor.model_validate(table))
                values |= {unit.named(name): each for name, each in found}
        if vehicle.get("wheels"):
            wheels = Wheels.model_validate(vehicle["wheels"])
            for name in ("dry_friction_nm", "viscous_friction_nm_s"):
                values[name] = each_of(getattr(wheels, name), len(wheels.axes_b))
    return values


def _of_sensor(sensor: Sensor) -> Iterator[tuple[str, Sequence[float]]]:
    for signal in sensor.kind.learnt:
        if setting := _SETTINGS.get(signal.name.removeprefix(f"{sensor.kind.name}_")):
            yield signal.name, np.ravel(setting(sensor)).tolist()
