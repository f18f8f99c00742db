"""The dual-spin turn: survey the spin, ramp the wheels, then hold while nutation decays."""

import math
from enum import IntEnum

import numpy as np

from fsw.actuators import Actuators, can_control, stored_momentum_b_nms
from fsw.devices.vehicle import Vehicle
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Commands
from fsw.models.algebra import ZERO, Vec3, angle_between, flag, norm, unit, vector
from fsw.models.units import DEG, RPM
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import DualSpin

_MOST_OFF_AXIS_RAD = 35.0 * DEG
_LEAST_ASYMMETRY = 0.01
_LEAST_ALIGNMENT = math.cos(10.0 * DEG)
_DEFAULT_SPEED_SHARE = 0.9
_RATE_PATIENCE_S = 5.0
_HOLD_PER_RAMP = 3.0


class Phase(IntEnum):
    SURVEY = 0
    RAMP = 1
    HOLD = 2
    DONE = 3
    REFUSED = 4


class Turn(Struct):
    axis_b: Vec3
    first_across_b: Vec3  # The two principal axes across the wheel axis.
    second_across_b: Vec3
    speed_rad_s: float  # 0 leaves it to the wheels' limits.
    ramp_s: float
    survey_s: float
    by_torque: bool
    forced_direction: float
    min_spin_rad_s: float
    nutation_rad: float
    dwell_s: float
    phase: Phase = Phase.SURVEY
    phase_t_s: float = 0.0
    rate_sum_b_rad_s: Vec3 = ZERO
    samples: int = 0
    measured_t_s: float = 0.0
    final_nms: float = 0.0
    calm_since_s: float = math.inf


def build_turn(vehicle: Vehicle, settings: DualSpin) -> Turn:
    axis_b = unit(vector(vehicle.body.spin_axis_b))
    inertia = np.array(vehicle.body.inertia_kg_m2)
    across = np.linalg.svd(np.array([axis_b]))[2][1:]
    first, second = np.linalg.eigh(across @ inertia @ across.T).eigenvectors.T @ across
    return Turn(
        axis_b=axis_b,
        first_across_b=vector(first),
        second_across_b=vector(second),
        speed_rad_s=(settings.wheel_speed_rpm or 0.0) * RPM,
        ramp_s=settings.ramp_s,
        survey_s=settings.survey_s,
        by_torque=settings.drive == "torque",
        forced_direction={"auto": 0.0, "positive": 1.0, "negative": -1.0}[settings.direction],
        min_spin_rad_s=settings.min_spin_deg_s * DEG,
        nutation_rad=settings.nutation_deg * DEG,
        dwell_s=settings.dwell_s,
    )


@kernel
def wheel_direction(spin_kg_m2: float, other_kg_m2: float) -> float:
    """The sign of wheel speed that ends with the momentum along +axis, whichever way it spun."""
    return math.copysign(1.0, spin_kg_m2 - other_kg_m2)


@kernel
def least_wheel_momentum_nms(
    momentum_nms: float, axis_kg_m2: float, spin_kg_m2: float, other_kg_m2: float
) -> float:
    """The size of wheel momentum above which a spin about the wheel axis is the stable end."""
    direction = wheel_direction(spin_kg_m2, other_kg_m2)
    return max(direction * momentum_nms * (1.0 - axis_kg_m2 / spin_kg_m2), 0.0)


@kernel
def begin_turn(turn: Turn, t_s: float) -> None:
    turn.phase, turn.phase_t_s = Phase.SURVEY, t_s
    turn.rate_sum_b_rad_s, turn.samples, turn.calm_since_s = ZERO, 0, math.inf


@kernel
def size_ramp(turn: Turn, actuators: Actuators) -> tuple[float, float]:
    """The final wheel momentum, and the largest share of any wheel's limits that it takes."""
    given_b, per_speed, per_limit = ZERO, 0.0, 0.0
    for wheel in actuators.wheels:
        share = wheel.share_b @ turn.axis_b
        given_b += wheel.axis_b * share
        per_speed = max(per_speed, abs(share) / wheel.inertia_kg_m2)
        per_limit = max(per_limit, abs(share) / (wheel.inertia_kg_m2 * wheel.max_speed_rad_s))
    principal = unit(actuators.inertia_kg_m2 @ turn.axis_b) @ turn.axis_b
    if min(given_b @ turn.axis_b, principal) < _LEAST_ALIGNMENT:
        return 0.0, 0.0
    size_nms = (
        turn.speed_rad_s / per_speed if turn.speed_rad_s else _DEFAULT_SPEED_SHARE / per_limit
    )
    load = size_nms * per_limit
    for wheel in actuators.wheels:
        torque_nm = abs(wheel.share_b @ turn.axis_b) * size_nms / turn.ramp_s
        load = max(load, torque_nm / wheel.max_torque_nm)
    return size_nms, load


