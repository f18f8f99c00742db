"""Slosh as a spherical pendulum, fully coupled to the body.

The bob sits at r = pivot + L u from the body's own centre of mass, and moves relative to that point
at the inertial velocity v. Its states are u and u × v, both in body axes, so there is no angle to
go singular. The rest of v is fixed by the rod: v·u = ω·(pivot × u).
"""

import math
from collections.abc import Iterator

from fsw.models.algebra import (
    IDENTITY,
    Z_AXIS,
    ZERO,
    Vec3,
    angle_between,
    cross,
    load,
    norm,
    outer,
    store,
    trace,
    unit,
    vector,
)
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats
from plant.burn import Motor, reduced_mass_kg, thrust_b_n
from plant.environment import tide_b_m_s2
from plant.parts.part import Hub, Part
from plant.settings import PlantSettings
from plant.truth import Truth

_SWING = 3


class Bob(Part):
    device, states = "pendulum", 6

    length_m: float
    pivot_b_m: Vec3
    damping_nm_s: float
    start_b: Vec3
    start_swing_b_rad_s: Vec3
    swing_rad_s: float = 0.0  # Relative to the body, as of the last `move`.

    def start(self, state: Floats, rate_b_rad_s: Vec3) -> None:
        rod_b_m = self.start_b * self.length_m
        velocity = cross(rate_b_rad_s, self.pivot_b_m + rod_b_m)
        velocity += cross(self.start_swing_b_rad_s, rod_b_m)
        store(state, self.slot, self.start_b)
        store(state, self.slot + _SWING, cross(self.start_b, velocity))

    @method
    def add_momentum(self, hub: Hub, state: Floats) -> None:
        """μ r × v."""
        mass_kg, r = reduced_mass_kg(hub.motor), _position_b_m(self, state)
        lever_m = cross(self.pivot_b_m, _direction_b(self, state))
        inertia = outer(lever_m, lever_m * mass_kg)
        hub.inertia_kg_m2 += inertia
        hub.carried_b_nms += cross(r, _velocity_b_m_s(self, state, ZERO)) * mass_kg
        hub.loose_kg_m2 += (IDENTITY * (r @ r) - outer(r, r)) * mass_kg - inertia

    @method
    def move(self, hub: Hub, state: Floats, change: Floats) -> None:
        motor, rate, length_m = hub.motor, hub.rate_b_rad_s, self.length_m
        u, r = _direction_b(self, state), _position_b_m(self, state)
        velocity = _velocity_b_m_s(self, state, rate)
        u_rate = (velocity - cross(rate, r)) / length_m
        # How much more outside forces accelerate the body than the bob.
        push_b_m_s2 = (thrust_b_n(motor) + hub.force_b_n) / motor.mass_kg
        push_b_m_s2 -= tide_b_m_s2(hub.outside, hub.q_nb, r, hub.remaining)
        drag_b_m_s2 = u_rate * (self.damping_nm_s / (reduced_mass_kg(motor) * length_m))
        inertial = cross(velocity, cross(rate, self.pivot_b_m)) / length_m
        inertial -= cross(u, push_b_m_s2 + drag_b_m_s2)
        store(change, self.slot, u_rate)
        store(change, self.slot + _SWING, inertial - cross(rate, cross(u, velocity)))
        self.swing_rad_s = norm(u_rate)
        hub.torque_b_nm -= cross(r, hub.force_b_n) * (reduced_mass_kg(motor) / motor.mass_kg)
        if motor.firing:
            hub.torque_b_nm += _burn_torque_b_nm(motor, r, velocity)

    @method
    def pace(self, hub: Hub, state: Floats) -> tuple[float, float]:
        pivot_m, length_m, mass_kg = norm(self.pivot_b_m), self.length_m, reduced_mass_kg(hub.motor)
        spin_rad_s = norm(hub.rate_b_rad_s)
        thrust_m_s2 = norm(thrust_b_n(hub.motor) + hub.force_b_n) / hub.motor.mass_kg
        recoil = 1.0 + mass_kg * trace(hub.compliance) * (pivot_m + length_m) ** 2
        restoring = (thrust_m_s2 + pivot_m * spin_rad_s**2) / length_m
        frequency_rad_s = (self.swing_rad_s + spin_rad_s + math.sqrt(restoring)) * math.sqrt(recoil)
        return frequency_rad_s, self.damping_nm_s * recoil / (mass_kg * length_m**2)

    @method
    def record(self, hub: Hub, state: Floats, truth: Truth) -> None:
        velocity = _velocity_b_m_s(self, state, hub.rate_b_rad_s)
        truth.pendulum_b = _direction_b(self, state)
        truth.pendulum_cone_deg = angle_between(truth.pendulum_b, -Z_AXIS) / DEG
        truth.energy_j += 0.5 * reduced_mass_kg(hub.motor) * (velocity @ velocity)


def build_bobs(plant: PlantSettings) -> Iterator[Part]:
    if settings := plant.pendulum:
        cone, azimuth = settings.cone_deg * DEG, settings.azimuth_deg * DEG
        outward = Vec3(math.cos(azimuth), math.sin(azimuth), 0.0)
        swing_deg_s = cross(outward, Z_AXIS) * settings.cone_rate_deg_s
        yield Bob(
            length_m=settings.length_m,
            pivot_b_m=vector(settings.pivot_b_m),
            damping_nm_s=settings.damping_nm_s,
            start_b=outward * math.sin(cone) - Z_AXIS * math.cos(cone),
            start_swing_b_rad_s=(swing_deg_s + Z_AXIS * settings.azimuth_rate_deg_s) * DEG,
        )


@kernel
def _direction_b(bob: Bob, state: Floats) -> Vec3:
    return unit(load(state, bob.slot))


@kernel
def _position_b_m(bob: Bob, state: Floats) -> Vec3:
    return bob.pivot_b_m + _direction_b(bob, state) * bob.length_m


@kernel
def _velocity_b_m_s(bob: Bob, state: Floats, rate_b_rad_s: Vec3) -> Vec3:
    u = _direction_b(bob, state)
    return cross(load(state, bob.slot + _SWING), u) + u * (rate_b_rad_s @ cross(bob.pivot_b_m, u))


@kernel
def _burn_torque_b_nm(motor: Motor, position_b_m: Vec3, velocity_b_m_s: Vec3) -> Vec3:
    """The bob draws the common centre of mass off the line of thrust."""
    share = motor.bob_kg / (motor.mass_kg + motor.bob_kg)
    torque = cross(position_b_m * -share, motor.rated_thrust_b_n)
    if motor.exhaust_takes_momentum:
        reduced_per_s = share**2 * motor.mass_per_s + (1.0 - share) ** 2 * motor.bob_per_s
        torque += cross(position_b_m, velocity_b_m_s) * reduced_per_s
    return torque
