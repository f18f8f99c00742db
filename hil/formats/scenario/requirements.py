"""The `[[requirements]]` of a scenario."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fsw.models.settings import NonNegative, Positive, Section

POINTING_ERROR = "true.pointing_error_deg"


class Requirement(Section):
    """A requirement that finds no sample fails, unless the run ends before `from_s`."""

    name: str = Field("", description="For the summary; by default the signal.")
    signal: str = Field(description="A column of the log, or a vector for its length.")
    statistic: Literal["max", "min", "mean", "rms", "final", "settling"] = Field(
        "max", description="What is compared with the bounds."
    )
    within: Positive | None = Field(
        None, description="`settling` is the time from `from_s` until the signal stays below this."
    )
    below: float | None = Field(None, description="Upper bound.")
    above: float | None = Field(None, description="Lower bound.")
    mode: str | None = Field(None, description="Only count ticks in this mode.")
    settle_s: NonNegative = Field(0.0, description="Skip this long after each change of mode.")
    from_s: NonNegative = Field(0.0, description="Start of the window.")
    until_s: NonNegative | None = Field(None, description="End of the window.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.below is None and self.above is None:
            raise ValueError("give below, above or both")
        if (self.statistic == "settling") != (self.within is not None):
            raise ValueError('within and statistic = "settling" go together')
        if self.until_s is not None and self.until_s < self.from_s:
            raise ValueError("until_s is before from_s")
        return self

    def judged_signal(self, own_modes: bool) -> str:
        """Gyrostat's mode `safe` has the Sun for its goal, whatever was commanded."""
        faces_sun = not own_modes and self.mode == "safe" and self.signal == POINTING_ERROR
        return "true.sun_error_deg" if faces_sun else self.signal
