"""A three-axis rate gyro."""

import math

from pydantic import Field

from fsw.devices.sensor import RATE_UNITS, Kind, Size, Triad, blur
from fsw.devices.signals import XYZ, Signal
from fsw.models.algebra import Vec3, vector
from fsw.models.settings import NonNegative, Positive, Vector
from fsw.models.units import DEG, HOUR


class Gyro(Triad):
    """Reads scale · rate + a fixed bias + a bias that is drawn and then walks + noise."""

    kind = Kind(
        name="gyro",
        title="Measured rate",
        readings=(Signal("rate_b_rad_s", XYZ),),
        geometry="vector",
        units=RATE_UNITS,
        board_code=2,
        stimulus=("rate_b_rad_s",),
        fault_size=Size("size_deg_s", DEG, 0.5),
        truths=(Signal("gyro_bias_b_rad_s", XYZ),),
        learnt=(Signal("gyro_scale", XYZ), Signal("gyro_scale_sigma", XYZ)),
        typical={"noise_deg_sqrt_h": 3, "bias_sigma_deg_h": 1000, "bias_walk_deg_h_sqrt_h": 100},
        header_clue=r"gyr|rate|omega|^w\W*$",
    )

    noise_deg_sqrt_h: NonNegative = Field(0.0, description="Angle random walk.")
    bias_b_deg_h: Vector = Field([0.0, 0.0, 0.0], description="Constant offset.")
    bias_sigma_deg_h: NonNegative = Field(0.0, description="1σ of the bias drawn at switch-on.")
    bias_walk_deg_h_sqrt_h: NonNegative = Field(0.0, description="Random walk of the bias.")
    resolution_deg_s: NonNegative = Field(0.0, description="One count.")
    range_deg_s: Positive = Field(2000.0, description="Beyond this an axis clips and is invalid.")

    def noise_rad_s(self, loop_rate_hz: float) -> float:
        """1σ of one sample."""
        angle_walk_rad_sqrt_s = self.noise_deg_sqrt_h * DEG / math.sqrt(HOUR)
        return angle_walk_rad_sqrt_s / math.sqrt(self.period_s(loop_rate_hz))

    def rate_noise_rad_s(self, loop_rate_hz: float) -> float:
        return blur(self.noise_rad_s(loop_rate_hz), self.resolution_deg_s * DEG)

    def bias_b_rad_s(self) -> Vec3:
        return vector(self.bias_b_deg_h) * (DEG / HOUR)

    def bias_sigma_rad_s(self) -> float:
        return self.bias_sigma_deg_h * DEG / HOUR

    def bias_walk_rad_s_sqrt_s(self) -> float:
        return self.bias_walk_deg_h_sqrt_h * DEG / HOUR / math.sqrt(HOUR)
