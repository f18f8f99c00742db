"""Judges whether an element set can speak for the time of a run."""

from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray
from sgp4.api import Satrec

from fsw.models.elements import epoch_of, satellite_of
from fsw.models.units import DAY
from fsw.runtime.structs import Floats

STALE_DAYS = 14
_SAMPLES = 300
_STEP_S = 1.0
_WORST_SLIP = 0.1
_LOWEST_KM = 70  # A rocket body can outlive a few perigees at 80.
_WORST_REVERSAL_KM = 10


def days_away(lines: list[str], start: datetime, duration_s: float) -> float:
    """From the set's epoch to the farther end of the run; negative if that comes first."""
    start_s = (start - epoch_of(satellite_of(lines))).total_seconds()
    return max(start_s, start_s + duration_s, key=abs) / DAY


def check_reach(lines: list[str], start: datetime, duration_s: float) -> None:
    """Follows the orbit from the set's epoch out to both ends of the run. Raises ValueError."""
    satellite = satellite_of(lines)
    epoch = epoch_of(satellite)
    start_s = (start - epoch).total_seconds()
    for end_s in (max(start_s + duration_s, 1.0), min(start_s, -1.0)):
        times_s = np.geomspace(np.sign(end_s), end_s, _SAMPLES)
        if not (sound := _sound(satellite, times_s)).all():
            lost = epoch + timedelta(seconds=float(times_s[sound.argmin()]))
            fate = "has decayed or lost its meaning" if end_s > 0 else "has no meaning"
            raise ValueError(
                f"the orbit of this set of {epoch:%Y-%m-%d} {fate} in SGP4 by "
                f"{lost:%Y-%m-%d}, and the run starts on {start:%Y-%m-%d}; "
                "give a set from nearer that day, or change epoch"
            )


def _sound(satellite: Satrec, times_s: Floats) -> NDArray[np.bool_]:
    """Whether the state is an orbit at each time since the epoch, given in order of distance.

    SGP4's drag is a polynomial in time. It flags the orbit only while that is inside the Earth,
    and then lets it grow again unflagged. Backwards, drag changes its sign, or the positions stop
    moving at the velocity that comes with them.
    """
    days, whole = times_s / DAY, np.full_like(times_s, satellite.jdsatepoch)
    (errors, here, velocity), (_, there, later_velocity) = (
        satellite.sgp4_array(whole, satellite.jdsatepochF + days + step_s / DAY)
        for step_s in (0.0, _STEP_S)
    )
    slip = np.linalg.norm((there - here) / _STEP_S - (velocity + later_velocity) / 2, axis=1)
    sound = (errors == 0) & (slip < _WORST_SLIP * np.linalg.norm(velocity, axis=1))
    sound &= np.linalg.norm(here, axis=1) > satellite.radiusearthkm + _LOWEST_KM
    if satellite.method == "n":  # Near the Earth, nothing but drag changes the mean size.
        sizes_km = np.array([_mean_size_km(satellite, t_s) for t_s in times_s.tolist()])
        change_km = np.abs(sizes_km - sizes_km[0])
        sound &= np.maximum.accumulate(change_km) - change_km < _WORST_REVERSAL_KM
    return np.asarray(sound)


def _mean_size_km(satellite: Satrec, t_s: float) -> float:
    satellite.sgp4_tsince(t_s / 60)
    return float(satellite.am * satellite.radiusearthkm)
