"""B-dot: a dipole against the field's rate of change, as it will be while that dipole acts."""

import math

from fsw.actuators import Actuators
from fsw.belief import Belief
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import ZERO, Vec3, cross, norm, unit
from fsw.models.rotations import from_rotation_vector, rotate, unrotate
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_MOST_TURN_RAD = 135.0 * DEG  # In a sample. Beyond it, a small error in lag reverses the torque.
_SMOOTHING, _LEAST_SINE = 0.1, 0.2
_LEAST_CHANGE, _PLAIN_CHANGE = 0.05, 0.3  # Shares of the field. Noise mimics a turn of 180°.


class BDot(Struct):
    gain_per_s: float
    least_inertia_kg_m2: float
    filter_s: float
    field_latency_s: float
    field_b_t: Vec3 = ZERO
    field_t_s: float = -math.inf
    sample_s: float = 0.0
    change_b_t: Vec3 = ZERO  # Between the last two samples.
    field_rate_b_t_s: Vec3 = ZERO  # Smoothed.
    # Means over pairs of changes. In a spin, each is the one before it turned by the same angle.
    mean_cross: Vec3 = ZERO
    mean_dot: float = 0.0
    mean_square: float = 0.0
    stopped: bool = False


@kernel
def track_field(law: BDot, field_b_t: Vec3, t_s: float) -> None:
    """Differentiate and smooth a new sample of the field."""
    dt_s = t_s - law.field_t_s
    if 0.0 < dt_s < math.inf:
        change = field_b_t - law.field_b_t
        law.field_rate_b_t_s += (change / dt_s - law.field_rate_b_t_s) * (
            dt_s / (dt_s + law.filter_s)
        )
        law.mean_cross += (cross(law.change_b_t, change) - law.mean_cross) * _SMOOTHING
        law.mean_dot += (law.change_b_t @ change - law.mean_dot) * _SMOOTHING
        law.mean_square += (change @ change - law.mean_square) * _SMOOTHING
        law.change_b_t, law.sample_s = change, dt_s
    law.field_b_t, law.field_t_s = field_b_t, t_s


@kernel
def _from_rate(belief: Belief, ahead_s: float) -> Vec3:
    turn = from_rotation_vector(belief.rate_b_rad_s * ahead_s)
    return cross(unrotate(turn, belief.field_b_t), belief.rate_b_rad_s)


@kernel
def _from_samples(law: BDot, ahead_s: float) -> tuple[Vec3, float]:
    """The field's coming rate of change, and its turn in a sample if that is fast."""
    sine, share = norm(law.mean_cross), math.sqrt(law.mean_square) / norm(law.field_b_t)
    turning = share > _LEAST_CHANGE and sine > _LEAST_SINE * law.mean_square
    if not (
        (turning and law.mean_dot > 0.0)
        or (share > _PLAIN_CHANGE and (turning or law.mean_dot < 0.0))
    ):
        return law.field_rate_b_t_s, 0.0
    turn_rad = math.atan2(sine, law.mean_dot)
    lead = from_rotation_vector(unit(law.mean_cross) * (turn_rad * (0.5 + ahead_s / law.sample_s)))
    return rotate(lead, law.change_b_t) / law.sample_s, turn_rad


@kernel
def b_dot_dipole(law: BDot, belief: Belief, actuators: Actuators, events: EventQueue) -> Vec3:
    """Dipole (A m²) whose torque opposes the part of the body rate normal to the field."""
    ahead_s = 0.5 * actuators.rod_duty * actuators.period_s + actuators.rod_rise_s
    if belief.rate_measured:
        axis_b, turn_rad = unit(belief.rate_b_rad_s), norm(belief.rate_b_rad_s) * actuators.period_s
        field_rate, inertia_kg_m2 = (
            _from_rate(belief, ahead_s),
            axis_b @ (actuators.inertia_kg_m2 @ axis_b),
        )
    else:
        field_rate, turn_rad = _from_samples(
            law, ahead_s + belief.t_s - law.field_t_s + law.field_latency_s
        )
        inertia_kg_m2 = law.least_inertia_kg_m2
    too_fast = turn_rad > _MOST_TURN_RAD * (0.95 if law.stopped else 1.0)
    if too_fast and not law.stopped:
        post(events, Event.TUMBLE_TOO_FAST, turn_rad / DEG, _MOST_TURN_RAD / DEG, 0.0)
    law.stopped = too_fast
    if too_fast:
        return ZERO
    return field_rate * (-law.gain_per_s * inertia_kg_m2 / (belief.field_b_t @ belief.field_b_t))
