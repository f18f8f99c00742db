"""How large the outside torques are likely to be, and how a filter reports what it has learnt."""

import math

import numpy as np

from fsw.actuators import Actuators
from fsw.devices.vehicle import Vehicle
from fsw.estimation.kalman import Kalman, clear_slopes, predicted, set_slopes, sigmas_at, spread_of
from fsw.estimation.states import DIPOLE, TORQUE
from fsw.models import earth
from fsw.models.algebra import IDENTITY, Vec3, cross, load, skew, store
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats

INERTIA_SHARE = 0.15
_DIPOLE_SHARE = 0.05
_GRADIENT_PER_S2 = 2e-6


def usual_torque_nm(vehicle: Vehicle) -> float:
    """What a low orbit does to a spacecraft of this size, whose rods were chosen to match."""
    rods_am2 = max(vehicle.torquers.max_dipole_am2) if vehicle.torquers else 0.0
    size_kg_m2 = float(np.linalg.eigvalsh(vehicle.body.inertia_kg_m2)[-1])
    return _GRADIENT_PER_S2 * size_kg_m2 + 0.5 * _DIPOLE_SHARE * rods_am2 * earth.USUAL_FIELD_T


def outside_sigmas(actuators: Actuators, sigma_nm: float) -> list[float]:
    """Of the states DIPOLE and TORQUE, with which both filters begin."""
    rods_am2 = max((rod.max_dipole_am2 for rod in actuators.rods), default=0.0)
    dipole_am2 = min(_DIPOLE_SHARE * rods_am2 or math.inf, 2.0 * sigma_nm / earth.USUAL_FIELD_T)
    return [*[dipole_am2] * 3, *[sigma_nm] * 3]


@kernel
def disturbance_b_nm(kalman: Kalman, field_b_t: Vec3) -> Vec3:
    return load(kalman.values, TORQUE) + cross(load(kalman.values, DIPOLE), field_b_t)


@kernel
def report_disturbance(kalman: Kalman, field_b_t: Vec3, known_b_nm: Vec3, out: Floats) -> None:
    """`known_b_nm` is the part that this filter models, and does not learn."""
    clear_slopes(kalman)
    set_slopes(kalman, DIPOLE, skew(-field_b_t))
    set_slopes(kalman, TORQUE, IDENTITY)
    spread = spread_of(kalman)
    store(out, 0, known_b_nm + predicted(kalman))
    store(out, 3, Vec3(math.sqrt(spread.x.x), math.sqrt(spread.y.y), math.sqrt(spread.z.z)))
    store(out, 6, load(kalman.values, DIPOLE))
    store(out, 9, sigmas_at(kalman, DIPOLE, 1))
