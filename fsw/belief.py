"""What the estimator concludes. Every other stage reads this, and none writes it."""

import math

from fsw.models.algebra import ZERO, Vec3
from fsw.models.rotations import NO_ROTATION, Quat
from fsw.models.units import DEG
from fsw.runtime.structs import Struct

ROUGH_RAD = 30.0 * DEG  # An attitude this good is better to steer by than none.


class Belief(Struct):
    t_s: float = math.nan
    dt_s: float = 0.0
    q_nb: Quat = NO_ROTATION
    attitude_known: bool = False
    attitude_sigma_rad: float = math.inf  # Infinite until there is a first fix.
    rate_b_rad_s: Vec3 = ZERO
    steady_rate_b_rad_s: Vec3 = ZERO  # Deaf to changes that could be noise.
    rate_measured: bool = False  # If not, it is carried on the dynamics.
    field_b_t: Vec3 = ZERO  # Measured, or failing that modelled; zero if neither can be had.
    field_sample_b_t: Vec3 = ZERO  # The last one, free of anything that the filter has learnt.
    field_measured: bool = False  # Lately.
    field_fresh: bool = False  # On this tick.
    sun_b: Vec3 = ZERO  # Last measured, and carried on the rate; zero if lost.
    residual_dipole_b_am2: Vec3 = ZERO
    disturbance_b_nm: Vec3 = ZERO  # The outside torque, apart from the rods'.
