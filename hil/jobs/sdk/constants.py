"""A spacecraft's numbers, under the names that its C header gives them."""

import numpy as np
from numpy.typing import ArrayLike

from fsw.devices.vehicle import SENSORS, Vehicle
from fsw.models.algebra import Vec3
from fsw.models.units import RPM

_COPLANAR = 1e-6  # Axes that reach less than this into a direction do not span it.


def constants_of(vehicle: Vehicle) -> dict[str, ArrayLike]:
    constants: dict[str, ArrayLike] = {"inertia_kg_m2": vehicle.body.inertia_kg_m2}
    if wheels := vehicle.wheels:
        constants |= _set_of(
            "wheel",
            wheels.axes(),
            inertia_kg_m2=wheels.inertia_kg_m2,
            max_torque_nm=wheels.max_torque_nm,
            max_speed_rad_s=[speed * RPM for speed in wheels.max_speed_rpm],
            dry_friction_nm=wheels.dry_friction_nm,
            viscous_friction_nm_s=wheels.viscous_friction_nm_s,
        )
    if rods := vehicle.torquers:
        constants |= _set_of("rod", rods.axes(), max_dipole_am2=rods.max_dipole_am2)
        constants["rod_duty"] = rods.duty
    if cmg := vehicle.cmg:
        constants |= {
            "cmg_gimbal_axes_b": [gimbal for gimbal, _ in cmg.axes()],
            "cmg_zero_spin_axes_b": [spin for _, spin in cmg.axes()],
            "cmg_rotor_inertia_kg_m2": cmg.rotor_inertia_kg_m2,
            "cmg_rotor_speed_rad_s": cmg.rotor_speed_rad_s,
            "cmg_max_gimbal_rate_rad_s": cmg.max_gimbal_rate_rad_s,
        }
    return constants


def latencies_of(vehicle: Vehicle) -> dict[str, float]:
    """Every kind has one, so that a law compiles whether or not that kind is fitted."""
    absent = {table.kind.name: 0.0 for table in SENSORS}
    return absent | {unit.label: unit.sensor.latency_s for unit in vehicle.units()}


def _set_of(device: str, axes_b: list[Vec3], **each: list[float]) -> dict[str, ArrayLike]:
    axes = np.array(axes_b)
    values = {"axes_b": axes, "shares_b": np.linalg.pinv(axes, _COPLANAR).T}
    values |= {key: np.broadcast_to(given, len(axes)) for key, given in each.items()}
    return {f"{device}_{key}": value for key, value in values.items()}
