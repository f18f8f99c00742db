"""The equations of motion, in momentum form.

The state holds the attitude, the total angular momentum in inertial axes, and then each moving
part's own states. Every part adds a term to H = J ω + h, so ω follows from one 3×3 solve, no part
needs another's acceleration, and only external torque can change H.
"""

from collections.abc import Sequence

from fsw.models.algebra import NULL, ZERO, Mat3, Vec3, inverse, load, store
from fsw.models.compiled import kernel
from fsw.models.rotations import Quat, normalised, rotate, unrotate
from fsw.models.structs import Floats, Struct
from plant.actuators.cmg import CmgModule, cmg_contribution, cmg_derivative, cmg_energy_j
from plant.actuators.damper import NutationDamper, damper_torque_b_nm
from plant.actuators.wheel import Wheel, wheel_speed_rad_s, wheel_torque_nm
from plant.burn import Motor, burn_to, burn_torque_b_nm, reduced_mass_kg, thrust_b_n
from plant.environment import Surroundings, environment_torque_b_nm, tide_b_m_s2
from plant.pendulum import (
    Bob,
    bob_contribution,
    bob_derivative,
    bob_locked_inertia,
    bob_position_b_m,
    bob_velocity_b_m_s,
)

MOMENTUM_SLOT = 4
BODY_STATES = 7


class Dynamics(Struct):
    period_s: float
    t_s: float = 0.0  # At the end of the tick being integrated.
    motor: Motor
    wheel_inertia_kg_m2: Mat3  # The part of the body's inertia that does not turn with the body.
    wheels: Sequence[Wheel]
    cmgs: Sequence[CmgModule]
    bobs: Sequence[Bob]
    damper: NutationDamper
    outside: Surroundings
    rod_dipole_b_am2: Vec3 = ZERO
    # Set by `derivative` for the state it was last given.
    rate_b_rad_s: Vec3 = ZERO
    external_torque_b_nm: Vec3 = ZERO
    compliance: Mat3 = NULL  # J⁻¹


@kernel
def attitude(state: Floats) -> Quat:
    return Quat(float(state[0]), float(state[1]), float(state[2]), float(state[3]))


@kernel
def store_attitude(state: Floats, q: Quat) -> None:
    state[0], state[1], state[2], state[3] = q


@kernel
def momentum_terms(dynamics: Dynamics, state: Floats) -> tuple[Mat3, Vec3]:
    """(J, h) of the whole spacecraft."""
    inertia, carried = dynamics.motor.inertia_kg_m2 - dynamics.wheel_inertia_kg_m2, ZERO
    for wheel in dynamics.wheels:
        carried += wheel.axis_b * float(state[wheel.slot])
    for cmg in dynamics.cmgs:
        cmg_inertia, cmg_momentum = cmg_contribution(cmg, state)
        inertia += cmg_inertia
        carried += cmg_momentum
    for bob in dynamics.bobs:
        bob.reduced_mass_kg = reduced_mass_kg(dynamics.motor)
        bob_inertia, bob_momentum = bob_contribution(bob, state)
        inertia += bob_inertia
        carried += bob_momentum
    return inertia, carried


@kernel
def derivative(dynamics: Dynamics, state: Floats, remaining: float, change: Floats) -> None:
    """Write the state's rate of change, with `remaining` (1 to 0) of the tick still to come."""
    q_nb, motor, outside = normalised(attitude(state)), dynamics.motor, dynamics.outside
    if motor.firing:
        burn_to(motor, dynamics.t_s - remaining * dynamics.period_s)
    inertia, carried = momentum_terms(dynamics, state)
    dynamics.compliance = inverse(inertia)
    rate = dynamics.compliance @ (unrotate(q_nb, load(state, MOMENTUM_SLOT)) - carried)
    locked, bob_b_m, bob_b_m_s = inertia + dynamics.wheel_inertia_kg_m2, ZERO, ZERO
    for bob in dynamics.bobs:
        bob_b_m, bob_b_m_s = bob_position_b_m(bob, state), bob_velocity_b_m_s(bob, state, rate)
        push = thrust_b_n(motor) / motor.mass_kg - tide_b_m_s2(outside, q_nb, bob_b_m, remaining)
        bob_derivative(bob, state, rate, push, change)
        locked += bob_locked_inertia(bob, state) - bob_contribution(bob, state)[0]

    torque = environment_torque_b_nm(outside, q_nb, locked, dynamics.rod_dipole_b_am2, remaining)
    torque += damper_torque_b_nm(dynamics.damper, rate)
    if motor.firing:
        torque += burn_torque_b_nm(motor, rate, bob_b_m, bob_b_m_s)
    dynamics.rate_b_rad_s, dynamics.external_torque_b_nm = rate, torque

    store_attitude(change, attitude(state) * Quat(0.0, 0.5 * rate.x, 0.5 * rate.y, 0.5 * rate.z))
    store(change, MOMENTUM_SLOT, rotate(q_nb, torque))
    for wheel in dynamics.wheels:
        change[wheel.slot] = wheel_torque_nm(wheel, wheel_speed_rad_s(wheel, state, rate))
    for cmg in dynamics.cmgs:
        cmg_derivative(cmg, state, rate, change)


@kernel
def kinetic_energy_j(dynamics: Dynamics, state: Floats) -> float:
    rate = dynamics.rate_b_rad_s
    energy = 0.5 * (rate @ ((dynamics.motor.inertia_kg_m2 - dynamics.wheel_inertia_kg_m2) @ rate))
    for wheel in dynamics.wheels:
        energy += 0.5 * float(state[wheel.slot]) ** 2 / wheel.inertia_kg_m2
    for cmg in dynamics.cmgs:
        energy += cmg_energy_j(cmg, state, rate)
    for bob in dynamics.bobs:
        velocity = bob_velocity_b_m_s(bob, state, rate)
        energy += 0.5 * bob.reduced_mass_kg * (velocity @ velocity)
    return energy
