"""The equations of motion, in momentum form.

The state holds the attitude, the total angular momentum in inertial axes, and then each moving
part's own states. Every part adds a term to H = J ω + h, so ω follows from one 3×3 solve, no part
needs another's acceleration, and only external torque can change H.
"""

from collections.abc import Sequence

from fsw.models.algebra import ZERO, Mat3, Vec3, inverse, load, store
from fsw.models.rotations import Quat, normalised, rotate, unrotate
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct
from plant.burn import burn_to, burn_torque_b_nm
from plant.environment import environment_torque_b_nm
from plant.parts.part import Hub, Part
from plant.torquers.damper import NutationDamper, damper_torque_b_nm
from plant.torquers.rods import Rods

MOMENTUM_SLOT = 4
BODY_STATES = 7


class Dynamics(Struct):
    period_s: float
    t_s: float = 0.0  # At the end of the tick being integrated.
    hub: Hub
    parts: Sequence[Part]
    loose_kg_m2: Mat3  # The part of the body's inertia that does not turn with the body.
    damper: NutationDamper
    rods: Rods
    rod_dipole_b_am2: Vec3 = ZERO


@kernel
def attitude(state: Floats) -> Quat:
    return Quat(float(state[0]), float(state[1]), float(state[2]), float(state[3]))


@kernel
def store_attitude(state: Floats, q: Quat) -> None:
    state[0], state[1], state[2], state[3] = q


@kernel
def gather_momentum(dynamics: Dynamics, state: Floats) -> None:
    """Leave J and h of the whole spacecraft in the hub."""
    hub = dynamics.hub
    hub.inertia_kg_m2 = hub.motor.inertia_kg_m2 - dynamics.loose_kg_m2
    hub.carried_b_nms, hub.loose_kg_m2 = ZERO, dynamics.loose_kg_m2
    for part in dynamics.parts:
        part.add_momentum(hub, state)


@kernel
def derivative(dynamics: Dynamics, state: Floats, remaining: float, change: Floats) -> None:
    """Write the state's rate of change, with `remaining` (1 to 0) of the tick still to come."""
    hub, q_nb = dynamics.hub, normalised(attitude(state))
    if hub.motor.firing:
        burn_to(hub.motor, dynamics.t_s - remaining * dynamics.period_s)
    gather_momentum(dynamics, state)
    hub.compliance = inverse(hub.inertia_kg_m2)
    rate = hub.compliance @ (unrotate(q_nb, load(state, MOMENTUM_SLOT)) - hub.carried_b_nms)
    hub.q_nb, hub.rate_b_rad_s, hub.remaining = q_nb, rate, remaining

    locked = hub.inertia_kg_m2 + hub.loose_kg_m2
    torque = environment_torque_b_nm(
        hub.outside, q_nb, locked, dynamics.rod_dipole_b_am2, remaining
    )
    hub.torque_b_nm = torque + damper_torque_b_nm(dynamics.damper, rate)
    if hub.motor.firing:
        hub.torque_b_nm += burn_torque_b_nm(hub.motor, rate)
    for part in dynamics.parts:
        part.move(hub, state, change)
    store_attitude(change, attitude(state) * Quat(0.0, 0.5 * rate.x, 0.5 * rate.y, 0.5 * rate.z))
    store(change, MOMENTUM_SLOT, rotate(q_nb, hub.torque_b_nm))
