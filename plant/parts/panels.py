"""Hinged panels, fully coupled to the body and, through its recoil, to each other.

Each has two states: its angle θ, and the momentum p = ∂T/∂θ̇. They are one part because they share
the centre of mass. docs/algorithms/panels.md has the equations.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fsw.interface.frames import Commands
from fsw.models.algebra import (
    IDENTITY,
    NULL,
    ZERO,
    Mat3,
    Vec3,
    cross,
    inverse,
    matrix,
    norm,
    outer,
    transform,
    transpose,
)
from fsw.models.settings import nth
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats, Struct
from plant.burn import thrust_b_n
from plant.environment import tide_b_m_s2
from plant.parts.part import Hub, Part
from plant.settings import PlantSettings
from plant.truth import Truth


class Leaf(Struct):
    hinge_b_m: Vec3
    axis_b: Vec3
    rest_b: Vec3
    mass_kg: float
    arm_m: float
    along_kg_m2: float
    outward_kg_m2: float
    hinge_kg_m2: float
    stiffness_nm_rad: float
    damping_nm_s: float
    start_rad: float
    # As of the last `add_momentum`.
    outward_b: Vec3 = ZERO
    centre_b_m: Vec3 = ZERO
    sway_b_kg_m: Vec3 = ZERO  # s: the linear momentum of a unit θ̇.
    coupling_b_kg_m2: Vec3 = ZERO  # b: its angular momentum.
    swing_rad_s: float = 0.0  # As of the last `move`.


class Wings(Part):
    device = "panels"

    leaves: Sequence[Leaf]
    total_kg: float
    rest_kg_m2: Mat3  # Their share of the body's stated inertia.
    fastest_rad_s: float
    decay_per_s: float
    angles_rad: Floats
    shift_b_m: Vec3 = ZERO  # Of the centre of mass.
    gained_kg_m2: Mat3 = NULL  # By the locked spacecraft, from their deflection.
    # The centre of mass moves through the body at drift − drift_per_rate ω.
    drift_b_m_s: Vec3 = ZERO
    drift_per_rate_m: Mat3 = NULL

    def state_count(self) -> int:
        return 2 * len(self.leaves)

    def connect(self, commands: Commands, truth: Truth) -> None:
        self.angles_rad = truth.view("panel_rad")

    def start(self, state: Floats, rate_b_rad_s: Vec3) -> None:
        for i, leaf in enumerate(self.leaves):
            state[self.slot + 2 * i] = leaf.start_rad
        _pose(self, state)
        for i, leaf in enumerate(self.leaves):
            state[self.slot + 2 * i + 1] = leaf.coupling_b_kg_m2 @ rate_b_rad_s

    @method
    def add_momentum(self, hub: Hub, state: Floats) -> None:
        """The hinges' mass matrix is diagonal less rank three, so a 3×3 inverse solves it."""
        _pose(self, state)
        loose, mixed, recoil = NULL, NULL, IDENTITY * self.total_kg
        carried, swayed = ZERO, ZERO
        for i, leaf in enumerate(self.leaves):
            b, s, per_kg_m2 = leaf.coupling_b_kg_m2, leaf.sway_b_kg_m, 1.0 / leaf.hinge_kg_m2
            free_rad_s = float(state[self.slot + 2 * i + 1]) * per_kg_m2
            loose += outer(b, b * per_kg_m2)
            mixed += outer(b, s * per_kg_m2)
            recoil -= outer(s, s * per_kg_m2)
            carried += b * free_rad_s
            swayed += s * free_rad_s
        per_kg = inverse(recoil)
        self.drift_b_m_s, self.drift_per_rate_m = per_kg @ swayed, per_kg @ transpose(mixed)
        loose += transform(mixed, per_kg)
        hub.inertia_kg_m2 += self.gained_kg_m2 - loose
        hub.carried_b_nms += carried + mixed @ self.drift_b_m_s
        hub.loose_kg_m2 += loose

    @method
    def move(self, hub: Hub, state: Floats, change: Floats) -> None:
        rate, force_b_n = hub.rate_b_rad_s, thrust_b_n(hub.motor) + hub.force_b_n
        drift_b_m_s = self.drift_b_m_s - self.drift_per_rate_m @ rate
        for i, leaf in enumerate(self.leaves):
            slot, u, s = self.slot + 2 * i, leaf.outward_b, leaf.sway_b_kg_m
            r, normal = leaf.centre_b_m - self.shift_b_m, cross(leaf.axis_b, u)
            own_nms = float(state[slot + 1]) - leaf.coupling_b_kg_m2 @ rate + s @ drift_b_m_s
            leaf.swing_rad_s = swing = own_nms / leaf.hinge_kg_m2
            velocity = cross(rate, r) + normal * (leaf.arm_m * swing) - drift_b_m_s
            inertial_nm = velocity @ (cross(rate, s) - u * (leaf.mass_kg * leaf.arm_m * swing))
            inertial_nm -= leaf.along_kg_m2 * (rate @ u) * (rate @ normal)
            pull_b_m_s2 = tide_b_m_s2(hub.outside, hub.q_nb, r, hub.remaining)
            twist_b_per_s2 = tide_b_m_s2(hub.outside, hub.q_nb, u, hub.remaining)
            outside_nm = s @ (pull_b_m_s2 - force_b_n / self.total_kg)
            outside_nm += leaf.along_kg_m2 * (normal @ twist_b_per_s2)
            hinge_nm = leaf.stiffness_nm_rad * state[slot] + leaf.damping_nm_s * swing
            change[slot], change[slot + 1] = swing, inertial_nm + outside_nm - hinge_nm
        hub.torque_b_nm -= cross(self.shift_b_m, force_b_n)

    @method
    def pace(self, hub: Hub, state: Floats) -> tuple[float, float]:
        return self.fastest_rad_s + norm(hub.rate_b_rad_s), self.decay_per_s

    @method
    def record(self, hub: Hub, state: Floats, truth: Truth) -> None:
        rate = hub.rate_b_rad_s
        truth.energy_j += 0.5 * (rate @ (self.gained_kg_m2 @ rate))
        for i, leaf in enumerate(self.leaves):
            angle_rad, momentum_nms = state[self.slot + 2 * i], state[self.slot + 2 * i + 1]
            self.angles_rad[i] = angle_rad
            truth.energy_j += 0.5 * leaf.swing_rad_s * (momentum_nms + leaf.coupling_b_kg_m2 @ rate)
            truth.energy_j += 0.5 * leaf.stiffness_nm_rad * angle_rad**2


