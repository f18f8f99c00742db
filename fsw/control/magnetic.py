"""The cross-product law for dumping momentum, and the sharing of a dipole among the rods."""

from fsw.actuators import Actuators
from fsw.interface.frames import Commands
from fsw.models.algebra import ZERO, Vec3, clip, cross
from fsw.runtime.compiled import kernel


@kernel
def cross_product_dipole(field_b_t: Vec3, excess_b_nms: Vec3, gain_per_s: float) -> Vec3:
    """Dipole (A m²) whose torque opposes the part of the excess momentum normal to the field."""
    return gain_per_s * cross(excess_b_nms, field_b_t) / (field_b_t @ field_b_t)


@kernel
def drive_rods(actuators: Actuators, dipole_b_am2: Vec3, commands: Commands) -> None:
    """Each rod is clipped on its own: that bends the dipole, but uses all that the rods have."""
    for i, rod in enumerate(actuators.rods):
        commands.dipole_am2[i] = clip(
            rod.share_b @ dipole_b_am2 / actuators.rod_duty, rod.max_dipole_am2
        )


@kernel
def drive_rods_whole(actuators: Actuators, dipole_b_am2: Vec3, commands: Commands) -> None:
    """Scaled down whole if a rod cannot give its share, so that the torque keeps its direction."""
    load = 1.0
    for rod in actuators.rods:
        load = max(
            load, abs(rod.share_b @ dipole_b_am2) / (actuators.rod_duty * rod.max_dipole_am2)
        )
    drive_rods(actuators, dipole_b_am2 / load, commands)


@kernel
def commanded_dipole_b_am2(actuators: Actuators, commands: Commands) -> Vec3:
    """Its mean over the coming period."""
    dipole_b_am2 = ZERO
    for i, rod in enumerate(actuators.rods):
        dipole_b_am2 += rod.axis_b * (commands.dipole_am2[i] * actuators.rod_duty)
    return dipole_b_am2
