"""The Earth's constants, its rotation, and time counted from J2000.

The inertial frame is the equator and equinox of date (TEME, as in SGP4). UT1 is taken as UTC.
"""

import math
from datetime import UTC, datetime, timedelta

from fsw.models.units import DAY, DEG
from fsw.runtime.compiled import kernel

GRAVITY_M3_S2 = 3.986004418e14
RADIUS_M = 6378137.0
ECCENTRICITY_2 = 6.69437999014e-3  # Squared, of a meridian.
USUAL_FIELD_T = 3e-5  # In low orbit.
J2 = 1.08262668e-3
SPIN_RAD_S = 7.292115e-5

J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
J2000_JULIAN_DATE = 2451545.0


def days_since_j2000(moment: datetime) -> float:
    return (moment - J2000) / timedelta(seconds=DAY)


@kernel
def sidereal_angle_rad(days: float) -> float:
    """Greenwich mean sidereal time (IAU 1982)."""
    centuries = days / 36525.0
    return (280.46061837 + 360.98564736629 * days + 3.87933e-4 * centuries**2) * DEG % math.tau
