"""The model of each kind of sensor."""

from collections.abc import Callable
from typing import Any

from plant.sensors.gnss import build_gnss
from plant.sensors.gyro import build_gyro
from plant.sensors.magnetometer import build_magnetometer
from plant.sensors.model import Fitting, SensorModel
from plant.sensors.photodiodes import build_photodiodes
from plant.sensors.shafts import build_encoders, build_tachometers
from plant.sensors.star_tracker import build_star_tracker
from plant.sensors.sun_sensor import build_sun_sensor

_BUILDERS: dict[str, Callable[[Any, Fitting], SensorModel]] = {
    "magnetometer": build_magnetometer,
    "gyro": build_gyro,
    "sun_sensor": build_sun_sensor,
    "star_tracker": build_star_tracker,
    "photodiodes": build_photodiodes,
    "gnss": build_gnss,
    "tachometers": build_tachometers,
    "encoders": build_encoders,
}


def build_sensor(fitting: Fitting) -> SensorModel:
    return _BUILDERS[fitting.unit.kind.name](fitting.unit.sensor, fitting)
