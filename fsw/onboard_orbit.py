"""Keeps the table of the orbit ahead of the present, on a computer that has no room for it all.

The ground sends up each knot as it comes within reach. Without them, the orbit coasts.
"""

import math

from fsw.events import Event, EventQueue, post
from fsw.models import earth
from fsw.models.algebra import ZERO, Vec3, norm, store
from fsw.models.orbit import Ephemeris, knot_state_n
from fsw.models.sky import LOOKAHEAD_S
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

ONBOARD_KNOT_S = 60.0
_STEPS_PER_KNOT, _KNOTS_PER_TICK = 2, 4


class Knot(Struct):
    """All floats, so that its memory is also how it is sent."""

    number: float = 0.0
    position_n_m: Vec3 = ZERO
    velocity_n_m_s: Vec3 = ZERO


class OnboardOrbit(Struct):
    ephemeris: Ephemeris
    received: Knot
    coasted: int = 0  # So many of the last knots were not sent up.
    warned: bool = False


@kernel
def last_knot_needed(t_s: float) -> int:
    return math.floor((t_s + LOOKAHEAD_S) / ONBOARD_KNOT_S) + 1


@kernel
def _set_knot(table: Ephemeris, knot: int, position_n_m: Vec3, velocity_n_m_s: Vec3) -> None:
    states = table.states_n
    if knot - table.first_knot == len(states):
        for row in range(len(states) - 1):
            for column in range(6):
                states[row, column] = states[row + 1, column]
        table.first_knot += 1
    store(states[knot - table.first_knot], 0, position_n_m)
    store(states[knot - table.first_knot], 3, velocity_n_m_s)


@kernel
def take_knot(orbit: OnboardOrbit) -> bool:
    """One that does not join on starts the table afresh. False if it is no state of an orbit."""
    table, given = orbit.ephemeris, orbit.received
    is_orbit = earth.RADIUS_M < norm(given.position_n_m) < 1e10 and norm(given.velocity_n_m_s) < 1e5
    if not (is_orbit and abs(given.number) < 1e9 and len(table.states_n)):
        return False
    knot, sent_end = int(given.number), table.end_knot - orbit.coasted
    if not table.first_knot <= knot <= sent_end:
        table.first_knot = sent_end = knot
    _set_knot(table, knot, given.position_n_m, given.velocity_n_m_s)
    table.end_knot, orbit.coasted, orbit.warned = max(sent_end, knot + 1), 0, False
    return True


@kernel
def _gravity_n_m_s2(position_n_m: Vec3) -> Vec3:
    square_m2, (x, y, z) = position_n_m @ position_n_m, position_n_m
    bulge = 1.5 * earth.J2 * earth.RADIUS_M**2 / square_m2
    across = 1.0 + bulge * (1.0 - 5.0 * z * z / square_m2)
    pull = Vec3(x * across, y * across, z * (across + 2.0 * bulge))
    return pull * (-earth.GRAVITY_M3_S2 / (square_m2 * math.sqrt(square_m2)))


@kernel
def _coast(position: Vec3, velocity: Vec3, step_s: float) -> tuple[Vec3, Vec3]:
    """Nyström's method of fourth order."""
    first = _gravity_n_m_s2(position) * step_s
    middle = _gravity_n_m_s2(position + (velocity * 0.5 + first * 0.125) * step_s) * step_s
    last = _gravity_n_m_s2(position + (velocity + middle * 0.5) * step_s) * step_s
    moved = (velocity + (first + middle * 2.0) / 6.0) * step_s
    return position + moved, velocity + (first + middle * 4.0 + last) / 6.0


@kernel
def extend_orbit(orbit: OnboardOrbit, t_s: float, events: EventQueue) -> None:
    table = orbit.ephemeris
    if not len(table.states_n):
        return
    lacking = max(last_knot_needed(t_s), table.first_knot + 1) + 1 - table.end_knot
    for _ in range(min(lacking, _KNOTS_PER_TICK)):
        position, velocity = knot_state_n(table, table.end_knot - 1)
        for _ in range(_STEPS_PER_KNOT):
            position, velocity = _coast(position, velocity, table.knot_s / _STEPS_PER_KNOT)
        _set_knot(table, table.end_knot, position, velocity)
        table.end_knot, orbit.coasted = table.end_knot + 1, orbit.coasted + 1
    if t_s > (table.end_knot - orbit.coasted - 1) * table.knot_s and not orbit.warned:
        orbit.warned = True
        post(events, Event.ORBIT_COASTS, 0.0, 0.0, 0.0)
