"""The reader of each kind of sensor. Those on shafts are read with their actuators."""

from collections.abc import Callable
from typing import Any

from fsw.devices.vehicle import Vehicle
from fsw.interface.frames import Sensors, Telemetry
from fsw.sensing.gnss import build_gnss
from fsw.sensing.gyro import build_gyro
from fsw.sensing.magnetometer import build_magnetometer
from fsw.sensing.photodiodes import build_photodiodes
from fsw.sensing.source import Socket, Source
from fsw.sensing.star_tracker import build_star_tracker
from fsw.sensing.sun_sensor import build_sun_sensor

_BUILDERS: dict[str, Callable[[Any, Socket], Source]] = {
    "magnetometer": build_magnetometer,
    "gyro": build_gyro,
    "sun_sensor": build_sun_sensor,
    "star_tracker": build_star_tracker,
    "photodiodes": build_photodiodes,
    "gnss": build_gnss,
}


def build_sources(
    vehicle: Vehicle, rate_hz: float, sensors: Sensors, telemetry: Telemetry
) -> list[Source]:
    return [
        build(unit.sensor, Socket(number, unit, vehicle, rate_hz, sensors, telemetry))
        for number, unit in enumerate(vehicle.units())
        if (build := _BUILDERS.get(unit.kind.name))
    ]