@kernel
def _across(arm: Vec3) -> Mat3:
    return IDENTITY * (arm @ arm) - outer(arm, arm)


@kernel
def _pose(wings: Wings, state: Floats) -> None:
    """Work out all that depends only on the angles."""
    moment_kg_m, inertia = ZERO, NULL
    for i, leaf in enumerate(wings.leaves):
        angle_rad = state[wings.slot + 2 * i]
        u = leaf.rest_b * math.cos(angle_rad) + cross(leaf.axis_b, leaf.rest_b) * math.sin(
            angle_rad
        )
        leaf.outward_b, leaf.centre_b_m = u, leaf.hinge_b_m + u * leaf.arm_m
        leaf.sway_b_kg_m = cross(leaf.axis_b, u) * (leaf.mass_kg * leaf.arm_m)
        moment_kg_m += (u - leaf.rest_b) * (leaf.mass_kg * leaf.arm_m)
        inertia += _across(u) * leaf.along_kg_m2 + _across(leaf.axis_b) * leaf.outward_kg_m2
        inertia += _across(leaf.centre_b_m) * leaf.mass_kg
    wings.shift_b_m = moment_kg_m / wings.total_kg
    wings.gained_kg_m2 = inertia - wings.rest_kg_m2 - _across(wings.shift_b_m) * wings.total_kg
    for leaf in wings.leaves:
        lever = cross(leaf.centre_b_m - wings.shift_b_m, leaf.sway_b_kg_m)
        leaf.coupling_b_kg_m2 = leaf.axis_b * leaf.along_kg_m2 + lever


def build_wings(plant: PlantSettings) -> Iterator[Part]:
    if (settings := plant.panels) is None:
        return
    plates, modes = settings.plates(), settings.modes(plant.body)
    yield Wings(
        leaves=[
            Leaf(
                hinge_b_m=plate.hinge_b_m,
                axis_b=plate.axis_b,
                rest_b=plate.outward_b,
                mass_kg=plate.mass_kg,
                arm_m=plate.arm_m,
                along_kg_m2=plate.along_kg_m2,
                outward_kg_m2=plate.outward_kg_m2,
                hinge_kg_m2=plate.hinge_kg_m2(),
                stiffness_nm_rad=plate.stiffness_nm_rad(),
                damping_nm_s=plate.damping_nm_s(),
                start_rad=nth(settings.angle_deg, index) * DEG,
            )
            for index, plate in enumerate(plates)
        ],
        total_kg=plant.body.mass_kg or 0.0,
        rest_kg_m2=sum((matrix(plate.inertia_kg_m2()) for plate in plates), NULL),
        fastest_rad_s=modes[-1].frequency_rad_s,
        decay_per_s=max(2.0 * mode.damping_ratio * mode.frequency_rad_s for mode in modes),
        angles_rad=np.zeros(len(plates)),
    )
