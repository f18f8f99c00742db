"""A first attitude from two directions, which need not be seen at the same time."""

from fsw.models.algebra import ZERO, Vec3, cross, norm, unit
from fsw.models.rotations import Quat, conjugate, from_axes, from_rotation_vector, unrotate
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_LEAST_SINE = 0.2  # About 12° between the two.


class Sighting(Struct):
    """A direction seen earlier. Its body components follow the rate."""

    direction_b: Vec3 = ZERO
    direction_n: Vec3 = ZERO
    doubt_rad: float = 0.0


@kernel
def carry(earlier: Sighting, turn_b_rad: Vec3, doubt_rad: float) -> None:
    """It is given up once the errors of these turns could have spoilt it."""
    earlier.direction_b = unrotate(from_rotation_vector(turn_b_rad), earlier.direction_b)
    earlier.doubt_rad += doubt_rad
    if earlier.doubt_rad > 0.5 * _LEAST_SINE:
        earlier.direction_n, earlier.doubt_rad = ZERO, 0.0


@kernel
def _frame(first: Vec3, second: Vec3) -> Quat:
    normal = unit(cross(first, second))
    return from_axes(first, normal, cross(first, normal))


@kernel
def triad(first_b: Vec3, first_n: Vec3, second_b: Vec3, second_n: Vec3) -> Quat:
    """The attitude that matches the first pair of unit vectors, and the second as best it can."""
    return _frame(first_n, second_n) * conjugate(_frame(first_b, second_b))


@kernel
def completes_fix(earlier: Sighting, direction_b: Vec3, direction_n: Vec3) -> bool:
    """Whether this direction and the earlier one fix the attitude. The very first is kept."""
    if norm(earlier.direction_n) == 0.0:
        earlier.direction_b, earlier.direction_n = direction_b, direction_n
    return (
        norm(cross(earlier.direction_n, direction_n)) > _LEAST_SINE
        and norm(cross(earlier.direction_b, direction_b)) > 0.5 * _LEAST_SINE
    )
