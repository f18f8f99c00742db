"""What the filter expects of each aiding sensor, given what it has learnt of that sensor."""

import math

from fsw.actuators import Actuators
from fsw.estimation.kalman import (
    Kalman,
    block_at,
    clear_slopes,
    fade,
    matrix_at,
    project,
    set_matrix_slopes,
    set_slope,
    set_slopes,
    sigma_at,
    sigmas_at,
)
from fsw.estimation.motion import Motion, estimated_rate_b_rad_s
from fsw.estimation.states import (
    ATTITUDE,
    LAG,
    OFFSET,
    PICKUP,
    RATE,
    RATE_BIAS,
    SCALE,
    WANDER,
    Mekf,
    body_q_nb,
    in_body_axes,
    set_attitude_slopes,
)
from fsw.models.algebra import (
    IDENTITY,
    NULL,
    ZERO,
    Mat3,
    Vec3,
    cross,
    inverse,
    load,
    norm,
    outer,
    skew,
    store,
    trace,
    unit,
)
from fsw.models.rotations import (
    NO_ROTATION,
    Quat,
    conjugate,
    from_rotation_vector,
    to_rotation_vector,
    turn_between,
    unrotate,
)
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sensing.source import Gives, Source

_WANDER_S = 300.0
# Ordinary hardware, at rest, is never this far off. Less is learnt or lived with, and not blamed.
_GROSS_DEG = {Gives.ATTITUDE: 1.0, Gives.SUN: 4.0, Gives.FIELD: 7.0}
_LEAST_GROSS_SHARE = 0.1
_LATE_S = 0.5
_ACROSS_SHARE, _WEAK_SHARE = 0.2, 0.3


class Channel(Struct):
    """One aiding sensor in the filter."""

    source: Source
    first: int  # Of its own states.
    states: int
    least_gross_rad: float
    # The last sample. Its residual is in radians, or for a field a share of its strength.
    sampled_t_s: float = -math.inf
    last_q: Quat = NO_ROTATION  # The attitude before it, if it gives one.
    residual: Vec3 = ZERO
    residual_rad: Vec3 = ZERO  # The turn of the estimate that would explain it.
    blind_b: Vec3 = ZERO  # It says nothing of a turn about this.
    spread: Mat3 = NULL
    sigma_rad: float = 0.0
    gross_rad: float = 0.0
    lasting_rad: float = 0.0
    doubt: float = 1.0  # How many times noisier, in variance, than it is said to be.
    nis: float = math.nan
    innovation_rad: float = math.nan
    # How its samples have fared.
    fitted: bool = True
    smooth_run: int = 0  # Of residuals that are each like the one before.
    accepted_t_s: float = -math.inf
    accepted_run: int = 0
    rejected_since_s: float = math.inf
    rejected_run: int = 0
    step: Vec3 = ZERO  # The residual with which a dispute began, if it began at a stroke.
    relearnt: bool = False  # In this dispute.
    relearnt_t_s: float = -math.inf
    contests: float = 0.0  # How often, lately, it has overruled the motion.
    mean_residual_rad: Vec3 = ZERO
    agrees_since_s: float = math.inf  # While it is isolated.


def build_channel(source: Source, first: int, states: int, uncertainty_scale: float) -> Channel:
    gross_rad = _GROSS_DEG[source.gives] * DEG * max(uncertainty_scale, _LEAST_GROSS_SHARE)
    return Channel(source=source, first=first, states=states, least_gross_rad=gross_rad)


@kernel
def _own_turn_rad(kalman: Kalman, channel: Channel, rate_b_rad_s: Vec3) -> Vec3:
    """From the body to where the sensor is, and was when it took the sample."""
    values, first = kalman.values, channel.first
    turn_rad = rate_b_rad_s * -float(values[first + LAG])
    if channel.source.gives != Gives.FIELD:
        turn_rad += load(values, first + OFFSET)
    if channel.source.gives == Gives.SUN:
        turn_rad += load(values, first + WANDER)
    return turn_rad


