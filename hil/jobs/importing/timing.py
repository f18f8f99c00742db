"""Chooses the rows whose times can be trusted, in the order to fly them."""

from bisect import bisect_left
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from fsw.models.units import DAY
from fsw.runtime.structs import Floats
from hil.jobs.importing.ledger import Ledger
from hil.jobs.importing.mapping import TimeColumn

Indices = NDArray[np.intp]

_ERA_GAP_S = 365 * DAY
_EARLIEST_SET_CLOCK_S = datetime(
    1981, 1, 1, tzinfo=UTC
).timestamp()  # After the Unix and GPS zeros.
_LATEST_S = datetime(2200, 1, 1, tzinfo=UTC).timestamp()
_NEIGHBOURS = 3


def trusted_rows(
    times_s: Floats, rows: Indices, time: TimeColumn, has_orbit: bool, ledger: Ledger
) -> tuple[Indices, Floats]:
    """Indices of the rows to use, and their times, which strictly increase."""
    readable = np.abs(times_s) < _LATEST_S
    ledger.leave_out("row", "no readable time", rows[~readable])
    kept, times_s = np.flatnonzero(readable), times_s.copy()
    if not kept.size:
        return kept, times_s[kept]
    steps_s = np.diff(times_s[kept])
    if time.sort:
        kept = kept[np.argsort(times_s[kept], kind="stable")]
    elif np.sum(steps_s < 0) > np.sum(steps_s > 0):
        kept = kept[::-1]
        ledger.notes.append("The newest row comes first, so the table was read from the bottom.")

    if time.is_elapsed():
        kept = _join_resets(times_s, kept, rows, has_orbit, ledger)
    kept = _main_era(times_s, kept, rows, time.is_elapsed(), ledger)
    rising = kept[_longest_rise(times_s[kept])]
    rising_s = times_s[rising]
    for index in np.setdiff1d(kept, rising):
        twin = rising[min(np.searchsorted(rising_s, times_s[index]), len(rising) - 1)]
        beside = times_s[twin] == times_s[index] and abs(twin - index) < 20
        ledger.leave_out("row", "repeated time" if beside else "time out of order", [rows[index]])
    return rising, rising_s


def _main_era(
    times_s: Floats, kept: Indices, rows: Indices, elapsed: bool, ledger: Ledger
) -> Indices:
    """Rows that are years away from the rest come from a clock that was reset."""
    by_time = kept[np.argsort(times_s[kept], kind="stable")]
    eras = np.split(by_time, np.flatnonzero(np.diff(times_s[by_time]) > _ERA_GAP_S) + 1)
    main = max(
        eras, key=lambda era: (not elapsed and times_s[era[0]] > _EARLIEST_SET_CLOCK_S, len(era))
    )
    for era in (era for era in eras if era is not main):
        year = 1970 + int(times_s[era[0]] / (365.25 * DAY) + 0.01)
        ledger.leave_out(
            "row", "time out of order" if elapsed else f"clock reset to {year}", rows[era]
        )
    return kept[np.isin(kept, main)]


def _join_resets(
    times_s: Floats, kept: Indices, rows: Indices, has_orbit: bool, ledger: Ledger
) -> Indices:
    """An uptime that falls to under half, and stays there, has restarted. Moves what follows."""
    uptime_s = times_s[kept]
    steps_s = np.diff(uptime_s)
    usual_s = float(np.median(steps_s[steps_s > 0])) if (steps_s > 0).any() else 1.0
    for place in np.flatnonzero(steps_s < -_NEIGHBOURS * usual_s) + 1:
        before, after = uptime_s[:place][-_NEIGHBOURS:], uptime_s[place:][:_NEIGHBOURS]
        if np.median(after) < np.median(before) / 2:
            if has_orbit:
                ledger.leave_out(
                    "row", "clock reset, so its place in orbit is unknown", rows[kept[place:]]
                )
                return kept[:place]
            times_s[kept[place:]] += times_s[kept[place - 1]] + usual_s - times_s[kept[place]]
            ledger.notes.append(f"Clock reset at row {rows[kept[place]]}: joined one step later.")
    return kept


def _longest_rise(times_s: Floats) -> list[int]:
    """The most rows that rise strictly, so that one wild time costs one row and not the rest."""
    end_times: list[float] = []
    ends: list[int] = []
    previous = {}
    for index, t_s in enumerate(times_s.tolist()):
        length = bisect_left(end_times, t_s)
        if end_times[length : length + 1] != [t_s]:
            previous[index] = ends[length - 1] if length else -1
            end_times[length : length + 1], ends[length : length + 1] = [t_s], [index]
    chain = [ends[-1]]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return chain[::-1]
