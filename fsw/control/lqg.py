"""Kim, Choi, Oh and Heo's Kalman filter and regulator for a spinning body with one dipole.

The state is (yaw, roll, ω1, ω2): the small tilt of body z from the field, about body x and y, and
the rates about those axes. The input is the dipole as a share of its limit. Only roll is measured.
"""

import math
from typing import NamedTuple

import numpy as np

from fsw.actuators import Actuators, build_actuators
from fsw.belief import Belief
from fsw.devices.magnetometer import Magnetometer
from fsw.devices.vehicle import Vehicle
from fsw.models.algebra import X_AXIS, Vec3, clip, unit, vector
from fsw.models.units import DEG, NT
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct, Table
from fsw.sensing.source import FINEST_DIRECTION_RAD
from fsw.settings import Lqg

STATES = 4
_ROLL = 1


class Model(NamedTuple):
    """ẋ = A x + G τ, for a torque τ about body x and y."""

    a: Table
    g: Table


class Regulator(Struct):
    transition: Table
    response: Floats  # Of the state, to the full dipole held for a tick.
    filter_gain: Floats
    control_gain: Floats
    full_dipole_b_am2: Vec3 = X_AXIS
    on_off: bool = False
    deadband: float = 0.0
    estimate: Floats
    prediction: Floats


def tilt_model(inertia_kg_m2: Floats, spin_rad_s: float) -> Model:
    (i1, i2, i3), n = inertia_kg_m2, spin_rad_s
    a = [[0, n, 1, 0], [-n, 0, 0, 1], [0, 0, 0, n * (i2 - i3) / i1], [0, 0, n * (i3 - i1) / i2, 0]]
    return Model(np.array(a), np.array([[0, 0], [0, 0], [1 / i1, 0], [0, 1 / i2]]))


def build_regulator(
    vehicle: Vehicle, settings: Lqg | None, actuators: Actuators, rate_hz: float
) -> Regulator:
    """Both gains come from the discrete Riccati equations."""
    regulator = Regulator(
        transition=np.eye(STATES),
        response=np.zeros(STATES),
        filter_gain=np.zeros(STATES),
        control_gain=np.zeros(STATES),
        estimate=np.zeros(STATES),
        prediction=np.zeros(STATES),
    )
    if settings is None:
        return regulator
    from scipy.linalg import expm, solve_discrete_are  # Slow to import, and rarely needed.

    if not (vehicle.uniform_field and vehicle.magnetometer and vehicle.torquers):
        raise ValueError("needs [uniform_field], [magnetometer] and [torquers]")
    direction_b = unit(vector(settings.dipole_b))
    load = max(abs(rod.share_b @ direction_b) / rod.max_dipole_am2 for rod in actuators.rods)
    field_t = math.hypot(*vehicle.uniform_field.field_n_t)
    if not load * field_t * math.hypot(direction_b.x, direction_b.y):
        raise ValueError("the rods give no torque with this dipole_b in this field")
    dipole = direction_b / load * actuators.rod_duty

    a, g = tilt_model(np.diag(actuators.inertia_kg_m2), settings.spin_deg_s * DEG)
    held = expm(np.block([[a, g], [np.zeros((2, STATES + 2))]]) / rate_hz)[:STATES]
    phi, gamma = held[:, :STATES], held[:, STATES:]
    b = gamma @ np.array([[dipole.y], [-dipole.x]]) * field_t

    cost = solve_discrete_are(phi, b, np.diag([1, 1, 0, 0]) / (settings.tilt_deg * DEG) ** 2, 1.0)
    roll = np.eye(STATES)[:, [_ROLL]]
    noise_rad2 = (
        max(vehicle.sensors(Magnetometer)[0].noise_nt * NT / field_t, FINEST_DIRECTION_RAD) ** 2
    )
    disturbance = gamma @ gamma.T * settings.torque_sigma_nm**2
    spread = solve_discrete_are(phi.T, roll, disturbance / noise_rad2, 1.0)

    regulator.transition, regulator.response = phi, b.ravel()
    regulator.control_gain = (b.T @ cost @ phi / (1.0 + b.T @ cost @ b)).ravel()
    regulator.filter_gain = spread[_ROLL] / (1.0 + spread[_ROLL, _ROLL])
    regulator.full_dipole_b_am2 = dipole
    regulator.on_off, regulator.deadband = settings.law == "on_off", settings.deadband
    return regulator


def check_design(vehicle: Vehicle, settings: Lqg | None, rate_hz: float) -> None:
    """Raises ValueError, with the reason, if no regulator can be built."""
    try:
        if settings:
            build_regulator(vehicle, settings, build_actuators(vehicle, rate_hz), rate_hz)
    except np.linalg.LinAlgError:
        raise ValueError("the Riccati equations have no solution for this spacecraft") from None


@kernel
def estimate_tilt(regulator: Regulator, belief: Belief, dipole_b_am2: Vec3) -> None:
    """Carry the estimate over the last tick, in which `dipole_b_am2` acted, and correct it."""
    x, ahead, full = regulator.estimate, regulator.prediction, regulator.full_dipole_b_am2
    for i in range(STATES):
        ahead[i] = regulator.response[i] * (dipole_b_am2 @ full) / (full @ full)
        for j in range(STATES):
            ahead[i] += regulator.transition[i, j] * x[j]
    innovation = -unit(belief.field_b_t).x - ahead[_ROLL] if belief.field_fresh else 0.0
    for i in range(STATES):
        x[i] = ahead[i] + regulator.filter_gain[i] * innovation


@kernel
def regulating_dipole(regulator: Regulator) -> Vec3:
    share = 0.0
    for i in range(STATES):
        share -= regulator.control_gain[i] * regulator.estimate[i]
    if regulator.on_off:
        share = math.copysign(1.0, share) if abs(share) > regulator.deadband else 0.0
    return regulator.full_dipole_b_am2 * clip(share, 1.0)
