"""Eigenvalues and pseudo-inverses of the 3×3 Gram matrix A Aᵀ of a set of axes."""

import math

from fsw.models.algebra import IDENTITY, NULL, Mat3, Vec3, outer
from fsw.runtime.compiled import kernel

_SWEEPS = 6


@kernel
def eigenvectors(symmetric: Mat3) -> Mat3:
    """Orthonormal eigenvectors, as rows, by a fixed number of Jacobi sweeps."""
    u, v, w = IDENTITY
    for _ in range(3 * _SWEEPS):
        image_u, image_v = symmetric @ u, symmetric @ v
        coupling, gap = u @ image_v, u @ image_u - v @ image_v
        # Of the two rotations that decouple u from v, only the smaller is sure to converge.
        angle = 0.5 * math.atan2(math.copysign(2.0, gap) * coupling, abs(gap))
        cos, sin = math.cos(angle), math.sin(angle)
        u, v, w = v * cos - u * sin, w, u * cos + v * sin
    return Mat3(u, v, w)


@kernel
def eigenvalues(symmetric: Mat3, vectors: Mat3) -> Vec3:
    u, v, w = vectors
    return Vec3(u @ (symmetric @ u), v @ (symmetric @ v), w @ (symmetric @ w))


@kernel
def pseudo_inverse(gram: Mat3, cutoff: float) -> Mat3:
    """(A Aᵀ)⁺, dropping singular values of A below `cutoff` times the largest."""
    vectors = eigenvectors(gram)
    values = eigenvalues(gram, vectors)
    floor = cutoff * cutoff * max(values.x, values.y, values.z)
    result = NULL
    for index in range(3):
        if values[index] > floor:
            result += outer(vectors[index], vectors[index] / values[index])
    return result


@kernel
def condition_number(gram: Mat3) -> float:
    """The largest singular value of A over its smallest."""
    x, y, z = eigenvalues(gram, eigenvectors(gram))
    smallest = min(x, y, z)
    return math.sqrt(max(x, y, z) / smallest) if smallest > 0.0 else math.inf