@kernel
def _field_offset_t(kalman: Kalman, first: int, dipole_b_am2: Vec3) -> Vec3:
    lasting_t = load(kalman.values, first + OFFSET) + load(kalman.values, first + WANDER)
    return lasting_t + matrix_at(kalman, first + PICKUP) @ dipole_b_am2


@kernel
def corrected_field_b_t(kalman: Kalman, channel: Channel, dipole_b_am2: Vec3) -> Vec3:
    gain = IDENTITY + matrix_at(kalman, channel.first + SCALE)
    offset_t = _field_offset_t(kalman, channel.first, dipole_b_am2)
    return inverse(gain) @ (channel.source.value - offset_t)


@kernel
def _pickup_size(kalman: Kalman, channel: Channel) -> float:
    """The most field, in T, that 1 A m² of the rods is likely to make at the sensor."""
    pickup = channel.source.pickup + matrix_at(kalman, channel.first + PICKUP)
    size = math.sqrt(pickup.x @ pickup.x + pickup.y @ pickup.y + pickup.z @ pickup.z)
    return 1.5 * size + 3.0 * sigma_at(kalman, channel.first + PICKUP)


@kernel
def _compare_field(
    kalman: Kalman, channel: Channel, field_b_t: Vec3, dipole_b_am2: Vec3
) -> tuple[Vec3, float]:
    """Returns the residual, and the share of the field that a failed rod could account for."""
    first, per_t = channel.first, 1.0 / norm(field_b_t)
    expected_b_t = field_b_t + matrix_at(kalman, first + SCALE) @ field_b_t
    expected_b_t += _field_offset_t(kalman, first, dipole_b_am2)
    set_slopes(kalman, first + OFFSET, IDENTITY * per_t)
    set_slopes(kalman, first + WANDER, IDENTITY * per_t)
    set_matrix_slopes(kalman, first + SCALE, IDENTITY, field_b_t * per_t)
    set_matrix_slopes(kalman, first + PICKUP, IDENTITY, dipole_b_am2 * per_t)
    rods_t = _pickup_size(kalman, channel) * norm(dipole_b_am2)
    return (channel.source.value - expected_b_t) * per_t, rods_t * per_t


