"""Hinged panels, and the modes in which they make a free spacecraft ring."""

import math
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from fsw.devices.body import Body
from fsw.models.algebra import Vec3, cross, unit, vector
from fsw.models.settings import (
    Directions,
    Each,
    EachNonNegative,
    EachPositive,
    Optional,
    Vector,
    check_counts,
    nth,
)
from fsw.models.units import DEG
from fsw.runtime.structs import Floats, Table


class Plate(NamedTuple):
    """One panel at rest."""

    hinge_b_m: Vec3
    axis_b: Vec3
    outward_b: Vec3
    mass_kg: float
    arm_m: float  # From the hinge to its centre.
    along_kg_m2: float  # About its centre, on the hinge's axis.
    outward_kg_m2: float
    frequency_rad_s: float
    damping_ratio: float

    def centre_b_m(self) -> Vec3:
        return self.hinge_b_m + self.outward_b * self.arm_m

    def hinge_kg_m2(self) -> float:
        return self.along_kg_m2 + self.mass_kg * self.arm_m**2

    def stiffness_nm_rad(self) -> float:
        return self.hinge_kg_m2() * self.frequency_rad_s**2

    def damping_nm_s(self) -> float:
        return 2.0 * self.damping_ratio * self.hinge_kg_m2() * self.frequency_rad_s

    def inertia_kg_m2(self) -> Table:
        """About the spacecraft's centre of mass."""
        own = self.along_kg_m2 * _across(self.outward_b) + self.outward_kg_m2 * _across(self.axis_b)
        return own + self.mass_kg * _across(self.centre_b_m())


class Ringing(NamedTuple):
    """A mode of the free spacecraft."""

    frequency_rad_s: float
    damping_ratio: float
    momentum_b: Floats  # For a unit of modal rate, at unit modal mass.
    residue: float  # The acceleration that it adds well above its frequency, over the rigid body's.


def _across(arm: Vec3 | Floats) -> Table:
    return np.asarray(np.dot(arm, arm) * np.eye(3) - np.outer(arm, arm))


class Panels(Optional):
    """[Flexible panels](algorithms/panels.md): uniform plates, each on a sprung hinge.

    Give one value for all or one for each. `body` includes them, at rest, and needs `mass_kg`.
    """

    hinges_b_m: list[Vector] = Field(
        min_length=1,
        max_length=16,
        description="The middle of each hinge, from the centre of mass.",
    )
    axes_b: Directions = Field(description="Each hinge's axis.")
    outward_b: Directions = Field(description="From each hinge to the panel's tip, at rest.")
    mass_kg: EachPositive = Field(description="Of a panel.")
    length_m: EachPositive = Field(description="From the hinge to the tip.")
    width_m: EachPositive = Field(description="Along the hinge.")
    frequency_hz: EachPositive = Field(description="Of its swing, with the body held still.")
    damping_ratio: EachNonNegative = Field([0.005], description="Of that swing; below 1.")
    angle_deg: Each = Field([0.0], description="Deflection at the start.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.hinges_b_m)
        check_counts(self, count, "axes_b", "outward_b", "mass_kg", "length_m", "width_m")
        check_counts(self, count, "frequency_hz", "damping_ratio", "angle_deg")
        if max(self.damping_ratio) >= 1.0:
            raise ValueError("damping_ratio: must be below 1")
        if not 1e-3 <= min(self.frequency_hz) <= max(self.frequency_hz) <= 1e3:
            raise ValueError("frequency_hz: must be from 0.001 to 1,000")
        for index in range(count):
            axis, outward = self._given_axes(index)
            if abs(axis @ outward) > math.sin(1 * DEG):
                raise ValueError(f"outward_b: panel {index + 1} is not normal to its hinge's axis")
        return self

    def _given_axes(self, index: int) -> tuple[Vec3, Vec3]:
        axis, outward = (unit(vector(v[index % len(v)])) for v in (self.axes_b, self.outward_b))
        return axis, outward

    def plates(self) -> list[Plate]:
        return [self._plate(index) for index in range(len(self.hinges_b_m))]

    def _plate(self, index: int) -> Plate:
        axis, outward = self._given_axes(index)
        mass_kg, length_m = nth(self.mass_kg, index), nth(self.length_m, index)
        return Plate(
            hinge_b_m=vector(self.hinges_b_m[index]),
            axis_b=axis,
            outward_b=unit(outward - axis * (axis @ outward)),
            mass_kg=mass_kg,
            arm_m=0.5 * length_m,
            along_kg_m2=mass_kg * length_m**2 / 12.0,
            outward_kg_m2=mass_kg * nth(self.width_m, index) ** 2 / 12.0,
            frequency_rad_s=math.tau * nth(self.frequency_hz, index),
            damping_ratio=nth(self.damping_ratio, index),
        )

    def hub(self, body: Body) -> tuple[float, Floats, Table]:
        """The body without its panels: mass, centre of mass, and inertia about that."""
        plates = self.plates()
        mass_kg = (body.mass_kg or 0.0) - sum(plate.mass_kg for plate in plates)
        if mass_kg <= 0.0:
            raise ValueError("panels.mass_kg: needs a larger body.mass_kg, which includes them")
        centre_m = -np.sum([p.centre_b_m() * p.mass_kg for p in plates], axis=0) / mass_kg
        inertia = np.array(body.inertia_kg_m2) - sum(plate.inertia_kg_m2() for plate in plates)
        return mass_kg, centre_m, inertia - mass_kg * _across(centre_m)

    def modes(self, body: Body) -> list[Ringing]:
        """For small swings about rest, slowest first."""
        plates, compliance = self.plates(), np.linalg.inv(np.array(body.inertia_kg_m2))
        sways = [cross(p.axis_b, p.outward_b) * (p.mass_kg * p.arm_m) for p in plates]
        levers = np.cross([plate.centre_b_m() for plate in plates], sways)
        coupling = levers + np.array([plate.axis_b * plate.along_kg_m2 for plate in plates])
        mass = np.diag([plate.hinge_kg_m2() for plate in plates])
        mass -= np.inner(sways, sways) / body.mass_kg + coupling @ compliance @ coupling.T
        whiten = np.linalg.inv(np.linalg.cholesky(mass))
        stiffness = np.diag([plate.stiffness_nm_rad() for plate in plates])
        squares, turned = np.linalg.eigh(whiten @ stiffness @ whiten.T)
        dampers = np.array([plate.damping_nm_s() for plate in plates])
        modes = []
        for rad_s, shape in zip(np.sqrt(squares).tolist(), turned.T @ whiten, strict=True):
            momentum_b, ratio = shape @ coupling, float(dampers @ shape**2) / (2.0 * rad_s)
            residue = float(momentum_b @ compliance @ momentum_b)
            modes.append(Ringing(rad_s, ratio, momentum_b, residue))
        return modes
