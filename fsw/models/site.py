"""A place on the ground, and the frame that looks at it from orbit."""

import math

from pydantic import Field

from fsw.models import earth
from fsw.models.algebra import Z_AXIS, Vec3, norm
from fsw.models.orbit import nadir_frame
from fsw.models.rotations import (
    Quat,
    conjugate,
    from_rotation_vector,
    rotate,
    to_rotation_vector,
    turn_between,
)
from fsw.models.settings import Section
from fsw.runtime.compiled import kernel

_STEP_S = 0.25


class Site(Section):
    """A place to [track](algorithms/tracking.md), on WGS 84."""

    latitude_deg: float = Field(ge=-90, le=90, description="Geodetic.")
    longitude_deg: float = Field(ge=-180, le=360, description="East of Greenwich.")
    altitude_m: float = Field(0.0, ge=-1000, le=50_000, description="Above the ellipsoid.")

    def position_e_m(self) -> Vec3:
        latitude, longitude = math.radians(self.latitude_deg), math.radians(self.longitude_deg)
        normal_m = earth.RADIUS_M / math.sqrt(1.0 - earth.ECCENTRICITY_2 * math.sin(latitude) ** 2)
        across_m = (normal_m + self.altitude_m) * math.cos(latitude)
        north_m = (normal_m * (1.0 - earth.ECCENTRICITY_2) + self.altitude_m) * math.sin(latitude)
        return Vec3(across_m * math.cos(longitude), across_m * math.sin(longitude), north_m)


@kernel
def _sight_q(site_n_m: Vec3, position_n_m: Vec3, velocity_n_m_s: Vec3, ahead_s: float) -> Quat:
    """The nadir frame, tilted the short way until z meets the site, a moment from now."""
    fall_n_m_s = position_n_m * (-earth.GRAVITY_M3_S2 * ahead_s / norm(position_n_m) ** 3)
    from_n_m = position_n_m + (velocity_n_m_s + fall_n_m_s * 0.5) * ahead_s
    to_n_m = rotate(from_rotation_vector(Z_AXIS * (earth.SPIN_RAD_S * ahead_s)), site_n_m)
    tilt_q = from_rotation_vector(turn_between(-from_n_m, to_n_m - from_n_m))
    return tilt_q * nadir_frame(from_n_m, velocity_n_m_s + fall_n_m_s)[0]


@kernel
def sight_frame(
    site_n_m: Vec3, position_n_m: Vec3, velocity_n_m_s: Vec3
) -> tuple[Quat, Vec3, Vec3]:
    """The frame whose z is on the site, with its inertial rate and acceleration."""
    before = _sight_q(site_n_m, position_n_m, velocity_n_m_s, -_STEP_S)
    now = _sight_q(site_n_m, position_n_m, velocity_n_m_s, 0.0)
    after = _sight_q(site_n_m, position_n_m, velocity_n_m_s, _STEP_S)
    last_n_rad = to_rotation_vector(now * conjugate(before))
    next_n_rad = to_rotation_vector(after * conjugate(now))
    return now, (last_n_rad + next_n_rad) / (2.0 * _STEP_S), (next_n_rad - last_n_rad) / _STEP_S**2
