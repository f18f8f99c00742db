"""The frames that a target is measured from, for the software and for whoever judges it."""

import math
from collections.abc import Sequence

from fsw.models import earth
from fsw.models.algebra import Z_AXIS, ZERO, Vec3, angle_between, cross, norm, unit
from fsw.models.orbit import nadir_frame
from fsw.models.rotations import (
    NO_ROTATION,
    Quat,
    conjugate,
    from_axes,
    from_rotation_vector,
    rotate,
    to_rotation_vector,
)
from fsw.models.units import DAY
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_STEP_S = 0.5


class GoalFrames(Struct):
    inertial_q: Quat = NO_ROTATION
    geodetic: bool = False
    epoch_days: float = 0.0
    site_e_m: Vec3 = ZERO  # Zero until one is named.


class Cone(Struct):
    """The Sun is to stay outside it."""

    axis_b: Vec3
    half_angle_rad: float


@kernel
def least_margin_rad(cones: Sequence[Cone], sun_b: Vec3) -> float:
    """How far the Sun is outside the nearest cone; negative inside one."""
    least_rad = math.inf
    for cone in cones:
        least_rad = min(least_rad, angle_between(cone.axis_b, sun_b) - cone.half_angle_rad)
    return least_rad


@kernel
def site_at_n_m(frames: GoalFrames, t_s: float) -> Vec3:
    angle_rad = earth.sidereal_angle_rad(frames.epoch_days + t_s / DAY)
    return rotate(from_rotation_vector(Z_AXIS * angle_rad), frames.site_e_m)


@kernel
def geodetic_up(position_m: Vec3) -> Vec3:
    """The normal to the WGS 84 ellipsoid that passes through this point."""
    across_m, up = math.hypot(position_m.x, position_m.y), unit(position_m)
    for _ in range(4):
        bulge_m = earth.ECCENTRICITY_2 * earth.RADIUS_M * up.z
        bulge_m /= math.sqrt(1.0 - earth.ECCENTRICITY_2 * up.z**2)
        up = Vec3(position_m.x, position_m.y, position_m.z + bulge_m)
        up = up / math.hypot(across_m, up.z)
    return up


@kernel
def _geodetic_q(position_n_m: Vec3, velocity_n_m_s: Vec3) -> Quat:
    z = -geodetic_up(position_n_m)
    x = unit(cross(cross(velocity_n_m_s, position_n_m), z))
    return from_axes(x, cross(z, x), z)


@kernel
def down_frame(frames: GoalFrames, position_n_m: Vec3, velocity_n_m_s: Vec3) -> tuple[Quat, Vec3]:
    """The nadir frame that was asked for, and its inertial rate."""
    if not frames.geodetic or norm(position_n_m) == 0.0:
        return nadir_frame(position_n_m, velocity_n_m_s)
    # The orbit's plane is the same all along the velocity, so the path need not curve.
    step_n_m = velocity_n_m_s * _STEP_S
    before = _geodetic_q(position_n_m - step_n_m, velocity_n_m_s)
    after = _geodetic_q(position_n_m + step_n_m, velocity_n_m_s)
    rate_n_rad_s = to_rotation_vector(after * conjugate(before)) / (2.0 * _STEP_S)
    return _geodetic_q(position_n_m, velocity_n_m_s), rate_n_rad_s


@kernel
def target_frame(
    frames: GoalFrames, nadir: bool, position_n_m: Vec3, velocity_n_m_s: Vec3
) -> tuple[Quat, Vec3]:
    if nadir:
        return down_frame(frames, position_n_m, velocity_n_m_s)
    return frames.inertial_q, ZERO
