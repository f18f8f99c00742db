"""How attitudes and rates relate. Rotations are scipy's, and take the body to a fixed frame."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from fsw.runtime.structs import Floats, Table

_LETTERS = str.maketrans("123", "XYZ")


def rotations(quaternions: Table, scalar_first: bool = True) -> Any:
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(np.roll(quaternions, -int(scalar_first), axis=1))


def in_body_order(axes: Sequence[str], vectors: Table) -> Table:
    """As x, y and z. `axes` has the body axis of each column, such as `-y`."""
    signs = [-1.0 if axis.startswith("-") else 1.0 for axis in axes]
    return (vectors * signs)[:, np.argsort([axis[-1] for axis in axes])]


def turns_by(vectors_rad: Table) -> Any:
    from scipy.spatial.transform import Rotation

    return Rotation.from_rotvec(vectors_rad)


def euler_rotations(axes: str, angles_deg: Table) -> Any:
    """`axes` is such as `321`. Each turn is about an axis that the earlier ones moved."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_euler(axes.translate(_LETTERS), angles_deg, degrees=True)


def euler_angles_deg(axes: str, turns: Any) -> Table:
    with warnings.catch_warnings(action="ignore"):  # In gimbal lock, any split of the turn serves.
        return np.asarray(turns.as_euler(axes.translate(_LETTERS), degrees=True))


def is_euler_sequence(axes: str) -> bool:
    return len(axes) == 3 and set(axes) <= set("123") and axes[0] != axes[1] != axes[2]


def rates_from_euler(axes: str, angles_deg: Table, changes_deg_s: Table) -> Table:
    rates = np.zeros_like(angles_deg)
    for place, axis in enumerate(np.eye(3)[[int(digit) - 1 for digit in axes]]):
        turn = turns_by(np.outer(np.radians(angles_deg[:, place]), axis))
        rates = turn.inv().apply(rates) + np.outer(np.radians(changes_deg_s[:, place]), axis)
    return rates


def rates_from_derivative(q: Table, change: Table) -> Table:
    """Twice the vector part of q* q̇, with scalars first."""
    vector = q[:, :1] * change[:, 1:] - change[:, :1] * q[:, 1:] - np.cross(q[:, 1:], change[:, 1:])
    return np.asarray(2 * vector / np.sum(q * q, axis=1, keepdims=True))


def step_misses_rad(t_s: Floats, attitudes: Any, rates_b_rad_s: Table) -> Floats:
    """How far each attitude is from where the rates carry the one before it."""
    steps = (rates_b_rad_s[1:] + rates_b_rad_s[:-1]) / 2 * np.diff(t_s)[:, None]
    return np.asarray(((attitudes[:-1] * turns_by(steps)).inv() * attitudes[1:]).magnitude())
