"""The wheels' speeds, with the errors that their sensors are known to have taken off."""

from typing import Any

import numpy as np

from fsw.models.settings import each_of
from fsw.models.units import RPM
from hil.jobs.calibrating.evidence import WHEEL_SPEED, Evidence
from hil.jobs.calibrating.series import Series


def wheel_speeds_rad_s(evidence: Evidence) -> Series:
    (unit,) = evidence.units(WHEEL_SPEED)
    sensor: Any = unit.sensor
    readings, counts = evidence.smooth_readings(unit), evidence.vehicle.actuator_counts()
    bias_rpm, scale = (
        np.array(each_of(values, counts["wheels"] + counts["cmgs"]))[: counts["wheels"]]
        for values in (sensor.bias_rpm, sensor.scale)
    )
    return Series(readings.t_s, (readings.values - bias_rpm * RPM) / scale)
