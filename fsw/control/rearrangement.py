"""Jin and Leeghim's remedy for a singular start: nudge each healthy gimbal by −5°, 0 or +5°."""

import math

from fsw.actuators import Actuators
from fsw.devices.actuators import gimballed_axes
from fsw.interface.frames import Commands
from fsw.models.algebra import NULL, clip, outer, wrapped
from fsw.models.spectral import condition_number
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel

_NUDGE_RAD = 5.0 * DEG
_NUDGES = (0.0, -_NUDGE_RAD, _NUDGE_RAD)
_MOST_NUDGED = 4  # Bounds the search at 81 sets, however large the cluster.


@kernel
def _try_nudges(actuators: Actuators, choice: int) -> float:
    """Set the goals that `choice` spells in base 3, and return their condition number."""
    gram = NULL
    for cmg in actuators.cmgs:
        if cmg.healthy:
            cmg.goal_rad = cmg.angle_rad + _NUDGES[choice % 3]
            choice //= 3
            _, torque_b = gimballed_axes(cmg.gimbal_axis_b, cmg.zero_spin_axis_b, cmg.goal_rad)
            gram += outer(torque_b, torque_b)
    return condition_number(gram)


@kernel
def plan_rearrangement(actuators: Actuators, healthy: int) -> tuple[float, float]:
    """Set each gimbal's goal. Returns the condition number now and at the goal."""
    now = best = math.inf
    best_choice = 0
    for choice in range(3 ** min(healthy, _MOST_NUDGED)):
        condition = _try_nudges(actuators, choice)
        if choice == 0:
            now = condition
        if condition < best * (1.0 - 1e-9):
            best, best_choice = condition, choice
    return now, _try_nudges(actuators, best_choice)


@kernel
def move_gimbals(actuators: Actuators, period_s: float, commands: Commands) -> float:
    """Drive the healthy gimbals to their goals. Returns the largest distance left."""
    # The fastest gain at which the servo's lag and the loop's delay leave no overshoot.
    gain_per_s = 0.3 / (actuators.gimbal_lag_s + 0.5 * period_s)
    furthest_rad = 0.0
    for i, cmg in enumerate(actuators.cmgs):
        if cmg.healthy:
            error_rad = wrapped(cmg.goal_rad - cmg.angle_rad)
            rate_rad_s = clip(gain_per_s * error_rad, actuators.max_gimbal_rate_rad_s)
            commands.gimbal_rate_rad_s[i] = rate_rad_s
            furthest_rad = max(furthest_rad, abs(error_rad))
    return furthest_rad
