"""PI control of the body rate."""

from fsw.models.algebra import ZERO, Vec3
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct


class RateLoop(Struct):
    kp_per_s: float
    ki_per_s2: float
    integral_rad: Vec3 = ZERO


@kernel
def pi_acceleration(loop: RateLoop, error_b_rad_s: Vec3) -> Vec3:
    return loop.kp_per_s * error_b_rad_s + loop.ki_per_s2 * loop.integral_rad


@kernel
def integrate_error(loop: RateLoop, error_b_rad_s: Vec3, dt_s: float, saturated: bool) -> None:
    """While the actuators cannot deliver, the integral may shrink but not grow."""
    integral_rad = loop.integral_rad + error_b_rad_s * dt_s
    if not saturated or integral_rad @ integral_rad < loop.integral_rad @ loop.integral_rad:
        loop.integral_rad = integral_rad
