"""The true state of the spacecraft on one tick. The flight software never sees it."""

from typing import Annotated

from fsw.interface.layout import Frame, PerCmg, PerRod, PerWheel
from fsw.models.algebra import Vec3
from fsw.models.rotations import Quat


class Truth(Frame):
    prefix = "true"

    q_nb: Quat
    rate_b_rad_s: Vec3
    momentum_b_nms: Vec3
    wheel_momentum_b_nms: Annotated[Vec3, "wheels"]  # Relative to the body, as are the CMGs'.
    cmg_momentum_b_nms: Annotated[Vec3, "cmgs"]
    nutation_deg: float
    energy_j: float
    position_n_m: Annotated[Vec3, "orbit"]
    velocity_n_m_s: Annotated[Vec3, "orbit"]
    field_b_t: Annotated[Vec3, "field"]
    sun_b: Vec3
    sunlit: Annotated[float, "orbit"]
    external_torque_b_nm: Vec3
    gyro_bias_b_rad_s: Annotated[Vec3, "gyro"]
    pendulum_b: Annotated[Vec3, "pendulum"]  # From the pivot to the bob.
    pendulum_cone_deg: Annotated[float, "pendulum"]
    wheel_speed_rad_s: PerWheel
    gimbal_rad: PerCmg
    gimbal_rate_rad_s: PerCmg
    rotor_speed_rad_s: PerCmg
    dipole_am2: PerRod


class Errors(Frame):
    """What the bench makes of the truth, and logs after it.

    Pointing error is NaN without a goal, and knowledge error while the attitude is unknown.
    """

    rate_deg_s: float
    pointing_error_deg: float
    knowledge_error_deg: float
    knowledge_error_b_deg: Vec3
    sun_error_deg: float  # Of the axis that `sun` and `safe` point, in every mode.
    healthy_isolated: float  # How many devices the software has given up, so far, with no fault.
    keep_out_margin_deg: Annotated[float, "keep_out"]  # Of the Sun, outside the nearest cone.
