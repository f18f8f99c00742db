"""A set of photodiodes, as coarse sun sensors."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fsw.devices.sensor import Aligned, Kind, Size
from fsw.devices.signals import Signal
from fsw.models.algebra import unit, vector
from fsw.models.rotations import rotate
from fsw.models.settings import Directions, Each, EachPositive, NonNegative, check_counts
from fsw.runtime.structs import Floats


class Photodiodes(Aligned):
    """Each reads gain · (sunlight + albedo) + bias + noise, where 1 is the Sun head-on."""

    kind = Kind(
        name="photodiodes",
        title="Light on the photodiodes",
        readings=(Signal("illumination", per="photodiodes"),),
        geometry="list",
        units={"": 1.0},
        board_code=7,
        stimulus=("sun_b", "sunlit"),
        fault_size=Size("size", 1.0, 0.3),
        element="photodiode",
        reports=(Signal("photodiodes_nis"),),
        freedom=2,
        typical={"noise": 0.02, "albedo": 0.3},
    )

    normals_b: Directions = Field(description="Where each one faces.")
    half_cone_deg: float = Field(90.0, gt=0, le=90, description="It sees no Sun beyond this.")
    albedo: float = Field(0.0, ge=0, le=1, description="The Earth's is about 0.3. Needs an orbit.")
    noise: NonNegative = Field(0.0, description="1σ of each sample.")
    gain: EachPositive = Field([1.0], description="For all of them, or for each.")
    bias: Each = Field([0.0], description="The reading in the dark, for all or for each.")
    resolution: NonNegative = Field(0.0, description="One count.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_counts(self, self.count(), "gain", "bias")
        return self

    def count(self) -> int:
        return len(self.normals_b)

    def true_normals_b(self) -> Floats:
        """End to end."""
        turn = self.misalignment()
        return np.ravel([rotate(turn, unit(vector(normal))) for normal in self.normals_b])
