"""Requirements: a statistic of one signal, over part of a run, held to a bound."""

import math
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fsw.interface.frames import Mode
from fsw.models.compiled import kernel
from fsw.models.settings import NonNegative, Positive, Section
from fsw.models.structs import Floats, Struct

_ANY_MODE = -1.0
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

    @field_validator("mode")
    @classmethod
    def _check_mode(cls, mode: str | None) -> str | None:
        names = [member.name.lower() for member in Mode]
        if mode is not None and mode not in names:
            raise ValueError(f"must be one of {', '.join(names)}, not {mode!r}")
        return mode

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.below is None and self.above is None:
            raise ValueError("give below, above or both")
        if (self.statistic == "settling") != (self.within is not None):
            raise ValueError('within and statistic = "settling" go together')
        if self.until_s is not None and self.until_s < self.from_s:
            raise ValueError("until_s is before from_s")
        return self

    def judged_signal(self) -> str:
        """Mode `safe` has the Sun for its goal, whatever was commanded."""
        faces_sun = self.mode == "safe" and self.signal == POINTING_ERROR
        return "true.sun_error_deg" if faces_sun else self.signal


class Tally(Struct):
    """Running statistics of one requirement's signal, so that memory does not grow with time."""

    signal: Floats  # A view of the live frame.
    mode: float
    counts_falls: bool  # Leaving the goal's mode unasked must not hide the error that follows.
    settle_s: float
    from_s: float
    until_s: float
    within: float
    settled_t_s: float = math.inf
    in_window: int = 0
    in_mode: int = 0
    settled: int = 0
    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    largest: float = -math.inf
    smallest: float = math.inf
    last: float = math.nan


def build_tally(requirement: Requirement, signal: Floats) -> Tally:
    return Tally(
        signal=signal,
        mode=Mode[requirement.mode.upper()] if requirement.mode else _ANY_MODE,
        counts_falls=requirement.judged_signal() == POINTING_ERROR,
        settle_s=requirement.settle_s,
        from_s=requirement.from_s,
        within=requirement.within or 0.0,
        until_s=math.inf if requirement.until_s is None else requirement.until_s,
    )


@kernel
def count_sample(
    tally: Tally, t_s: float, mode: float, fallen_from: float, in_mode_s: float
) -> None:
    if not tally.from_s <= t_s <= tally.until_s:
        return
    tally.in_window += 1
    if tally.mode not in (_ANY_MODE, mode, fallen_from if tally.counts_falls else mode):
        return
    tally.in_mode += 1
    if in_mode_s < tally.settle_s:
        return
    tally.settled += 1
    squares = 0.0
    for component in tally.signal:
        squares += component * component
    if not math.isnan(squares):
        value = float(tally.signal[0]) if len(tally.signal) == 1 else math.sqrt(squares)
        tally.count += 1
        tally.total += value
        tally.squares += squares
        tally.largest, tally.smallest = max(tally.largest, value), min(tally.smallest, value)
        tally.last = value
        tally.settled_t_s = min(tally.settled_t_s, t_s) if abs(value) < tally.within else math.inf


def _why_no_samples(requirement: Requirement, tally: Tally, has_telemetry: bool) -> str:
    signal, mode = requirement.signal, requirement.mode
    if not tally.in_window:
        return f"the run has no tick in the window from {requirement.from_s:g} s"
    if not tally.in_mode:
        silent = "" if has_telemetry else "the flight computer sent no telemetry, and "
        how = "entered" if has_telemetry else "the commanded one"
        return f"{silent}mode {mode} was never {how} in the window"
    if not tally.settled:
        return f"no stay in {mode or 'a mode'} lasted the {requirement.settle_s:g} s of settle_s"
    if signal == POINTING_ERROR:
        return "no pointing goal was commanded in the window"
    if signal.startswith(("fsw.", "mode", "true.knowledge")) and not has_telemetry:
        return "the flight computer sent no telemetry"
    if signal.startswith("true.knowledge"):
        return "the flight software claimed no attitude in the window"
    return f"{signal} had no value in the window"


def verdict(
    requirement: Requirement, tally: Tally, duration_s: float, has_telemetry: bool
) -> dict[str, Any]:
    measured, status = None, "not reached" if requirement.from_s >= duration_s else "fail"
    if tally.count:
        measured = {
            "max": tally.largest,
            "min": tally.smallest,
            "mean": tally.total / tally.count,
            "rms": math.sqrt(tally.squares / tally.count),
            "final": tally.last,
            "settling": tally.settled_t_s - requirement.from_s,
        }[requirement.statistic]
        low = requirement.below is None or measured < requirement.below
        high = requirement.above is None or measured > requirement.above
        status = "pass" if low and high and math.isfinite(measured) else "fail"
        measured = measured if math.isfinite(measured) else None
    return {
        "name": requirement.name or requirement.signal,
        **requirement.model_dump(include={"signal", "statistic", "below", "above", "mode"}),
        "within": requirement.within,
        "measured": measured,
        "samples": tally.count,
        "status": status,
        "reason": "" if tally.count else _why_no_samples(requirement, tally, has_telemetry),
    }
