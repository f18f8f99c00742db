"""Where the Sun is, and whether the Earth hides it."""

import math

from fsw.models import earth
from fsw.models.algebra import Vec3, angle_between, clip, cross, flag, norm, unit
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel

ASTRONOMICAL_UNIT_M = 1.495978707e11
_RADIUS_M = 6.957e8
_BEYOND_PENUMBRA = 0.01  # Twice the Sun's angular radius. Further out, no angle is needed.


@kernel
def sun_position_n_m(days: float) -> Vec3:
    """The Astronomical Almanac's short series, good to about 0.01°."""
    anomaly = (357.528 + 0.9856003 * days) * DEG
    centre = 1.915 * math.sin(anomaly) + 0.020 * math.sin(2.0 * anomaly)
    longitude = (280.460 + 0.9856474 * days + centre) * DEG
    obliquity = (23.439 - 4e-7 * days) * DEG
    distance_au = 1.00014 - 0.01671 * math.cos(anomaly) - 0.00014 * math.cos(2.0 * anomaly)
    sine = math.sin(longitude)
    direction = Vec3(math.cos(longitude), math.cos(obliquity) * sine, math.sin(obliquity) * sine)
    return direction * (distance_au * ASTRONOMICAL_UNIT_M)


@kernel
def above_limb_rad(direction_n: Vec3, position_n_m: Vec3) -> float:
    """How far a line of sight clears the Earth's edge; negative if it meets the Earth."""
    earth_rad = math.asin(min(1.0, earth.RADIUS_M / norm(position_n_m)))
    return angle_between(direction_n, -position_n_m) - earth_rad


@kernel
def earthshine(normal: Vec3, sun: Vec3, position_m: Vec3) -> float:
    """Light on a flat face from a white Earth, as a share of the Sun's. Any one frame will do.

    The disc is taken to be as bright all over as it is straight below.
    """
    up, disc_sine = unit(position_m), min(1.0, earth.RADIUS_M / norm(position_m))
    facing, disc_cosine = -(normal @ up), math.sqrt(1.0 - disc_sine**2)
    view = max(facing, 0.0) * disc_sine**2
    if abs(facing) < disc_sine:  # The face's own plane cuts the disc.
        across = math.sqrt(1.0 - facing**2)
        chord = math.sqrt(disc_sine**2 - facing**2)
        wedge = math.acos(clip(-disc_cosine * facing / (disc_sine * across), 1.0))
        rim = math.atan2(chord, disc_cosine) - disc_cosine * chord
        view = (facing * disc_sine**2 * wedge + rim) / math.pi
    return view * max(sun @ up, 0.0)


@kernel
def sunlit_fraction(to_sun_n_m: Vec3, position_n_m: Vec3) -> float:
    """1 in full Sun, 0 in the umbra, and linear across the penumbra."""
    if to_sun_n_m @ position_n_m > 0.0:
        return 1.0
    clearance_m = norm(cross(unit(to_sun_n_m), position_n_m)) - earth.RADIUS_M
    if abs(clearance_m) > _BEYOND_PENUMBRA * norm(position_n_m):
        return flag(clearance_m > 0.0)
    sun_rad = _RADIUS_M / norm(to_sun_n_m)
    return min(max(0.5 + 0.5 * above_limb_rad(to_sun_n_m, position_n_m) / sun_rad, 0.0), 1.0)
