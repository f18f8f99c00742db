"""The frames that a target is measured from, for the software and for whoever judges it."""

import math

from fsw.models import earth
from fsw.models.algebra import ZERO, Vec3, cross, norm, unit
from fsw.models.orbit import nadir_frame
from fsw.models.rotations import NO_ROTATION, Quat, conjugate, from_axes, to_rotation_vector
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_STEP_S = 0.5


class GoalFrames(Struct):
    inertial_q: Quat = NO_ROTATION
    geodetic: bool = False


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
