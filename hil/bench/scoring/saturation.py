"""How long each actuator spends at its limits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsw.devices.vehicle import Vehicle
from fsw.models.settings import nth
from fsw.models.units import RPM
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct

_FULL = 0.99


class Limit(NamedTuple):
    signal: str  # With a column for each device.
    values: list[float]
    words: str
    ordinary_share: float  # Of the run. Slews and dumps are meant to use all the torque there is.


class Gauge(Struct):
    signal: Floats  # A view of the live frame.
    limits: Floats
    ticks: Floats


def limits_of(vehicle: Vehicle) -> Iterator[Limit]:
    if wheels := vehicle.wheels:
        speeds = [rpm * RPM for rpm in wheels.max_speed_rpm]
        yield Limit("true.wheel_speed_rad_s", speeds, "Wheel {} was at its speed limit", 0.0)
        torques = wheels.max_torque_nm
        yield Limit("command.wheel_torque_nm", torques, "Wheel {} was at its torque limit", 0.1)
    if cmg := vehicle.cmg:
        rates = [cmg.max_gimbal_rate_rad_s]
        yield Limit("command.gimbal_rate_rad_s", rates, "CMG {} was at its rate limit", 0.1)
    if rods := vehicle.torquers:
        yield Limit("command.dipole_am2", rods.max_dipole_am2, "Rod {} was at its limit", 0.5)
    if thrusters := vehicle.thrusters:
        tank = [thrusters.propellant_kg * (1.0 - 1e-12) / _FULL]
        yield Limit("true.propellant_used_kg", tank, "The thrusters' tank was empty", 0.0)


def build_gauge(limit: Limit, signal: Floats) -> Gauge:
    limits = np.array([nth(limit.values, index) for index in range(len(signal))])
    return Gauge(signal=signal, limits=_FULL * limits, ticks=np.zeros(len(signal)))


@kernel
def read_gauge(gauge: Gauge) -> None:
    for i in range(len(gauge.signal)):
        gauge.ticks[i] += abs(gauge.signal[i]) >= gauge.limits[i]


def saturations(limit: Limit, gauge: Gauge, ticks: int, rate_hz: float) -> Iterator[str]:
    for number, count in enumerate(gauge.ticks.tolist(), start=1):
        if count > limit.ordinary_share * ticks:
            spell = f"{count / rate_hz:,.1f} of {ticks / rate_hz:,.1f} s"
            yield f"{limit.words.format(number)}, saturated for {spell}."
