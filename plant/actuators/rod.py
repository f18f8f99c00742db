"""A magnetic torque rod."""

from fsw.models.algebra import Vec3, clip
from fsw.models.compiled import kernel
from fsw.models.hardware.actuators import Torquers
from fsw.models.settings import nth
from fsw.models.structs import Struct


class Rod(Struct):
    axis_b: Vec3
    max_dipole_am2: float
    gain: float = 1.0  # 0 when dead, and −1 when reversed.
    dipole_am2: float = 0.0


def build_rods(settings: Torquers | None) -> list[Rod]:
    if settings is None:
        return []
    return [
        Rod(axis_b=axis, max_dipole_am2=nth(settings.max_dipole_am2, index))
        for index, axis in enumerate(settings.axes())
    ]


@kernel
def drive_rod(rod: Rod, command_am2: float) -> Vec3:
    """Apply a command, and return the dipole that results."""
    rod.dipole_am2 = rod.gain * clip(command_am2, rod.max_dipole_am2)
    return rod.axis_b * rod.dipole_am2
