"""Three-vectors and 3×3 matrices as values, with the operators that numpy would give them.

Unlike arrays they live in registers, so a law can be written as its equation at no cost.
"""

# Tuples define + and * as joining and repeating; here they are arithmetic.
# mypy: disable-error-code="override"

import math
import operator
from collections.abc import Iterable
from typing import Any, NamedTuple, overload

from fsw.runtime.compiled import kernel
from fsw.runtime.operators import compile_operator
from fsw.runtime.structs import Floats


class Vec3(NamedTuple):
    x: float
    y: float
    z: float

    def __add__(self, other: "Vec3") -> "Vec3":
        return Vec3(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vec3") -> "Vec3":
        return Vec3(self.x - other.x, self.y - other.y, self.z - other.z)

    def __neg__(self) -> "Vec3":
        return Vec3(-self.x, -self.y, -self.z)

    def __mul__(self, factor: float) -> "Vec3":
        return Vec3(self.x * factor, self.y * factor, self.z * factor)

    def __rmul__(self, factor: float) -> "Vec3":
        return self * factor

    def __truediv__(self, divisor: float) -> "Vec3":
        return self * (1.0 / divisor)

    def __matmul__(self, other: "Vec3") -> float:
        return self.x * other.x + self.y * other.y + self.z * other.z


class Mat3(NamedTuple):
    """A matrix by its rows."""

    x: Vec3
    y: Vec3
    z: Vec3

    def __add__(self, other: "Mat3") -> "Mat3":
        return Mat3(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Mat3") -> "Mat3":
        return Mat3(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, factor: float) -> "Mat3":
        return Mat3(self.x * factor, self.y * factor, self.z * factor)

    def __rmul__(self, factor: float) -> "Mat3":
        return self * factor

    @overload
    def __matmul__(self, other: Vec3) -> Vec3: ...
    @overload
    def __matmul__(self, other: "Mat3") -> "Mat3": ...
    def __matmul__(self, other: "Vec3 | Mat3") -> "Vec3 | Mat3":
        return _product(self, other) if isinstance(other, Mat3) else _apply(self, other)


def _apply(matrix: Mat3, vector: Vec3) -> Vec3:
    return Vec3(matrix.x @ vector, matrix.y @ vector, matrix.z @ vector)


def _product(left: Mat3, right: Mat3) -> Mat3:
    columns = transpose(right)
    return Mat3(columns @ left.x, columns @ left.y, columns @ left.z)


def _scaled(factor: float, value: Any) -> Any:
    return value * factor


for _add in (operator.add, operator.iadd):
    compile_operator(_add, {(Vec3, Vec3): Vec3.__add__, (Mat3, Mat3): Mat3.__add__})
for _subtract in (operator.sub, operator.isub):
    compile_operator(_subtract, {(Vec3, Vec3): Vec3.__sub__, (Mat3, Mat3): Mat3.__sub__})
compile_operator(operator.neg, {(Vec3,): Vec3.__neg__})
compile_operator(operator.truediv, {(Vec3, float): Vec3.__truediv__})
compile_operator(operator.mul, {(Vec3, float): Vec3.__mul__, (Mat3, float): Mat3.__mul__})
compile_operator(operator.mul, {(float, Vec3): _scaled, (float, Mat3): _scaled})
compile_operator(
    operator.matmul, {(Vec3, Vec3): Vec3.__matmul__, (Mat3, Vec3): _apply, (Mat3, Mat3): _product}
)

ZERO = Vec3(0.0, 0.0, 0.0)
X_AXIS, Y_AXIS, Z_AXIS = Vec3(1.0, 0.0, 0.0), Vec3(0.0, 1.0, 0.0), Vec3(0.0, 0.0, 1.0)
IDENTITY = Mat3(X_AXIS, Y_AXIS, Z_AXIS)
NULL = Mat3(ZERO, ZERO, ZERO)


def vector(values: Iterable[float]) -> Vec3:
    return Vec3(*map(float, values))


def matrix(rows: Iterable[Iterable[float]]) -> Mat3:
    return Mat3(*map(vector, rows))


@kernel
def load(array: Floats, start: int) -> Vec3:
    return Vec3(float(array[start]), float(array[start + 1]), float(array[start + 2]))


@kernel
def store(array: Floats, start: int, value: Vec3) -> None:
    array[start], array[start + 1], array[start + 2] = value


@kernel
def flag(condition: bool) -> float:
    return 1.0 if condition else 0.0


@kernel
def clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@kernel
def wrapped(angle_rad: float) -> float:
    return (angle_rad + math.pi) % math.tau - math.pi


@kernel
def cross(a: Vec3, b: Vec3) -> Vec3:
    return Vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@kernel
def norm(a: Vec3) -> float:
    return math.sqrt(a @ a)


@kernel
def unit(a: Vec3) -> Vec3:
    """The direction of `a`, or zero if it has none."""
    length = norm(a)
    return a / length if length > 0.0 else ZERO


@kernel
def limit_norm(a: Vec3, limit: float) -> Vec3:
    length = norm(a)
    return a * (limit / length) if length > limit else a


@kernel
def angle_between(a: Vec3, b: Vec3) -> float:
    return math.atan2(norm(cross(a, b)), a @ b)


@kernel
def perpendicular(a: Vec3) -> Vec3:
    """Some unit vector normal to `a`."""
    return unit(cross(a, X_AXIS if abs(a.x) < 0.7 * norm(a) else Y_AXIS))


@kernel
def outer(a: Vec3, b: Vec3) -> Mat3:
    return Mat3(b * a.x, b * a.y, b * a.z)


@kernel
def skew(a: Vec3) -> Mat3:
    """The matrix of the cross product with `a`."""
    return Mat3(Vec3(0.0, -a.z, a.y), Vec3(a.z, 0.0, -a.x), Vec3(-a.y, a.x, 0.0))


@kernel
def transpose(m: Mat3) -> Mat3:
    return Mat3(Vec3(m.x.x, m.y.x, m.z.x), Vec3(m.x.y, m.y.y, m.z.y), Vec3(m.x.z, m.y.z, m.z.z))


@kernel
def trace(m: Mat3) -> float:
    return m.x.x + m.y.y + m.z.z


@kernel
def determinant(m: Mat3) -> float:
    return m.x @ cross(m.y, m.z)


@kernel
def inverse(m: Mat3) -> Mat3:
    adjugate = transpose(Mat3(cross(m.y, m.z), cross(m.z, m.x), cross(m.x, m.y)))
    return adjugate * (1.0 / determinant(m))


@kernel
def transform(a: Mat3, covariance: Mat3) -> Mat3:
    """A P Aᵀ."""
    return a @ covariance @ transpose(a)
