"""A satellite navigation receiver."""

from pydantic import Field

from fsw.devices.sensor import Kind, Sensor, Size
from fsw.devices.signals import XYZ, Signal
from fsw.models.settings import NonNegative, Vector
from fsw.models.units import KM


class Gnss(Sensor):
    """Gives position and velocity, with which the flight software corrects its orbit."""

    kind = Kind(
        name="gnss",
        title="Measured position",
        readings=(Signal("position_n_m", XYZ), Signal("velocity_n_m_s", XYZ)),
        geometry="list",
        units={"km": KM, "m": 1.0},
        board_code=8,
        stimulus=("position_n_m", "velocity_n_m_s"),
        fault_size=Size("size_km", KM, 500),
        typical={"noise_m": 10, "noise_m_s": 0.1},
    )

    noise_m: NonNegative = Field(0.0, description="1σ of position on each axis.")
    noise_m_s: NonNegative = Field(0.0, description="1σ of velocity on each axis.")
    bias_n_m: Vector = Field([0.0, 0.0, 0.0], description="Constant offset of position.")
    resolution_m: NonNegative = Field(0.0, description="One count of position.")
