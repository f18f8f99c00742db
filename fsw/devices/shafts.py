"""The sensors that come with wheels and CMGs."""

from pydantic import Field

from fsw.devices.sensor import RATE_UNITS, Kind, Sensor, Size
from fsw.devices.signals import Signal
from fsw.models.settings import Each, EachPositive, NonNegative
from fsw.models.units import DEG, RPM


class ShaftSensors(Sensor):
    def count(self) -> int:
        """The actuators' own counts imply them."""
        return 0


class Tachometers(ShaftSensors):
    """One on every wheel, then on every CMG rotor. Ideal unless described."""

    kind = Kind(
        name="tachometers",
        title="Measured speeds",
        readings=(
            Signal("wheel_speed_rad_s", per="wheels"),
            Signal("rotor_speed_rad_s", per="cmgs"),
        ),
        geometry="list",
        units={"rpm": RPM} | RATE_UNITS,
        board_code=5,
        stimulus=("wheel_speed_rad_s", "rotor_speed_rad_s"),
        fault_size=Size("size_rpm", RPM, 200),
        element="tachometer",
    )

    noise_rpm: NonNegative = Field(0.0, description="1σ of each sample.")
    bias_rpm: Each = Field([0.0], description="Constant offset, for all or for each.")
    scale: EachPositive = Field([1.0], description="Gain, for all or for each.")
    resolution_rpm: NonNegative = Field(0.0, description="One count.")


class Encoders(ShaftSensors):
    """One on every CMG gimbal. Ideal unless described."""

    kind = Kind(
        name="encoders",
        title="Measured gimbal angles",
        readings=(Signal("gimbal_rad", per="cmgs"),),
        geometry="list",
        units={"deg": DEG, "rad": 1.0},
        board_code=6,
        stimulus=("gimbal_rad",),
        fault_size=Size("size_deg", DEG, 10),
        element="encoder",
    )

    noise_deg: NonNegative = Field(0.0, description="1σ of each sample.")
    bias_deg: Each = Field([0.0], description="Constant offset, for all or for each.")
    resolution_deg: NonNegative = Field(0.0, description="One count.")
