"""Time scales and day counts, and the dates of attitude files, as Unix time."""

import math
import re
from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from functools import cache

from fsw.models import earth
from fsw.models.units import DAY

_AHEAD_OF_TAI_S = {"TAI": 0.0, "TT": 32.184, "TDB": 32.184, "GPS": -19.0}
SCALES = ("UTC", *_AHEAD_OF_TAI_S)
JD_AT_1970, MJD_AT_1970 = 2_440_587.5, 40_587.0
_J2000_S = earth.J2000.timestamp()
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = r"(?:[T ](?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?Z?"
_DATES = [
    re.compile(date + _CLOCK, re.IGNORECASE)
    for date in (
        r"(?P<year>\d{4})-(?P<month>\d\d?)-(?P<day>\d\d?)",
        r"(?P<year>\d{4})-(?P<ordinal>\d{3})",
        r"(?P<day>\d\d?) (?P<month>[a-z]{3}) (?P<year>\d{4})",
        r"(?P<ordinal>\d{1,3})/(?P<year>\d{4})",
    )
]


def calendar_seconds(text: str) -> float:
    """Since 1970 on the text's own scale, or NaN. A leap second reads as the one after it."""
    found = next(filter(None, (date.fullmatch(text) for date in _DATES)), None)
    if not found:
        return math.nan
    parts = found.groupdict("0")
    year, month, second = int(parts["year"]), parts.get("month", "1"), float(parts["second"])
    try:
        moment = datetime(
            year,
            int(month) if month.isdigit() else _MONTHS.index(month.lower()) + 1,
            int(parts.get("day", 1)),
            int(parts["hour"]),
            int(parts["minute"]),
            tzinfo=UTC,
        ) + timedelta(days=int(parts.get("ordinal", 1)) - 1)
    except (ValueError, OverflowError):
        return math.nan
    return moment.timestamp() + second if moment.year == year and second < 61 else math.nan


@cache
def _leaps() -> tuple[list[float], list[float], list[float]]:
    """When each step of TAI − UTC began, in UTC and in TAI, and its size from then on."""
    import erfa

    table = erfa.leap_seconds.get().tolist()
    starts_s = [datetime(year, month, 1, tzinfo=UTC).timestamp() for year, month, _ in table]
    sizes_s = [size_s for *_, size_s in table]
    return starts_s, [sum(pair) for pair in zip(starts_s, sizes_s, strict=True)], sizes_s


def unix_seconds(seconds: float, scale: str) -> float:
    if scale == "UTC" or not math.isfinite(seconds):
        return seconds
    tai_s = seconds - _AHEAD_OF_TAI_S[scale]
    if scale == "TDB":  # Its yearly swing about TT, which leaves 30 µs.
        tai_s -= 0.001657 * math.sin(6.24 + 0.017202 * (seconds - _J2000_S) / DAY)
    _, starts_s, sizes_s = _leaps()
    return tai_s - sizes_s[max(bisect_right(starts_s, tai_s) - 1, 0)]


def unix_seconds_after(start_s: float, elapsed_s: float) -> float:
    """Elapsed time counts leap seconds, and Unix time does not."""
    starts_s, _, sizes_s = _leaps()
    ahead_s = sizes_s[max(bisect_right(starts_s, start_s) - 1, 0)]
    return unix_seconds(start_s + ahead_s + elapsed_s, "TAI")
