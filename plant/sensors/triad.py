"""The electronics of a three-axis sensor: its gain, its counts and its range."""

from fsw.devices.sensor import Triad
from fsw.models.algebra import Mat3, Vec3, clip, store, transpose
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct
from plant.sensors.model import quantised_vector


class Axes(Struct):
    gain_b: Mat3
    own_axes_b: Mat3
    resolution: float
    limit: float


def build_axes(settings: Triad, resolution: float, limit: float) -> Axes:
    own_axes_b = settings.own_axes_b()
    return Axes(gain_b=settings.gain_b(), own_axes_b=own_axes_b, resolution=resolution, limit=limit)


@kernel
def digitise(axes: Axes, signal_b: Vec3, readings: Floats) -> bool:
    """Write the reading. It is valid if no axis was clipped."""
    x, y, z = quantised_vector(axes.own_axes_b @ signal_b, axes.resolution)
    clipped = Vec3(clip(x, axes.limit), clip(y, axes.limit), clip(z, axes.limit))
    store(readings, 0, transpose(axes.own_axes_b) @ clipped)
    return max(abs(x), abs(y), abs(z)) <= axes.limit
