"""Warnings for a spacecraft whose rods must point it, and that asks more than they can do."""

import numpy as np

from fsw.actuators import Means, build_actuators
from fsw.devices.vehicle import Vehicle
from fsw.models.rotations import from_roll_pitch_yaw, rotate
from fsw.settings import FlightSettings

_LEAST_ALIGNMENT, _HIGHEST_M = 0.9, 1.2e7


def underactuation_warnings(
    vehicle: Vehicle, settings: FlightSettings, rate_hz: float
) -> list[str]:
    actuators, pointing = build_actuators(vehicle, rate_hz), settings.pointing
    goals, doubts = {settings.mode, pointing.goal} & {"nadir", "inertial", "sun", "track"}, []
    if actuators.means == Means.FULL or not goals:
        return []
    if pointing.keep_out:
        doubts.append(
            "fsw.pointing.keep_out is measured, but only wheels or CMGs on three axes steer by it."
        )
    if actuators.means == Means.BIAS and "nadir" in goals:
        axis = rotate(from_roll_pitch_yaw(pointing.target_deg), actuators.wheels[0].axis_b)
        if abs(axis.y) < _LEAST_ALIGNMENT:
            doubts.append(
                "For nadir on one wheel, wheels.axes_b must lie along the orbit's normal, y."
            )
    if (
        vehicle.orbit
        and np.linalg.norm(vehicle.orbit.states_n(vehicle.epoch, np.zeros(1))[0, :3]) > _HIGHEST_M
    ):
        doubts.append(
            "The field of this orbit is too weak, and turns too slowly, for rods to point by."
        )
    return doubts
