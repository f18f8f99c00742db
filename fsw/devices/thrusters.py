"""Attitude thrusters, and the cheapest way to turn the body with them."""

from itertools import combinations
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fsw.models.algebra import Vec3, cross, unit, vector
from fsw.models.settings import (
    Directions,
    EachPositive,
    NonNegative,
    Optional,
    Positive,
    Vector,
    check_counts,
    nth,
)
from fsw.runtime.structs import Table

_STANDARD_GRAVITY_M_S2 = 9.80665
_SENSES = np.hstack([np.eye(3), -np.eye(3)])


class Thrusters(Optional):
    """[On-off thrusters](algorithms/thrusters.md) that share one tank."""

    positions_b_m: list[Vector] = Field(
        min_length=1, max_length=24, description="Of each nozzle, from the centre of mass."
    )
    directions_b: Directions = Field(description="Of each one's force on the body.")
    thrust_n: EachPositive = Field(description="For all or for each.")
    min_on_s: NonNegative = Field(
        0.02, description="A valve ignores a shorter pulse. Times thrust, the minimum impulse."
    )
    specific_impulse_s: Positive = Field(220.0, description="Impulse per weight of propellant.")
    propellant_kg: Positive = Field(description="At the start.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        count, given = len(self.positions_b_m), len(self.directions_b)
        if given != count:
            raise ValueError(f"directions_b has {given} values for {count} positions_b_m")
        check_counts(self, count, "thrust_n")
        return self

    def forces_b_n(self) -> list[Vec3]:
        return [unit(vector(d)) * nth(self.thrust_n, i) for i, d in enumerate(self.directions_b)]

    def torques_b_nm(self) -> list[Vec3]:
        return list(map(cross, map(vector, self.positions_b_m), self.forces_b_n()))

    def flow_kg_s(self, index: int) -> float:
        return nth(self.thrust_n, index) / (self.specific_impulse_s * _STANDARD_GRAVITY_M_S2)

    def on_times_s_per_nms(self) -> Table:
        """A row for each thruster, and a column for each of +x, +y, +z, −x, −y and −z.

        A column is zero if that torque cannot be given. The least propellant never needs more than
        three thrusters, so every three are tried. Of equals, the one with least net force wins.
        """
        torques, forces = np.array(self.torques_b_nm()), np.array(self.forces_b_n())
        thrusts, times = np.linalg.norm(forces, axis=1), np.zeros((len(torques), 6))
        sets = np.array(list(combinations(range(len(torques)), min(3, len(torques)))))
        levers = torques[sets].transpose(0, 2, 1)
        tried = (np.linalg.pinv(levers, 1e-6) @ _SENSES).clip(min=0.0)
        exact = np.abs(levers @ tried - _SENSES).max(axis=1) < 1e-6
        pushes = np.linalg.norm(forces[sets].transpose(0, 2, 1) @ tried, axis=1)
        costs = np.where(
            exact, np.einsum("st,stc->sc", thrusts[sets], tried) + 1e-3 * pushes, np.inf
        )
        for sense, best in enumerate(costs.argmin(axis=0)):
            times[sets[best], sense] = tried[best, :, sense] * exact[best, sense]
        return times

    def lacking(self) -> list[str]:
        """The torques that cannot be given."""
        names, columns = ("+x", "+y", "+z", "−x", "−y", "−z"), self.on_times_s_per_nms().T
        return [name for name, times in zip(names, columns, strict=True) if not times.any()]

    def turns_every_way(self) -> bool:
        return not self.lacking()
