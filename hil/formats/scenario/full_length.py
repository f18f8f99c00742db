"""A scenario may give one value for all of a set's devices. Users' software gets one for each."""

from typing import Any, get_args

from fsw.devices.actuators import Cmg, Torquers, Wheels
from fsw.devices.sensor import Sensor
from fsw.devices.vehicle import Vehicle
from fsw.interface.layout import layout_of
from fsw.models.settings import Each, Section, each_of

_ONE_OR_EACH = get_args(Each)[1]  # What marks such a key.


def _count(device: Section, vehicle: Vehicle) -> int:
    if isinstance(device, Sensor):
        counts = layout_of(vehicle).counts
        return sum(len(signal.columns(counts)) for signal in device.kind.readings)
    return len(device.axes()) if isinstance(device, Wheels | Torquers | Cmg) else 1


def table_in_full(device: Section, vehicle: Vehicle) -> dict[str, Any]:
    table = device.model_dump(mode="json", exclude_none=True)
    for key, field in type(device).model_fields.items():
        if _ONE_OR_EACH in field.metadata:
            table[key] = each_of(table[key], _count(device, vehicle))
    return table


def tables_in_full(vehicle: Vehicle) -> dict[str, Any]:
    tables = vehicle.model_dump(mode="json", exclude_none=True)
    for key, given in vehicle:
        if isinstance(given, Section):
            tables[key] = table_in_full(given, vehicle)
    return tables
