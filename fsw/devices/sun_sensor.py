"""A sun sensor with a conical field of view."""

from pydantic import Field

from fsw.devices.sensor import Aligned, Kind, Size
from fsw.devices.signals import XYZ, Signal
from fsw.models.algebra import Vec3
from fsw.models.rotations import from_rotation_vector, rotate, turn_between
from fsw.models.settings import Direction, NonNegative, Positive
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel


class SunSensor(Aligned):
    """Gives the Sun's direction when it is in view and not eclipsed."""

    kind = Kind(
        name="sun_sensor",
        title="Sun direction",
        readings=(Signal("sun_b", XYZ),),
        geometry="direction",
        units={"": 1.0},
        board_code=3,
        stimulus=("sun_b", "sunlit"),
        fault_size=Size("size_deg", DEG, 10),
        reports=(Signal("sun_sensor_nis"),),
        freedom=2,
        typical={"noise_deg": 2},
        header_clue="sun",
    )

    noise_deg: NonNegative = Field(0.0, description="1σ about each axis.")
    scale: float = Field(1.0, ge=0.5, le=2, description="Gain on the angle from the boresight.")
    resolution_deg: float = Field(0.0, ge=0, le=30, description="One count.")
    boresight_b: Direction = Field([0.0, 0.0, -1.0], description="Centre of the field of view.")
    half_cone_deg: Positive = Field(180.0, le=180, description="180 sees the whole sky.")


@kernel
def stretched(sun_b: Vec3, boresight_b: Vec3, scale: float) -> Vec3:
    """With its angle from the boresight scaled."""
    if scale == 1.0:
        return sun_b
    return rotate(from_rotation_vector(turn_between(boresight_b, sun_b) * (scale - 1.0)), sun_b)
