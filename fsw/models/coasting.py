"""An orbit through measured states, under the Earth's gravity and its oblateness."""

import numpy as np

from fsw.models import earth
from fsw.runtime.structs import Floats, Table

_STEP_S, _MOST_STEPS = 30.0, 3000


def _rates(states: Table) -> Table:
    position = states[:, :3]
    square = (position**2).sum(axis=1, keepdims=True)
    bulge, sine2 = 1.5 * earth.J2 * earth.RADIUS_M**2 / square, position[:, 2:] ** 2 / square
    pull = position * (1.0 + bulge * (np.array([1.0, 1.0, 3.0]) - 5.0 * sine2))
    return np.hstack([states[:, 3:], pull * (-earth.GRAVITY_M3_S2 / square**1.5)])


def coast(states: Table, for_s: Floats) -> Table:
    """Each row of position (m) and velocity (m/s) in TEME, so much later or earlier."""
    steps = min(int(np.abs(for_s).max(initial=0.0) / _STEP_S) + 1, _MOST_STEPS)
    step_s = np.clip(for_s / steps, -_STEP_S, _STEP_S)[:, None]
    for _ in range(steps):
        first = _rates(states)
        second = _rates(states + 0.5 * step_s * first)
        third = _rates(states + 0.5 * step_s * second)
        fourth = _rates(states + step_s * third)
        states = states + step_s / 6.0 * (first + 2.0 * (second + third) + fourth)
    return states


def nearest(known_s: Floats, t_s: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    """For each time, the place of the nearest of these rising times."""
    return np.searchsorted(0.5 * (known_s[1:] + known_s[:-1]), t_s)
