"""Laws for the torque rods: momentum dumping and B-dot detumbling."""

from fsw.actuators import Actuators
from fsw.interface.frames import Commands
from fsw.models.algebra import ZERO, Vec3, clip, cross
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct


class BDot(Struct):
    gain_nms: float
    filter_s: float
    field_b_t: Vec3 = ZERO
    field_t_s: float = -1e9
    field_rate_b_t_s: Vec3 = ZERO


@kernel
def cross_product_dipole(field_b_t: Vec3, excess_b_nms: Vec3, gain_per_s: float) -> Vec3:
    """Dipole (A m²) whose torque opposes the part of the excess momentum normal to the field."""
    return gain_per_s * cross(excess_b_nms, field_b_t) / (field_b_t @ field_b_t)


@kernel
def track_field(law: BDot, field_b_t: Vec3, t_s: float) -> None:
    """Differentiate and smooth a new sample of the field."""
    dt_s = t_s - law.field_t_s
    if dt_s > 0.0:
        slope = (field_b_t - law.field_b_t) / dt_s
        law.field_rate_b_t_s += (slope - law.field_rate_b_t_s) * (dt_s / (dt_s + law.filter_s))
    law.field_b_t, law.field_t_s = field_b_t, t_s


@kernel
def b_dot_dipole(law: BDot) -> Vec3:
    """Dipole (A m²) whose torque opposes the part of the body rate normal to the field."""
    return -law.gain_nms * law.field_rate_b_t_s / (law.field_b_t @ law.field_b_t)


@kernel
def drive_rods(actuators: Actuators, dipole_b_am2: Vec3, commands: Commands) -> None:
    """Each rod is clipped on its own: that bends the dipole, but uses all that the rods have."""
    for i, rod in enumerate(actuators.rods):
        commands.dipole_am2[i] = clip(
            rod.share_b @ dipole_b_am2 / actuators.rod_duty, rod.max_dipole_am2
        )