@kernel
def compare(channel: Channel, mekf: Mekf, motion: Motion, actuators: Actuators, sky: Sky) -> None:
    """Set the new sample beside the estimate, and leave the filter ready to absorb it."""
    kalman, source, first = mekf.kalman, channel.source, channel.first
    rate_b_rad_s, latency_s = motion.steady_b_rad_s, source.feed.latency_s
    dipole_b_am2, now_b_rad_s = actuators.final_dipole_b_am2, estimated_rate_b_rad_s(motion, mekf)
    if source.gives != Gives.ATTITUDE:
        kept = math.exp((channel.sampled_t_s - sky.t_s) / _WANDER_S)
        for state in range(first + WANDER, first + WANDER + 3):
            fade(kalman, state, kept, kalman.prior[state] + source.lasting**2)
            kalman.covariance[state, state] += abs(source.lasting**2 - channel.lasting_rad**2)
        channel.lasting_rad = source.lasting
    # A late sample has been brought up to date, on the last tick's estimate of the rate.
    overshoot_rad = (source.carried_b_rad_s - in_body_axes(mekf, now_b_rad_s)) * latency_s
    own_turn_rad = _own_turn_rad(kalman, channel, rate_b_rad_s) + overshoot_rad
    q_ns = body_q_nb(mekf) * from_rotation_vector(own_turn_rad)
    per_turn, excused_rad = IDENTITY, 3.0 * source.lasting
    clear_slopes(kalman)
    if source.gives == Gives.ATTITUDE:
        channel.residual = channel.residual_rad = to_rotation_vector(conjugate(q_ns) * source.q)
        set_slopes(kalman, first + OFFSET, IDENTITY)
    elif source.gives == Gives.SUN:
        channel.blind_b = unrotate(q_ns, sky.sun_n)
        channel.residual_rad = turn_between(unit(source.value), channel.blind_b)
        channel.residual, per_turn = (
            cross(channel.blind_b, channel.residual_rad),
            skew(channel.blind_b),
        )
        set_slopes(kalman, first + OFFSET, per_turn)
        set_slopes(kalman, first + WANDER, per_turn)
    else:
        field_b_t = unrotate(q_ns, sky.field_n_t)
        channel.blind_b, per_turn = unit(field_b_t), skew(unit(field_b_t))
        channel.residual, excused_rad = _compare_field(kalman, channel, field_b_t, dipole_b_am2)
        seen_b = unit(channel.blind_b + channel.residual)
        channel.residual_rad = turn_between(seen_b, channel.blind_b)
    set_attitude_slopes(mekf, per_turn)
    set_slope(kalman, first + LAG, per_turn @ -rate_b_rad_s)
    late_s = latency_s if motion.measured else -latency_s
    set_slopes(kalman, RATE_BIAS if motion.measured else RATE, per_turn * late_s)

    spread, noise = project(kalman), source.noise * max(channel.doubt, 1.0)
    carried_rad = (motion.noise_rad_s + 0.5 * motion.speeding_rad_s2 * latency_s) * latency_s
    noise += IDENTITY * carried_rad**2
    if source.gives == Gives.FIELD:  # The sample may be from before the rods last changed.
        unrest_t = 0.3 * _pickup_size(kalman, channel) * actuators.dipole_unrest_am2
        noise += IDENTITY * (unrest_t / norm(sky.field_n_t)) ** 2
        excused_rad += 3.0 * unrest_t / norm(sky.field_n_t)
    if source.gives != Gives.ATTITUDE:  # The terms of second order, which the slopes leave out.
        turns_rad2 = trace(block_at(kalman, ATTITUDE))
        turns_rad2 += (
            norm(rate_b_rad_s) * (sigma_at(kalman, first + LAG) + source.feed.latency_s)
        ) ** 2
        noise += IDENTITY * (min(turns_rad2, 1.0) * trace(spread))
    channel.spread, channel.sigma_rad = spread + noise, math.sqrt(trace(spread + noise) / 3.0)
    excused_rad += norm(rate_b_rad_s) * (_LATE_S + source.feed.latency_s)
    excused_rad += math.sqrt(trace(source.noise))
    channel.gross_rad = channel.least_gross_rad + excused_rad


@kernel
def hides_pickup(channel: Channel, actuators: Actuators) -> bool:
    """A weak dipole across the field, picked up equally on all axes, looks like a turn.

    So little tells them apart that the filter would learn from the errors of its own slopes.
    """
    dipole_b_am2, full_am2 = actuators.final_dipole_b_am2, 0.0
    for rod in actuators.rods:
        full_am2 = max(full_am2, rod.max_dipole_am2)
    across = abs(dipole_b_am2 @ channel.blind_b) < _ACROSS_SHARE * norm(dipole_b_am2)
    weak = norm(dipole_b_am2) < _WEAK_SHARE * full_am2
    return channel.source.gives == Gives.FIELD and across and weak


@kernel
def turning_nis(channel: Channel) -> float:
    """The normalised innovation squared, less what lies along a measured direction."""
    along = outer(channel.blind_b, channel.blind_b)
    across = IDENTITY - along
    spread = across @ channel.spread @ across + along * trace(channel.spread)
    residual = across @ channel.residual
    return residual @ (inverse(spread) @ residual)


@kernel
def report_field_calibration(kalman: Kalman, channel: Channel) -> None:
    """What the software was told and what it has learnt, together."""
    source, first, out = channel.source, channel.first, channel.source.feed.learnt
    gain = source.gain @ (IDENTITY + matrix_at(kalman, first + SCALE))
    pickup = source.gain @ (source.pickup + matrix_at(kalman, first + PICKUP))
    store(out, 0, source.bias + source.gain @ load(kalman.values, first + OFFSET))
    store(out, 3, sigmas_at(kalman, first + OFFSET, 1))
    store(out, 6, Vec3(gain.x.x, gain.y.y, gain.z.z))
    store(out, 9, sigmas_at(kalman, first + SCALE, 4))
    for row in range(3):
        store(out, 12 + 3 * row, pickup[row])
        store(out, 21 + 3 * row, sigmas_at(kalman, first + PICKUP + 3 * row, 1))
