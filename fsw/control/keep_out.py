"""Keeping the Sun out of cones: the way round them, and a brake on closing with one."""

import math

from fsw.actuators import Actuators
from fsw.belief import Belief
from fsw.control.demands import capacity
from fsw.control.guidance import Guidance, approach_rate_rad_s
from fsw.control.sun_routes import (
    Routes,
    blocking_cone,
    build_routes,
    nearest_clear_b,
    next_waypoint,
)
from fsw.devices.vehicle import Vehicle
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Mode
from fsw.models.algebra import ZERO, Vec3, angle_between, cross, norm, unit
from fsw.models.goals import least_margin_rad
from fsw.models.orbit import orbit_state_n
from fsw.models.rotations import (
    conjugate,
    from_rotation_vector,
    to_rotation_vector,
    turn_between,
    unrotate,
)
from fsw.models.sky import Sky
from fsw.models.sun import sunlit_fraction
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sequencing.modes import POINTING, ModeManager
from fsw.settings import Pointing

_STEERED = (Mode.SLEW, *POINTING, Mode.SAFE)
_BRAKING_SHARE = 0.5
_DAWN_ALLOWANCE_S, _MOST_NOTICE_S = 60.0, 2400.0
_QUIET_S = 30.0  # A condition that returns sooner is not announced again.


class KeepOut(Struct):
    routes: Routes  # Its cones include the margin.
    sun_b: Vec3 = ZERO  # Zero while the cones are not in force.
    yielding: bool = False  # The goal is out of reach for now, and that is no fault.
    # When each condition last held.
    diverted_t_s: float = -math.inf
    excluded_t_s: float = -math.inf
    cut_off_t_s: float = -math.inf


def build_keep_out(settings: Pointing, vehicle: Vehicle) -> KeepOut:
    return KeepOut(routes=build_routes(settings.cones(vehicle, settings.keep_out_margin_deg)))


@kernel
def _is_news(last_t_s: float, modes: ModeManager, t_s: float) -> bool:
    return t_s - last_t_s > _QUIET_S or (modes.mode == Mode.SLEW and last_t_s < modes.entered_t_s)


@kernel
def _stays_dark(routes: Routes, guidance: Guidance, sky: Sky) -> bool:
    """Whether the Earth hides the Sun for longer than it would take to cross any cone."""
    if sky.sunlit > 0.0:
        return False
    widest_rad = 0.0
    for cone in routes.cones:
        widest_rad = max(widest_rad, 2.0 * cone.half_angle_rad)
    notice_s = min(_DAWN_ALLOWANCE_S + widest_rad / guidance.max_rate_rad_s, _MOST_NOTICE_S)
    position_n_m = orbit_state_n(sky.ephemeris, sky.t_s + notice_s)[0]
    return sunlit_fraction(sky.knot_sun_n_m - position_n_m, position_n_m) == 0.0


@kernel
def _twist_rad(error_b_rad: Vec3, sun_b: Vec3, via_b: Vec3, end_b: Vec3) -> float:
    """The turn about the Sun's line that is left once the Sun has gone by way of `via_b`."""
    swing_q = from_rotation_vector(turn_between(via_b, sun_b))
    swing_q = swing_q * from_rotation_vector(turn_between(end_b, via_b))
    return to_rotation_vector(from_rotation_vector(error_b_rad) * conjugate(swing_q)) @ sun_b


@kernel
def find_way(
    keep_out: KeepOut,
    guidance: Guidance,
    modes: ModeManager,
    belief: Belief,
    sky: Sky,
    events: EventQueue,
) -> None:
    """If a cone is in the way, this tick's error takes the way round's heading and length."""
    routes, t_s = keep_out.routes, belief.t_s
    keep_out.sun_b = ZERO
    if len(routes.cones) == 0 or modes.mode not in _STEERED or _stays_dark(routes, guidance, sky):
        return
    by_sight = modes.mode == Mode.SAFE or not belief.attitude_known
    keep_out.sun_b = sun_b = unit(belief.sun_b) if by_sight else unrotate(belief.q_nb, sky.sun_n)
    if norm(sun_b) == 0.0:
        return

    error_q = from_rotation_vector(guidance.error_b_rad)
    end_b = unrotate(error_q, sun_b)
    if least_margin_rad(routes.cones, end_b) < 0.0:
        clear_b = nearest_clear_b(routes, end_b)
        aside_b_rad = turn_between(clear_b, end_b)
        if _is_news(keep_out.excluded_t_s, modes, t_s):
            post(events, Event.GOAL_EXCLUDED, norm(aside_b_rad) / DEG, 0.0, 0.0)
        guidance.error_b_rad = to_rotation_vector(error_q * from_rotation_vector(aside_b_rad))
        end_b, keep_out.yielding, keep_out.excluded_t_s = clear_b, True, t_s

    cone = blocking_cone(routes.cones, sun_b, guidance.error_b_rad)
    if cone == 0:
        return
    via_b, length_rad = next_waypoint(routes, sun_b, end_b)
    keep_out.yielding = True
    if length_rad == math.inf:
        if _is_news(keep_out.cut_off_t_s, modes, t_s):
            post(events, Event.GOAL_CUT_OFF, float(cone), 0.0, 0.0)
        keep_out.cut_off_t_s = t_s
        return
    way_b_rad = unit(turn_between(via_b, sun_b)) * length_rad
    if guidance.goal != Mode.SUN:
        way_b_rad += sun_b * _twist_rad(guidance.error_b_rad, sun_b, via_b, end_b)
    if _is_news(keep_out.diverted_t_s, modes, t_s):
        direct_deg = norm(guidance.error_b_rad) / DEG
        post(events, Event.SLEW_DIVERTED, float(cone), norm(way_b_rad) / DEG, direct_deg)
    guidance.error_b_rad, keep_out.diverted_t_s = way_b_rad, t_s


@kernel
def brake_for_cones(
    keep_out: KeepOut,
    guidance: Guidance,
    actuators: Actuators,
    rate_b_rad_s: Vec3,
    acceleration_b_rad_s2: Vec3,
) -> tuple[Vec3, Vec3]:
    """The demand, less any closing on a cone that could not be stopped at its edge."""
    if norm(keep_out.sun_b) == 0.0:
        return rate_b_rad_s, acceleration_b_rad_s2
    for cone in keep_out.routes.cones:
        away_b = unit(cross(keep_out.sun_b, cone.axis_b))
        able_rad_s, able_rad_s2 = capacity(actuators, away_b, rate_b_rad_s)
        able_rad_s2 = min(able_rad_s2, guidance.max_acceleration_rad_s2)
        gap_rad = angle_between(keep_out.sun_b, cone.axis_b) - cone.half_angle_rad
        fastest_rad_s = math.inf if gap_rad > 0.0 else min(guidance.max_rate_rad_s, able_rad_s)
        allowed_rad_s = approach_rate_rad_s(
            abs(gap_rad), guidance.gain_per_s, fastest_rad_s, _BRAKING_SHARE * able_rad_s2
        )
        excess_rad_s = -(rate_b_rad_s @ away_b) - math.copysign(allowed_rad_s, gap_rad)
        spare_rad_s2 = able_rad_s2 - acceleration_b_rad_s2 @ away_b
        push_rad_s = min(excess_rad_s, spare_rad_s2 * actuators.period_s)
        if push_rad_s > 0.0:
            guidance.slew_rate_b_rad_s += away_b * push_rad_s
            rate_b_rad_s += away_b * push_rad_s
            acceleration_b_rad_s2 += away_b * (push_rad_s / actuators.period_s)
    return rate_b_rad_s, acceleration_b_rad_s2
