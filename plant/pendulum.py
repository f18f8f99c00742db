"""Slosh as a spherical pendulum, fully coupled to the body.

The bob sits at r = pivot + L u from the body's own centre of mass, and moves relative to that point
at the inertial velocity v. Its states are u and u × v, both in body axes, so there is no angle to
go singular. The rest of v is fixed by the rod: v·u = ω·(pivot × u).
"""

import math

from pydantic import Field

from fsw.models.algebra import (
    IDENTITY,
    Z_AXIS,
    ZERO,
    Mat3,
    Vec3,
    cross,
    load,
    norm,
    outer,
    store,
    unit,
    vector,
)
from fsw.models.compiled import kernel
from fsw.models.settings import NonNegative, Optional, Positive, Vector
from fsw.models.structs import Floats, Struct
from fsw.models.units import DEG

PENDULUM_STATES = 6
_SWING = 3


class Pendulum(Optional):
    """A spherical pendulum that stands for sloshing liquid. Needs `body.mass_kg`."""

    mass_kg: Positive = Field(description="Of the bob.")
    length_m: Positive = Field(ge=1e-4, description="From the pivot to the bob.")
    pivot_b_m: Vector = Field(description="From the body's centre of mass.")
    damping_nm_s: NonNegative = Field(0.0, description="Pivot torque per rad/s of relative swing.")
    cone_deg: float = Field(0.0, description="Start: angle from body −z.")
    azimuth_deg: float = Field(0.0, description="Start: angle about z, from x.")
    cone_rate_deg_s: float = Field(0.0, description="Start: relative to the body.")
    azimuth_rate_deg_s: float = Field(0.0, description="Start: relative to the body.")


class Bob(Struct):
    slot: int
    length_m: float
    pivot_b_m: Vec3
    damping_nm_s: float
    reduced_mass_kg: float = 0.0
    swing_rad_s: float = 0.0  # Relative to the body, as of the last `bob_derivative`.


def build_bobs(settings: Pendulum | None, slot: int) -> list[Bob]:
    if settings is None:
        return []
    pivot_b_m = vector(settings.pivot_b_m)
    length_m, damping_nm_s = settings.length_m, settings.damping_nm_s
    return [Bob(slot=slot, length_m=length_m, pivot_b_m=pivot_b_m, damping_nm_s=damping_nm_s)]


def start_bob(bob: Bob, settings: Pendulum, state: Floats, rate_b_rad_s: Vec3) -> None:
    cone, azimuth = settings.cone_deg * DEG, settings.azimuth_deg * DEG
    outward = Vec3(math.cos(azimuth), math.sin(azimuth), 0.0)
    u = outward * math.sin(cone) - Z_AXIS * math.cos(cone)
    swing = cross(outward, Z_AXIS) * settings.cone_rate_deg_s + Z_AXIS * settings.azimuth_rate_deg_s
    rod_b_m = u * bob.length_m
    velocity = cross(rate_b_rad_s, bob.pivot_b_m + rod_b_m) + cross(swing * DEG, rod_b_m)
    store(state, bob.slot, u)
    store(state, bob.slot + _SWING, cross(u, velocity))


@kernel
def bob_direction_b(bob: Bob, state: Floats) -> Vec3:
    return unit(load(state, bob.slot))


@kernel
def bob_position_b_m(bob: Bob, state: Floats) -> Vec3:
    return bob.pivot_b_m + bob_direction_b(bob, state) * bob.length_m


@kernel
def bob_velocity_b_m_s(bob: Bob, state: Floats, rate_b_rad_s: Vec3) -> Vec3:
    u = bob_direction_b(bob, state)
    return cross(load(state, bob.slot + _SWING), u) + u * (rate_b_rad_s @ cross(bob.pivot_b_m, u))


@kernel
def bob_contribution(bob: Bob, state: Floats) -> tuple[Mat3, Vec3]:
    """μ r × v as (J, h), in H = J ω + h."""
    lever_m = cross(bob.pivot_b_m, bob_direction_b(bob, state))
    carried = cross(bob_position_b_m(bob, state), bob_velocity_b_m_s(bob, state, ZERO))
    return outer(lever_m, lever_m * bob.reduced_mass_kg), carried * bob.reduced_mass_kg


@kernel
def bob_locked_inertia(bob: Bob, state: Floats) -> Mat3:
    """What the bob would add to the spacecraft's inertia if its pivot seized."""
    r = bob_position_b_m(bob, state)
    return (IDENTITY * (r @ r) - outer(r, r)) * bob.reduced_mass_kg


@kernel
def bob_derivative(
    bob: Bob, state: Floats, rate_b_rad_s: Vec3, push_b_m_s2: Vec3, change: Floats
) -> None:
    """`push_b_m_s2` is how much more outside forces accelerate the body than the bob."""
    u, length_m = bob_direction_b(bob, state), bob.length_m
    velocity = bob_velocity_b_m_s(bob, state, rate_b_rad_s)
    u_rate = (velocity - cross(rate_b_rad_s, bob_position_b_m(bob, state))) / length_m
    drag_b_m_s2 = u_rate * (bob.damping_nm_s / (bob.reduced_mass_kg * length_m))
    inertial = cross(velocity, cross(rate_b_rad_s, bob.pivot_b_m)) / length_m
    inertial -= cross(u, push_b_m_s2 + drag_b_m_s2)
    store(change, bob.slot, u_rate)
    store(change, bob.slot + _SWING, inertial - cross(rate_b_rad_s, cross(u, velocity)))
    bob.swing_rad_s = norm(u_rate)


@kernel
def bob_pace(
    bob: Bob, spin_rad_s: float, thrust_m_s2: float, compliance: float
) -> tuple[float, float]:
    """Bounds on the pendulum's frequency and on its rate of decay."""
    pivot_m, length_m, mass_kg = norm(bob.pivot_b_m), bob.length_m, bob.reduced_mass_kg
    recoil = 1.0 + mass_kg * compliance * (pivot_m + length_m) ** 2
    restoring = (thrust_m_s2 + pivot_m * spin_rad_s**2) / length_m
    frequency_rad_s = (bob.swing_rad_s + spin_rad_s + math.sqrt(restoring)) * math.sqrt(recoil)
    return frequency_rad_s, bob.damping_nm_s * recoil / (mass_kg * length_m**2)
