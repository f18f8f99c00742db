"""The map's `[time]`: the ways in which missions count time."""

from datetime import UTC, datetime
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from fsw.models.settings import Moment, Section
from fsw.models.units import DAY, HOUR
from fsw.runtime.structs import Floats
from hil.jobs.importing.sources.time_scales import JD_AT_1970, MJD_AT_1970, unix_seconds

_SECONDS_IN = {"weeks": 7 * DAY, "days": DAY, "hours": HOUR, "minutes": 60.0, "seconds": 1.0}
_SECONDS_IN |= {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
GPS_ZERO = datetime(1980, 1, 6, tzinfo=UTC)
# What each counts, and its zero in seconds since 1970.
_NAMED = {
    "unix": ("seconds", 0.0),
    "unix_ms": ("milliseconds", 0.0),
    "unix_us": ("microseconds", 0.0),
    "unix_ns": ("nanoseconds", 0.0),
    "gps": ("seconds", GPS_ZERO.timestamp()),
    "mjd": ("days", -MJD_AT_1970 * DAY),
    "jd": ("days", -JD_AT_1970 * DAY),
}


def column_name(given: Any) -> Any:
    """A column given by its place is called `column 3`."""
    if type(given) is int and given < 1:
        raise ValueError(f"columns count from 1, not from {given}")
    return f"column {given}" if type(given) is int else given


def as_list(given: Any) -> Any:
    return [given] if isinstance(given, str | int) else given


Column = Annotated[str, BeforeValidator(column_name)]
Names = Annotated[list[Column], BeforeValidator(as_list)]


class TimeColumn(Section):
    """When each row was sampled. A time with no zone is UTC."""

    column: Names = Field(
        min_length=1, max_length=6, description="Or several: a date and a time, or a count's parts."
    )
    format: str = Field(
        description=f"`date`, a `strptime` pattern, `{'`, `'.join(_NAMED)}`; or, since `epoch`, "
        f"`{'`, `'.join(_SECONDS_IN)}` or a fraction of a second such as `1/65536`, joined by `+` "
        "for several columns. With two columns, `gps` is a week and seconds."
    )
    epoch: Moment | None = Field(
        None, description="The zero of a count, on its own scale; by default the scenario's."
    )
    scale: Literal["utc", "tai", "tt", "gps"] | None = Field(
        None, description="By default UTC, or GPS for the format `gps`."
    )
    day_first: bool | None = Field(None, description="For dates such as 04/09/2023.")
    sort: bool = Field(False, description="Put rows in order of time, in place of dropping them.")
    within_s: float = Field(
        1e-6, ge=0, le=60, description="Samples that follow one another so closely are joined."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            sizes_s = self.sizes_s()
        except (ValueError, ArithmeticError):
            raise ValueError(
                f"format: must be date, a pattern, {', '.join(_NAMED)}, or units such as seconds "
                f"or days+milliseconds, not {self.format!r}"
            ) from None
        if sizes_s and len(sizes_s) != len(self.column):
            raise ValueError(f"column: {self.format} needs {len(sizes_s)}, not {len(self.column)}")
        if self.zero_s() is None and self.scale not in (None, "utc"):
            raise ValueError(f"epoch: is needed with the scale {self.scale}")
        return self

    def is_date(self) -> bool:
        return self.format == "date" or "%" in self.format

    def is_elapsed(self) -> bool:
        """Whether it may be an uptime, which can restart and need have no date."""
        counts = not (self.is_date() or self.format in _NAMED) and self.scale in (None, "utc")
        return counts and (self.epoch is None or self.format in ("seconds", "milliseconds"))

    def sizes_s(self) -> list[float]:
        """Of one count in each column. Empty for a date."""
        if self.is_date():
            return []
        units = _NAMED[self.format][0] if self.format in _NAMED else self.format
        if self.format == "gps" and len(self.column) == 2:
            units = "weeks+seconds"
        return [
            _SECONDS_IN.get(unit) or float(Fraction(unit if unit.startswith("1/") else ""))
            for unit in map(str.strip, units.split("+"))
        ]

    def zero_s(self) -> float | None:
        """Since 1970. An epoch moves GPS's, for a week number that has rolled over."""
        if self.is_date():
            return 0.0
        if self.format in _NAMED and not (self.format == "gps" and self.epoch):
            return _NAMED[self.format][1]
        return self.epoch.timestamp() if self.epoch else None

    def as_unix(self, counts_s: Floats) -> Floats:
        times_s = counts_s + (self.zero_s() or 0.0)
        scale = (self.scale or ("gps" if self.format == "gps" else "utc")).upper()
        if scale == "UTC":
            return times_s
        return np.array([unix_seconds(t_s, scale) for t_s in times_s.tolist()])
