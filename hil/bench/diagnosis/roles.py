"""The kinds of sensor that an import treats specially, found by what they measure."""

from fsw.devices.sensor import Kind
from fsw.devices.signals import unit_of
from fsw.devices.vehicle import SENSORS


def _kind(geometry: str, unit: str = "") -> Kind:
    kinds = (table.kind for table in SENSORS if table.kind.geometry == geometry)
    return next(kind for kind in kinds if not unit or unit_of(kind.readings[0].name) == unit)


ATTITUDE, SUN = _kind("rotation"), _kind("direction")
RATE, FIELD = _kind("vector", "rad/s"), _kind("vector", "T")
