"""An SGP4 element set as a scenario holds it: a TLE's two lines, or an OMM's `KEY = value` ones."""

import math
from datetime import UTC, datetime, timedelta

from sgp4.api import WGS72, Satrec
from sgp4.io import compute_checksum

from fsw.models import earth
from fsw.models.units import DAY, DEG

# All that SGP4 uses of an OMM besides its epoch, and the range of each.
OMM_RANGES = {
    "MEAN_MOTION": (0.01, 20),
    "ECCENTRICITY": (0, 0.9999999),
    "INCLINATION": (0, 180),
    "RA_OF_ASC_NODE": (-360, 360),
    "ARG_OF_PERICENTER": (-360, 360),
    "MEAN_ANOMALY": (-360, 360),
    "BSTAR": (-1000, 1000),
}
_SGP4_DAY_ZERO = datetime(1949, 12, 31, tzinfo=UTC)


def satellite_of(lines: list[str]) -> Satrec:
    """Raises ValueError if the lines are malformed."""
    if lines and all(" = " in line for line in lines):
        return _from_omm(dict(line.split(" = ", 1) for line in lines))
    if len(lines) != 2:
        raise ValueError(f"needs its two lines, not {len(lines)}")
    for number, line in enumerate(map(str.strip, lines), start=1):
        if len(line) != 69 or not line.isascii() or not line.startswith(f"{number} "):
            raise ValueError(f"line {number} must start with {number} and have 69 characters")
        if line[-1] != str(compute_checksum(line)):
            raise ValueError(f"line {number} fails its checksum")
    satellite = Satrec.twoline2rv(*map(str.strip, lines))
    if not 0 <= satellite.epochdays < 367:
        raise ValueError(f"line 1 has its epoch on day {satellite.epochdays:g} of the year")
    if not 0 <= satellite.inclo <= math.pi + 1e-9:
        raise ValueError(f"line 2 has an inclination of {satellite.inclo / DEG:g}°")
    return satellite


def epoch_of(satellite: Satrec) -> datetime:
    days = satellite.jdsatepoch - earth.J2000_JULIAN_DATE + satellite.jdsatepochF
    return earth.J2000 + timedelta(days=days)


def _from_omm(fields: dict[str, str]) -> Satrec:
    def number(key: str) -> float:
        least, most = OMM_RANGES[key]
        try:
            if least <= (value := float(fields[key])) <= most:
                return value
        except ValueError:
            pass
        raise ValueError(f"{key} must be a number from {least} to {most}, not {fields[key]!r:.40}")

    if missing := [key for key in ("EPOCH", *OMM_RANGES) if key not in fields]:
        raise ValueError(f"the OMM has no {missing[0]}, or one that is not a number or text")
    epoch = datetime.fromisoformat(fields["EPOCH"])
    satellite = Satrec()
    satellite.sgp4init(
        WGS72,
        "i",
        0,  # The catalogue number moves nothing, and the library takes none over 339,999.
        (epoch.replace(tzinfo=epoch.tzinfo or UTC) - _SGP4_DAY_ZERO).total_seconds() / DAY,
        number("BSTAR"),
        0.0,  # SGP4 ignores both derivatives of the mean motion.
        0.0,
        number("ECCENTRICITY"),
        number("ARG_OF_PERICENTER") * DEG,
        number("INCLINATION") * DEG,
        number("MEAN_ANOMALY") * DEG,
        number("MEAN_MOTION") * math.tau / (DAY / 60),
        number("RA_OF_ASC_NODE") * DEG,
    )
    return satellite