@kernel
def _plan(turn: Turn, actuators: Actuators, rate_b: Vec3) -> tuple[Event, float, float]:
    """Set `final_nms`. Returns TURN_STARTED or the reason to refuse, with the figures for it."""
    inertia, spin_b, other_b = actuators.inertia_kg_m2, turn.first_across_b, turn.second_across_b
    if abs(rate_b @ other_b) > abs(rate_b @ spin_b):
        spin_b, other_b = other_b, spin_b
    off_axis_rad = angle_between(rate_b, spin_b * (rate_b @ spin_b))
    spin_kg_m2, other_kg_m2 = spin_b @ (inertia @ spin_b), other_b @ (inertia @ other_b)
    size_nms, load = size_ramp(turn, actuators)

    if size_nms == 0.0:
        return Event.TURN_NO_WHEEL, 0.0, 0.0
    if load > 1.0 + 1e-9:
        return Event.TURN_OVER_LIMIT, 100.0 * load, 0.0
    if norm(rate_b) < turn.min_spin_rad_s:
        return Event.TURN_TOO_SLOW, norm(rate_b) / DEG, 0.0
    if rate_b @ spin_b == 0.0 or off_axis_rad > _MOST_OFF_AXIS_RAD:
        return Event.TURN_OFF_AXIS, off_axis_rad / DEG if off_axis_rad else 90.0, 0.0
    direction = turn.forced_direction
    if not direction:
        if abs(spin_kg_m2 - other_kg_m2) < _LEAST_ASYMMETRY * spin_kg_m2:
            return Event.TURN_SYMMETRIC, spin_kg_m2, other_kg_m2
        momentum_nms = norm(inertia @ rate_b + stored_momentum_b_nms(actuators))
        axis_kg_m2 = turn.axis_b @ (inertia @ turn.axis_b)
        least_nms = least_wheel_momentum_nms(momentum_nms, axis_kg_m2, spin_kg_m2, other_kg_m2)
        if size_nms <= least_nms:
            return Event.TURN_TOO_SMALL, size_nms, least_nms
        direction = wheel_direction(spin_kg_m2, other_kg_m2)
    turn.final_nms = direction * size_nms
    return Event.TURN_STARTED, norm(rate_b) / DEG, turn.final_nms


@kernel
def sequence_turn(
    turn: Turn, actuators: Actuators, rate_b: Vec3, measured: bool, t_s: float, events: EventQueue
) -> None:
    """Move through the phases."""
    elapsed_s = t_s - turn.phase_t_s + 1e-9
    momentum_b_nms = actuators.inertia_kg_m2 @ rate_b + stored_momentum_b_nms(actuators)
    nutation_rad = angle_between(momentum_b_nms, turn.axis_b)
    turn.measured_t_s = t_s if measured else turn.measured_t_s
    under_way = turn.phase in (Phase.RAMP, Phase.HOLD)
    if under_way and t_s - turn.measured_t_s > _RATE_PATIENCE_S and can_control(actuators):
        post(events, Event.TURN_LOST_RATE, 0.0, 0.0, 0.0)
        turn.phase = Phase.REFUSED
    elif turn.phase == Phase.SURVEY:
        if measured:
            turn.rate_sum_b_rad_s += rate_b
            turn.samples += 1
        if turn.samples and elapsed_s >= turn.survey_s:
            verdict, first, second = _plan(turn, actuators, turn.rate_sum_b_rad_s / turn.samples)
            post(events, verdict, first, second, 0.0)
            turn.phase = Phase.RAMP if verdict == Event.TURN_STARTED else Phase.REFUSED
            turn.phase_t_s = t_s
        elif elapsed_s >= turn.survey_s + _RATE_PATIENCE_S:
            post(events, Event.TURN_NO_RATE, 0.0, 0.0, 0.0)
            turn.phase = Phase.REFUSED
    elif turn.phase == Phase.RAMP and elapsed_s >= turn.ramp_s:
        post(events, Event.TURN_HOLDING, nutation_rad / DEG, 0.0, 0.0)
        turn.phase = Phase.HOLD
    elif turn.phase == Phase.HOLD:
        calm = nutation_rad < turn.nutation_rad
        turn.calm_since_s = min(turn.calm_since_s, t_s) if calm else math.inf
        if t_s - turn.calm_since_s >= turn.dwell_s:
            turn.phase = Phase.DONE
        elif elapsed_s > (1.0 + _HOLD_PER_RAMP) * turn.ramp_s and can_control(actuators):
            post(events, Event.TURN_OVERDUE, nutation_rad / DEG, elapsed_s - turn.ramp_s, 0.0)
            turn.phase = Phase.DONE


@kernel
def command_turn(
    turn: Turn, actuators: Actuators, t_s: float, period_s: float, commands: Commands
) -> None:
    ramping, holding = turn.phase == Phase.RAMP, turn.phase in (Phase.HOLD, Phase.DONE)
    commands.damper_on = flag(holding)
    progress = flag(holding)
    if ramping:
        progress = min((t_s + period_s - turn.phase_t_s) / turn.ramp_s, 1.0)
    for i, wheel in enumerate(actuators.wheels):
        if wheel.healthy:
            start_rad_s = wheel.held_speed_rad_s
            change_rad_s = turn.final_nms * (wheel.share_b @ turn.axis_b) / wheel.inertia_kg_m2
            change_rad_s -= start_rad_s
            if not turn.by_torque:
                commands.wheel_holds_speed[i] = 1.0
                commands.wheel_speed_rad_s[i] = start_rad_s + progress * change_rad_s
            elif ramping:
                commands.wheel_torque_nm[i] = (
                    wheel.inertia_kg_m2 * change_rad_s / turn.ramp_s / wheel.torque_scale
                )
