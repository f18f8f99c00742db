"""What a failed sensor does to its part of the frame."""

import numpy as np

from fsw.devices.sensor import Triad
from fsw.interface.layout import Layout
from fsw.models.algebra import IDENTITY, unit, vector
from fsw.models.rotations import Quat, from_rotation_vector, rotate
from fsw.runtime.structs import Floats
from plant.faults import Fault, sensors_called


class Corruption:
    """The elements of a set share one validity flag, so a dead one reads zero."""

    def __init__(self, fault: Fault, layout: Layout, random: np.random.Generator) -> None:
        self._fault, self._random = fault, random
        fitted, (self._flag, *self._places) = sensors_called(fault.device, layout)[fault.index]
        self._geometry, self._is_element = fitted.kind.geometry, bool(fitted.kind.element)
        self._axis = np.array([1.0] if self._is_element else unit(vector(fault.axis_b)))
        self._stuck_at: Floats | None = None
        own = np.array(fitted.sensor.own_axes_b() if isinstance(fitted.sensor, Triad) else IDENTITY)
        self._stuck_axis = self._spread(max(own, key=lambda row: abs(np.dot(row, fault.axis_b))))

    def apply(self, frame: Floats) -> None:
        if not frame[self._flag]:
            return
        places, fault, random = self._places, self._fault, self._random
        reading = frame[places]
        self._stuck_at = reading if self._stuck_at is None else self._stuck_at
        match fault.kind:
            case "dead":
                frame[places], frame[self._flag] = 0.0, self._is_element
            case "nan":
                frame[places] = np.nan
            case "stuck":
                frame[places] = self._stuck_at
            case "stuck_axis":
                axis = self._stuck_axis
                frame[places] = reading - axis * (axis @ reading) + axis * (axis @ self._stuck_at)
            case "biased":
                frame[places] = self._disturbed(reading, self._axis)
            case "noisy":
                frame[places] = self._disturbed(reading, random.normal(size=len(self._axis)))
            case "spikes" if random.random() < fault.share:
                shape = random.normal(size=len(self._axis))
                frame[places] = self._disturbed(reading, shape / np.linalg.norm(shape))

    def _spread(self, values: Floats) -> Floats:
        """Onto the reading's first vector, which in a quaternion follows the scalar."""
        spread = np.zeros(len(self._places) + 3)
        spread[int(self._geometry == "rotation") :][: len(values)] = values
        return spread[: len(self._places)]

    def _disturbed(self, reading: Floats, shape: Floats) -> tuple[float, ...]:
        error = shape * min(self._fault.size_si(), 1e100)  # The square of more could overflow.
        if self._geometry == "rotation":
            return Quat(*reading) * from_rotation_vector(vector(error))
        if self._geometry == "direction":
            return rotate(from_rotation_vector(vector(error)), vector(reading))
        return tuple(reading + self._spread(error))
