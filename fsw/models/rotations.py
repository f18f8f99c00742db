"""Hamilton quaternions, scalar first. `q_nb` takes body components to inertial ones."""

# mypy: disable-error-code="override"

import math
import operator
from collections.abc import Iterable
from typing import NamedTuple

from fsw.models.algebra import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Mat3,
    Vec3,
    angle_between,
    cross,
    norm,
    perpendicular,
    unit,
)
from fsw.runtime.compiled import kernel
from fsw.runtime.operators import compile_operator

# Below this, as on most ticks, a few terms of a series are exact, and quicker than a sine.
_SMALL_RAD = 0.01


class Quat(NamedTuple):
    w: float
    x: float
    y: float
    z: float

    def __mul__(self, other: "Quat") -> "Quat":
        return Quat(
            self.w * other.w - self.x * other.x - self.y * other.y - self.z * other.z,
            self.w * other.x + self.x * other.w + self.y * other.z - self.z * other.y,
            self.w * other.y - self.x * other.z + self.y * other.w + self.z * other.x,
            self.w * other.z + self.x * other.y - self.y * other.x + self.z * other.w,
        )


compile_operator(operator.mul, {(Quat, Quat): Quat.__mul__})

NO_ROTATION = Quat(1.0, 0.0, 0.0, 0.0)


@kernel
def conjugate(q: Quat) -> Quat:
    return Quat(q.w, -q.x, -q.y, -q.z)


@kernel
def magnitude(q: Quat) -> float:
    return math.sqrt(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z)


@kernel
def normalised(q: Quat) -> Quat:
    scale = 1.0 / magnitude(q)
    return Quat(q.w * scale, q.x * scale, q.y * scale, q.z * scale)


@kernel
def rotate(q: Quat, v: Vec3) -> Vec3:
    """q v q*: with `q_nb`, from body to inertial components."""
    axis = Vec3(q.x, q.y, q.z)
    twice = cross(axis, v) * 2.0
    return v + twice * q.w + cross(axis, twice)


@kernel
def unrotate(q: Quat, v: Vec3) -> Vec3:
    """q* v q: with `q_nb`, from inertial to body components."""
    return rotate(conjugate(q), v)


@kernel
def from_rotation_vector(turn_rad: Vec3) -> Quat:
    square = turn_rad @ turn_rad
    if square < _SMALL_RAD**2:
        x, y, z = turn_rad * (0.5 - square * (1 / 48 - square * (1 / 3840)))
        return Quat(1.0 - square * (1 / 8 - square * (1 / 384 - square * (1 / 46080))), x, y, z)
    half_angle = 0.5 * norm(turn_rad)
    x, y, z = unit(turn_rad) * math.sin(half_angle)
    return Quat(math.cos(half_angle), x, y, z)


@kernel
def to_rotation_vector(q: Quat) -> Vec3:
    """Axis times angle of the short way round, so q and −q give the same."""
    axis = Vec3(q.x, q.y, q.z)
    if axis @ axis < (0.25 * _SMALL_RAD * q.w) ** 2:
        tangent = axis / q.w
        square = tangent @ tangent
        return tangent * (2.0 - square * (2 / 3 - square * (2 / 5)))
    return unit(axis) * math.copysign(2.0 * math.atan2(norm(axis), abs(q.w)), q.w)


@kernel
def turn_between(start: Vec3, end: Vec3) -> Vec3:
    """The shortest rotation vector that carries the direction `start` onto `end`."""
    axis = cross(start, end)
    return (unit(axis) if norm(axis) > 0.0 else perpendicular(start)) * angle_between(start, end)


@kernel
def inverse_matrix(q: Quat) -> Mat3:
    """The matrix that does what `unrotate` does."""
    w, x, y, z = q
    return Mat3(
        Vec3(1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)),
        Vec3(2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x)),
        Vec3(2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


@kernel
def from_axes(x: Vec3, y: Vec3, z: Vec3) -> Quat:
    """The rotation that carries the unit axes onto the orthonormal set x, y, z."""
    # Each branch is the quaternion times one of its own components: take one far from zero.
    if x.x + y.y + z.z > 0.0:
        scaled = Quat(1.0 + x.x + y.y + z.z, y.z - z.y, z.x - x.z, x.y - y.x)
    elif x.x >= max(y.y, z.z):
        scaled = Quat(y.z - z.y, 1.0 + x.x - y.y - z.z, x.y + y.x, z.x + x.z)
    elif y.y >= z.z:
        scaled = Quat(z.x - x.z, x.y + y.x, 1.0 - x.x + y.y - z.z, y.z + z.y)
    else:
        scaled = Quat(x.y - y.x, z.x + x.z, y.z + z.y, 1.0 - x.x - y.y + z.z)
    return normalised(scaled)


def from_roll_pitch_yaw(angles_deg: Iterable[float]) -> Quat:
    """Yaw about z, then pitch about the new y, then roll about the new x."""
    # Two turns give the same quaternion, and the square of a huge angle would overflow.
    roll, pitch, yaw = (math.radians(math.fmod(angle, 720.0)) for angle in angles_deg)
    return (
        from_rotation_vector(Z_AXIS * yaw)
        * from_rotation_vector(Y_AXIS * pitch)
        * from_rotation_vector(X_AXIS * roll)
    )
