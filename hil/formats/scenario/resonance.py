"""What flexible panels add to the sampled response of one axis."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from fsw.devices.vehicle import Vehicle
from fsw.runtime.structs import Floats

# With no damping at all, the phase would jump by half a turn in no particular direction.
_LEAST_DAMPING, _MOST_DAMPING, _LEAST_RESIDUE = 1e-5, 0.999, 1e-9
_OFFSETS = np.geomspace(1e-7, 0.2, 300)


class Resonance(NamedTuple):
    frequency_rad_s: float
    damping_ratio: float
    residue: float


def resonances(vehicle: Vehicle, axis: int) -> tuple[Resonance, ...]:
    """The modes as one body axis feels them. What they carry to other axes is left out."""
    found = (
        Resonance(
            mode.frequency_rad_s,
            min(max(mode.damping_ratio, _LEAST_DAMPING), _MOST_DAMPING),
            float(mode.momentum_b[axis]) ** 2 / vehicle.body.inertia_kg_m2[axis][axis],
        )
        for mode in vehicle.flexible_modes()
    )
    return tuple(each for each in found if each.residue > _LEAST_RESIDUE)


def _sampled(mode: Resonance, period_s: float) -> tuple[Polynomial, Polynomial]:
    """Its rate under a held torque, over the rigid body's, as a ratio of polynomials in z − 1."""
    turn_rad = mode.frequency_rad_s * period_s
    swing_rad = turn_rad * math.sqrt(1.0 - mode.damping_ratio**2)
    pole = np.expm1(complex(-mode.damping_ratio * turn_rad, swing_rad))
    above = Polynomial([0.0, 0.0, mode.residue * pole.imag / swing_rad])
    return above, Polynomial([abs(pole) ** 2, -2.0 * pole.real, 1.0])


def resonant_factor(
    modes: Sequence[Resonance], period_s: float, step: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    """What multiplies the rigid body's response, where z − 1 is `step`."""
    factor = np.ones_like(step)
    for above, below in (_sampled(mode, period_s) for mode in modes):
        factor += above(step) / below(step)
    return factor


def near_resonances(modes: Sequence[Resonance], period_s: float) -> Floats:
    """Frequencies (rad/s) that crowd round each peak and notch, aliased or not."""
    if not modes:
        return np.zeros(0)
    parts = [_sampled(mode, period_s) for mode in modes]
    # The notches are the poles of the inverse. As eigenvalues, close ones stay accurate.
    system, output = np.zeros((2 * len(parts),) * 2), np.zeros(2 * len(parts))
    for i, (above, below) in enumerate(parts):
        system[2 * i, 2 * i + 1], system[2 * i + 1, 2 * i : 2 * i + 2] = 1.0, -below.coef[:2]
        output[2 * i : 2 * i + 2] = -above.coef[2] * below.coef[:2]
    through = 1.0 + sum(above.coef[2] for above, _ in parts)
    inverse = system - np.outer(np.tile([0.0, 1.0], len(parts)), output) / through
    steps = np.concatenate([np.linalg.eigvals(system), np.linalg.eigvals(inverse)])
    centres_rad_s = np.angle(1.0 + steps[steps.imag > 0.0]) / period_s
    return np.outer(centres_rad_s, np.concatenate([1.0 - _OFFSETS, 1.0 + _OFFSETS])).ravel()
