"""Sensors. Every error defaults to zero, so an empty table is an ideal sensor."""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fsw.models.settings import Direction, Matrix, NonNegative, Optional, Positive, Vector
from fsw.models.units import DEG, HOUR


class Sensor(Optional):
    rate_hz: Positive | None = Field(None, description="Sample rate; by default the loop's.")

    def period_s(self, loop_rate_hz: float) -> float:
        return 1.0 / min(self.rate_hz or loop_rate_hz, loop_rate_hz)


class Magnetometer(Sensor):
    """Reads scale · field + bias + pick-up · rod dipole + noise."""

    noise_nt: NonNegative = Field(0.0, description="1σ on each axis of each sample.")
    bias_b_nt: Vector = Field([0.0, 0.0, 0.0], description="Constant offset.")
    scale: Matrix = Field(
        [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        description="Three gains, or a matrix that includes soft iron and misalignment.",
    )
    pickup_nt_per_am2: float = Field(0.0, description="Field at the sensor along the rods' dipole.")
    range_nt: Positive = Field(1e6, description="Beyond this an axis clips and is invalid.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if np.linalg.cond(np.array(self.scale)) > 1e6:
            raise ValueError("scale must be invertible")
        return self


class Gyro(Sensor):
    """A three-axis rate gyro."""

    noise_deg_sqrt_h: NonNegative = Field(0.0, description="Angle random walk.")
    bias_sigma_deg_h: NonNegative = Field(0.0, description="1σ of the bias drawn at switch-on.")
    bias_walk_deg_h_sqrt_h: NonNegative = Field(0.0, description="Random walk of the bias.")
    range_deg_s: Positive = Field(2000.0, description="Beyond this an axis clips and is invalid.")

    def angle_walk_rad_sqrt_s(self) -> float:
        return self.noise_deg_sqrt_h * DEG / math.sqrt(HOUR)

    def bias_sigma_rad_s(self) -> float:
        return self.bias_sigma_deg_h * DEG / HOUR

    def bias_walk_rad_s_sqrt_s(self) -> float:
        return self.bias_walk_deg_h_sqrt_h * DEG / HOUR / math.sqrt(HOUR)


class SunSensor(Sensor):
    """Gives the Sun's direction when it is in view and not eclipsed."""

    noise_deg: NonNegative = Field(0.0, description="1σ about each axis.")
    boresight_b: Direction = Field([0.0, 0.0, -1.0], description="Centre of the field of view.")
    half_cone_deg: Positive = Field(180.0, le=180, description="180 sees the whole sky.")


class StarTracker(Sensor):
    """Gives the attitude unless it turns too fast or looks near the Sun or the Earth."""

    noise_arcsec: NonNegative = Field(0.0, description="1σ across the boresight.")
    twist_noise_arcsec: NonNegative = Field(0.0, description="1σ about the boresight.")
    boresight_b: Direction = Field([0.0, 0.0, -1.0], description="Where it looks.")
    max_rate_deg_s: Positive | None = Field(None, description="Blind above this body rate.")
    sun_exclusion_deg: NonNegative | None = Field(None, description="Blind this near the Sun.")
    earth_exclusion_deg: NonNegative | None = Field(
        None, description="Blind this near the Earth's edge."
    )


class Tachometers(Sensor):
    """One on every wheel and CMG rotor. Ideal unless described."""

    noise_rpm: NonNegative = Field(0.0, description="1σ of each sample.")


class Encoders(Sensor):
    """One on every CMG gimbal. Ideal unless described."""

    noise_deg: NonNegative = Field(0.0, description="1σ of each sample.")
