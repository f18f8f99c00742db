"""The rigid body."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from fsw.models.settings import Direction, Matrix, Positive, Section


def _check_inertia(rows: list[list[float]]) -> list[list[float]]:
    inertia = np.array(rows)
    if np.abs(inertia - inertia.T).max() > 1e-9 * np.abs(inertia).max():
        raise ValueError("an inertia matrix must be symmetric")
    small, middle, large = np.linalg.eigvalsh(inertia)
    moments = f"principal moments {small:g}, {middle:g}, {large:g}"
    if small <= 0:
        raise ValueError(f"no body has {moments}: each must be positive")
    if large > (small + middle) * (1 + 1e-9):
        raise ValueError(f"no body has {moments}: the largest exceeds the sum of the others")
    if small < 1e-12 or large > 1e15:
        raise ValueError(f"{moments} are outside 1e-12 to 1e15 kg m²")
    return rows


Inertia = Annotated[Matrix, AfterValidator(_check_inertia)]


class Body(Section):
    """The spacecraft's structure."""

    inertia_kg_m2: Inertia = Field(
        description="Three principal moments or a matrix. Includes the wheels and panels, locked, "
        "but not the CMG modules or the pendulum."
    )
    mass_kg: Positive | None = Field(None, description="Without the pendulum, which needs it.")
    spin_axis_b: Direction = Field(
        [0.0, 1.0, 0.0],
        description="Nutation is measured from it, and a dual-spin turn ends on it.",
    )
