"""Routes for the Sun across the body's sky, on which each keep-out cone is a fixed disc.

The discs never move, so the shortest routes between waypoints round them are found before flight.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from fsw.models.algebra import Vec3, angle_between, cross, load, norm, perpendicular, unit
from fsw.models.goals import Cone, least_margin_rad
from fsw.models.rotations import from_rotation_vector, rotate, turn_between, unrotate
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct, Table

_WAYPOINTS_PER_CONE = 12
_GRAZE_RAD = 0.25 * DEG  # Forgiven, or noise would block every path that starts on an edge.


class Routes(Struct):
    cones: Sequence[Cone]
    waypoints_b: Floats
    lengths_rad: Table  # Of the shortest route between each pair; infinite if there is none.
    last_legs_rad: Floats  # Working space: from each waypoint to the end.


def _ring(cone: Cone) -> list[Vec3]:
    """The corners of a polygon whose sides clear the cone."""
    clear_rad, step_rad = cone.half_angle_rad + _GRAZE_RAD, math.tau / _WAYPOINTS_PER_CONE
    corner_rad = math.atan2(math.sin(clear_rad), math.cos(clear_rad) * math.cos(step_rad / 2))
    out_q = from_rotation_vector(perpendicular(cone.axis_b) * max(corner_rad, clear_rad))
    return [
        rotate(from_rotation_vector(cone.axis_b * (i * step_rad)) * out_q, cone.axis_b)
        for i in range(_WAYPOINTS_PER_CONE)
    ]


def build_routes(cones: Sequence[Cone]) -> Routes:
    points = [each for cone in cones for each in _ring(cone) if least_margin_rad(cones, each) > 0]
    lengths_rad = np.where(np.eye(len(points)), 0.0, math.inf)
    for i, j in combinations(range(len(points)), 2):
        lengths_rad[i, j] = lengths_rad[j, i] = _leg_rad(cones, points[i], points[j])
    for via in range(len(points)):
        lengths_rad = np.minimum(lengths_rad, lengths_rad[:, [via]] + lengths_rad[[via]])
    return Routes(
        cones=cones,
        waypoints_b=np.array(points, float).reshape(-1),
        lengths_rad=lengths_rad,
        last_legs_rad=np.zeros(len(points)),
    )


@kernel
def blocking_cone(cones: Sequence[Cone], sun_b: Vec3, turn_b_rad: Vec3) -> int:
    """The first cone, from 1, that this turn dips into more deeply than at its ends; or 0."""
    axis_b, end_b = unit(turn_b_rad), unrotate(from_rotation_vector(turn_b_rad), sun_b)
    for i in range(len(cones)):
        centre_b = cones[i].axis_b
        # The cosine of the angle to the Sun is a constant and a sinusoid of the angle turned.
        steady = (centre_b @ axis_b) * (sun_b @ axis_b)
        cosine, sine = centre_b @ sun_b - steady, centre_b @ cross(sun_b, axis_b)
        if math.atan2(sine, cosine) % math.tau < norm(turn_b_rad):
            ends_rad = min(angle_between(centre_b, sun_b), angle_between(centre_b, end_b))
            allowed_rad = max(min(cones[i].half_angle_rad, ends_rad) - _GRAZE_RAD, 0.0)
            if steady + math.hypot(cosine, sine) > math.cos(allowed_rad):
                return i + 1
    return 0


@kernel
def _leg_rad(cones: Sequence[Cone], start_b: Vec3, end_b: Vec3) -> float:
    """The length of the great circle's arc; infinite if it is blocked."""
    turn_b_rad = turn_between(end_b, start_b)
    return math.inf if blocking_cone(cones, start_b, turn_b_rad) else norm(turn_b_rad)


@kernel
def next_waypoint(routes: Routes, sun_b: Vec3, end_b: Vec3) -> tuple[Vec3, float]:
    """Where the Sun should head, and the whole route's length, which is infinite without one."""
    best_b, best_rad = end_b, _leg_rad(routes.cones, sun_b, end_b)
    if best_rad < math.inf:
        return best_b, best_rad
    count, last_legs_rad = len(routes.last_legs_rad), routes.last_legs_rad
    for i in range(count):
        last_legs_rad[i] = _leg_rad(routes.cones, load(routes.waypoints_b, 3 * i), end_b)
    for i in range(count):
        point_b, onward_rad = load(routes.waypoints_b, 3 * i), math.inf
        for j in range(count):
            onward_rad = min(onward_rad, routes.lengths_rad[i, j] + last_legs_rad[j])
        length_rad = _leg_rad(routes.cones, sun_b, point_b) + onward_rad
        if length_rad < best_rad:
            best_b, best_rad = point_b, length_rad
    return best_b, best_rad


@kernel
def nearest_clear_b(routes: Routes, sun_b: Vec3) -> Vec3:
    """For a Sun inside a cone: the nearest edge or waypoint that is outside them all."""
    best_b, best_rad = sun_b, math.inf
    for cone in routes.cones:
        outward_b = unit(turn_between(cone.axis_b, sun_b))
        outward_b = outward_b if norm(outward_b) > 0.0 else perpendicular(cone.axis_b)
        edge_b = rotate(from_rotation_vector(outward_b * cone.half_angle_rad), cone.axis_b)
        clear = least_margin_rad(routes.cones, edge_b) > -_GRAZE_RAD
        if clear and angle_between(edge_b, sun_b) < best_rad:
            best_b, best_rad = edge_b, angle_between(edge_b, sun_b)
    for i in range(len(routes.last_legs_rad)):
        point_b = load(routes.waypoints_b, 3 * i)
        if angle_between(point_b, sun_b) < best_rad:
            best_b, best_rad = point_b, angle_between(point_b, sun_b)
    return best_b
