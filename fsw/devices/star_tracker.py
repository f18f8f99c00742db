"""A star tracker, blinded by fast rotation, the Sun and the Earth."""

import math

from pydantic import Field

from fsw.devices.sensor import Aligned, Kind, Size
from fsw.devices.signals import Signal
from fsw.models.algebra import Vec3, unit, vector
from fsw.models.rotations import Quat
from fsw.models.settings import Direction, NonNegative, Positive
from fsw.models.units import DEG
from fsw.runtime.structs import Struct


class Blinds(Struct):
    boresight_b: Vec3
    max_rate_rad_s: float
    sun_rad: float
    earth_rad: float  # −∞ if the Earth does not matter.


class StarTracker(Aligned):
    """Gives the attitude unless it turns too fast or looks near the Sun or the Earth."""

    kind = Kind(
        name="star_tracker",
        title="Measured attitude",
        readings=(Signal("q_nb", Quat._fields),),
        geometry="rotation",
        units={"": 1.0},
        board_code=4,
        stimulus=("q_nb",),
        fault_size=Size("size_deg", DEG, 2),
        reports=(Signal("star_tracker_nis"),),
        freedom=3,
        typical={"noise_arcsec": 60, "twist_noise_arcsec": 300},
        header_clue=r"quat|(?<![a-z])q(?![a-z])",
    )

    noise_arcsec: NonNegative = Field(0.0, description="1σ across the boresight.")
    twist_noise_arcsec: NonNegative = Field(0.0, description="1σ about the boresight.")
    resolution_arcsec: float = Field(0.0, ge=0, le=36_000, description="One count, as an angle.")
    boresight_b: Direction = Field([0.0, 0.0, -1.0], description="Where it looks.")
    max_rate_deg_s: Positive | None = Field(None, description="Blind above this body rate.")
    sun_exclusion_deg: NonNegative | None = Field(None, description="Blind this near the Sun.")
    earth_exclusion_deg: NonNegative | None = Field(
        None, description="Blind this near the Earth's edge."
    )

    def blinds(self, has_orbit: bool) -> Blinds:
        earth_deg = self.earth_exclusion_deg if has_orbit else None
        return Blinds(
            boresight_b=unit(vector(self.boresight_b)),
            max_rate_rad_s=(self.max_rate_deg_s or math.inf) * DEG,
            sun_rad=(self.sun_exclusion_deg or 0.0) * DEG,
            earth_rad=-math.inf if earth_deg is None else earth_deg * DEG,
        )
