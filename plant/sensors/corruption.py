"""What a failed sensor does to its part of the frame."""

import numpy as np

from fsw.interface.frames import SENSOR_FIELDS, Sensors
from fsw.interface.layout import Layout
from fsw.models.algebra import unit, vector
from fsw.models.rotations import Quat, from_rotation_vector, rotate
from fsw.models.structs import Floats
from plant.faults import Fault


class Corruption:
    """Shafts share one validity flag, so a dead tachometer or encoder reads zero."""

    def __init__(self, fault: Fault, layout: Layout, random: np.random.Generator) -> None:
        self._fault, self._random = fault, random
        self._on_shaft = fault.device in ("tachometer", "encoder")
        sensor = f"{fault.device}s" if self._on_shaft else fault.device
        self._flag, *places = Sensors.places(layout, SENSOR_FIELDS[sensor])
        self._places = [places[fault.index]] if self._on_shaft else places
        self._stuck_at: Floats | None = None

    def apply(self, frame: Floats) -> None:
        if not frame[self._flag]:
            return
        places, axis = self._places, [1.0] if self._on_shaft else unit(vector(self._fault.axis_b))
        match self._fault.kind:
            case "dead":
                frame[places], frame[self._flag] = 0.0, self._on_shaft
            case "nan":
                frame[places] = np.nan
            case "stuck":
                self._stuck_at = frame[places] if self._stuck_at is None else self._stuck_at
                frame[places] = self._stuck_at
            case "biased":
                frame[places] = self._disturbed(frame[places], np.array(axis))
            case "noisy":
                frame[places] = self._disturbed(frame[places], self._random.normal(size=len(axis)))

    def _disturbed(self, reading: Floats, shape: Floats) -> tuple[float, ...]:
        error = shape * self._fault.size()
        if self._fault.device == "star_tracker":
            return Quat(*reading) * from_rotation_vector(vector(error))
        if self._fault.device == "sun_sensor":
            return rotate(from_rotation_vector(vector(error)), vector(reading))
        return tuple(reading + error)
