"""Saturation of a three-axis sensor."""

from fsw.models.algebra import Vec3, clip, flag
from fsw.models.compiled import kernel


@kernel
def within_range(reading: Vec3, limit: float) -> tuple[Vec3, float]:
    """The clipped reading, and 1 if no axis was clipped."""
    x, y, z = reading
    valid = max(abs(x), abs(y), abs(z)) <= limit
    return Vec3(clip(x, limit), clip(y, limit), clip(z, limit)), flag(valid)
