"""PI control of the body rate."""

from fsw.models.algebra import ZERO, Vec3
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct


class RateLoop(Struct):
    kp_per_s: float
    ki_per_s2: float
    memory: float = 0.0  # The share of the filtered error that lasts a tick. Zero is no filter.
    integral_rad: Vec3 = ZERO
    filtered_b_rad_s: Vec3 = ZERO


@kernel
def _filtered(loop: RateLoop, error_b_rad_s: Vec3) -> Vec3:
    if loop.memory == 0.0:
        return error_b_rad_s
    return error_b_rad_s + (loop.filtered_b_rad_s - error_b_rad_s) * loop.memory


@kernel
def pi_acceleration(loop: RateLoop, error_b_rad_s: Vec3) -> Vec3:
    return loop.kp_per_s * _filtered(loop, error_b_rad_s) + loop.ki_per_s2 * loop.integral_rad


@kernel
def integrate_error(loop: RateLoop, error_b_rad_s: Vec3, dt_s: float, saturated: bool) -> None:
    """While the actuators cannot deliver, the integral may shrink but not grow."""
    loop.filtered_b_rad_s = _filtered(loop, error_b_rad_s)
    integral_rad = loop.integral_rad + error_b_rad_s * dt_s
    if not saturated or integral_rad @ integral_rad < loop.integral_rad @ loop.integral_rad:
        loop.integral_rad = integral_rad
