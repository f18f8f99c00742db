"""Ground tracking: one axis on a site, and the turn about it that favours the Sun."""

import math

from fsw.models.algebra import Z_AXIS, ZERO, Vec3, clip, cross, norm, unit, vector, wrapped
from fsw.models.goals import GoalFrames, site_at_n_m
from fsw.models.rotations import Quat, from_rotation_vector, rotate, turn_between, unrotate
from fsw.models.site import sight_frame
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import Pointing

# The pass has first call on the actuators, so the twist gets only part of the slew limits.
_RATE_SHARE, _ACCELERATION_SHARE = 0.5, 0.25
_TWIST_GAIN_PER_S = 0.1
_STALE_S = 10.0


class Tracking(Struct):
    mount_q: Quat  # Carries the pointed axis onto the sight frame's z.
    sunward: Vec3  # The second axis in that frame, before the twist; zero if there is none.
    max_rate_rad_s: float = 0.0
    max_acceleration_rad_s2: float = 0.0
    t_s: float = -math.inf  # Of the twist. A stale one starts afresh.
    twist_rad: float = 0.0
    twist_rad_s: float = 0.0


def build_tracking(settings: Pointing) -> Tracking:
    mount_q = from_rotation_vector(turn_between(unit(vector(settings.track_axis_b)), Z_AXIS))
    second_b = settings.track_sun_axis_b
    sunward = rotate(mount_q, unit(vector(second_b))) if second_b else ZERO
    tracking = Tracking(mount_q=mount_q, sunward=sunward)
    limit_twist(tracking, settings.max_rate_deg_s * DEG, settings.max_acceleration_deg_s2 * DEG)
    return tracking


@kernel
def limit_twist(tracking: Tracking, slew_rad_s: float, slew_rad_s2: float) -> None:
    """To a share of the limits of a slew."""
    tracking.max_rate_rad_s = _RATE_SHARE * slew_rad_s
    tracking.max_acceleration_rad_s2 = _ACCELERATION_SHARE * slew_rad_s2


@kernel
def restart_twist(tracking: Tracking) -> None:
    tracking.t_s = -math.inf


@kernel
def _best_twist_rad(tracking: Tracking, sun: Vec3) -> float:
    return math.atan2(sun.y, sun.x) - math.atan2(tracking.sunward.y, tracking.sunward.x)


@kernel
def _follow_sun(tracking: Tracking, sun: Vec3, t_s: float) -> float:
    """Move the twist on, for the Sun in the sight frame. Returns its acceleration."""
    dt_s, tracking.t_s = t_s - tracking.t_s, t_s
    if not 0.0 < dt_s <= _STALE_S:
        tracking.twist_rad, tracking.twist_rad_s = _best_twist_rad(tracking, sun), 0.0
        return 0.0
    tracking.twist_rad = wrapped(tracking.twist_rad + tracking.twist_rad_s * dt_s)
    behind_rad = wrapped(_best_twist_rad(tracking, sun) - tracking.twist_rad)
    # Near the line of sight the best twist flips, and is worth nothing: so the gain fades there.
    gain_per_s = min(_TWIST_GAIN_PER_S, 1.0 / dt_s) * math.hypot(sun.x, sun.y)
    stoppable_rad_s = math.sqrt(tracking.max_acceleration_rad_s2 * abs(behind_rad))
    wanted_rad_s = clip(gain_per_s * behind_rad, min(stoppable_rad_s, tracking.max_rate_rad_s))
    step_rad_s = clip(wanted_rad_s - tracking.twist_rad_s, tracking.max_acceleration_rad_s2 * dt_s)
    tracking.twist_rad_s += step_rad_s
    return step_rad_s / dt_s


@kernel
def track(tracking: Tracking, frames: GoalFrames, sky: Sky) -> tuple[Quat, Vec3, Vec3]:
    """The goal's attitude on this tick, with its inertial rate and acceleration."""
    sight_q, rate_n_rad_s, acceleration_n_rad_s2 = sight_frame(
        site_at_n_m(frames, sky.t_s), sky.position_n_m, sky.velocity_n_m_s
    )
    if norm(tracking.sunward) > 0.0:
        twist_rad_s2 = _follow_sun(tracking, unrotate(sight_q, sky.sun_n), sky.t_s)
        sight_n = rotate(sight_q, Z_AXIS)
        twist_n_rad_s = sight_n * tracking.twist_rad_s
        acceleration_n_rad_s2 += sight_n * twist_rad_s2 + cross(rate_n_rad_s, twist_n_rad_s)
        rate_n_rad_s += twist_n_rad_s
    twist_q = from_rotation_vector(Z_AXIS * tracking.twist_rad)
    return sight_q * twist_q * tracking.mount_q, rate_n_rad_s, acceleration_n_rad_s2


@kernel
def track_then(
    tracking: Tracking, site_n_m: Vec3, position_n_m: Vec3, velocity_n_m_s: Vec3, sun_n: Vec3
) -> tuple[Quat, Vec3]:
    """A forecast of the attitude and its inertial rate, in which the twist keeps up at no cost."""
    sight_q, rate_n_rad_s, _ = sight_frame(site_n_m, position_n_m, velocity_n_m_s)
    if norm(tracking.sunward) > 0.0:
        twist_rad = _best_twist_rad(tracking, unrotate(sight_q, sun_n))
        sight_q = sight_q * from_rotation_vector(Z_AXIS * twist_rad)
    return sight_q * tracking.mount_q, rate_n_rad_s
