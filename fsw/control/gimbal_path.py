"""A path for the gimbals that takes up a slew's momentum without meeting a singularity.

Rising from the present angles soon meets one. So the path is also sought downwards, from the
envelope, where all rotors lean the same way. Momentum here is in units of one rotor's.
"""

import math

import numpy as np

from fsw.actuators import Actuators
from fsw.control.cmg_planning import HELD, solve_angles
from fsw.control.cmg_steering import torque_gram
from fsw.interface.frames import Commands
from fsw.models.algebra import IDENTITY, ZERO, Vec3, cross, flag, inverse, wrapped
from fsw.runtime.compiled import kernel
from fsw.runtime.lanes import copy_floats
from fsw.runtime.structs import Floats, Struct, Table

POINTS, CANDIDATES = 33, 7
_STEPS, _FIRST_STEPS = 4, 12
_LEAST_MEASURE, _LONGEST_STRIDE_RAD = 0.12, 0.6
_NUDGE_RAD = 0.4  # Off the envelope, which is itself singular, onto one of the ways down.
_ALONG_SHARE, _SPREAD_RAD = 0.99, 1.0
_DAMPING, _RETURN_PER_S = 1e-4, 2.0


class GimbalPath(Struct):
    """Row i holds `start_b` + i × `stride` × `toward_b`, up to row `top`."""

    angles_rad: Table
    trial_rad: Table
    working_rad: Floats
    start_b: Vec3 = ZERO
    toward_b: Vec3 = ZERO
    stride: float = 0.0
    top: int = 0
    # The candidate that is being tried.
    trial_point: int = -1  # The next row, or −1 when it is over.
    trial_top: int = 0


def build_gimbal_path(modules: int) -> GimbalPath:
    rows = [np.zeros((POINTS, modules)) for _ in range(2)]
    return GimbalPath(angles_rad=rows[0], trial_rad=rows[1], working_rad=np.zeros(modules))


@kernel
def _cluster_b(actuators: Actuators) -> Vec3:
    momentum_b = ZERO
    for cmg in actuators.cmgs:
        if cmg.healthy:
            momentum_b += cmg.spin_axis_b
    return momentum_b


@kernel
def begin_path(path: GimbalPath, actuators: Actuators, toward_b: Vec3) -> None:
    path.start_b, path.toward_b, path.top, furthest = _cluster_b(actuators), toward_b, 0, 0.0
    for cmg in actuators.cmgs:
        if cmg.healthy:
            furthest += math.sqrt(max(1.0 - (toward_b @ cmg.gimbal_axis_b) ** 2, 0.0))
    path.stride = max(furthest - toward_b @ path.start_b, 1e-3) / (POINTS - 1)


@kernel
def stride_rad(rows: Table, point: int) -> float:
    """The furthest that a gimbal turns from this row to the next."""
    furthest_rad = 0.0
    for i in range(len(rows[point])):
        furthest_rad = max(furthest_rad, abs(wrapped(rows[point + 1, i] - rows[point, i])))
    return furthest_rad


@kernel
def begin_trial(path: GimbalPath, actuators: Actuators, candidate: int) -> None:
    """Candidate 0 rises from the present angles, and the others come down from the envelope."""
    path.trial_point, path.trial_top = POINTS - 3 if candidate else 0, 0
    for i, cmg in enumerate(actuators.cmgs):
        across_b = cross(cmg.gimbal_axis_b, cmg.zero_spin_axis_b)
        leaning_rad = math.atan2(path.toward_b @ across_b, path.toward_b @ cmg.zero_spin_axis_b)
        backwards = (((candidate + 1) // 2 & i % 4) in (1, 2)) != (candidate % 2 == 0)
        leaning_rad += _NUDGE_RAD * (1.0 - 2.0 * flag(backwards))
        if abs(path.toward_b @ cmg.gimbal_axis_b) > _ALONG_SHARE:  # It cannot lean: spread these.
            leaning_rad = candidate * _SPREAD_RAD
        path.working_rad[i] = leaning_rad if candidate and cmg.healthy else cmg.angle_rad


@kernel
def extend_trial(path: GimbalPath, actuators: Actuators, candidate: int) -> int:
    """Fill one more row of `trial_rad`. Returns the solver's work."""
    point, top, rows = path.trial_point, path.trial_top, path.trial_rad
    wanted_b = path.start_b + path.toward_b * (point * path.stride)
    steps = _FIRST_STEPS if candidate and not top else _STEPS
    miss, measure, work = solve_angles(actuators, path.working_rad, wanted_b, steps)
    copy_floats(path.working_rad, rows[point], 0)
    sound = miss < HELD and measure > _LEAST_MEASURE
    if candidate:
        if top and not (sound and stride_rad(rows, point) < _LONGEST_STRIDE_RAD):
            top = 0
        path.trial_point, path.trial_top = point - 1, max(top, point * sound)
    elif point and not (sound and stride_rad(rows, point - 1) < _LONGEST_STRIDE_RAD):
        path.trial_point = -1
    else:
        path.trial_point, path.trial_top = point + 1 if point + 1 < POINTS else -1, point
    return work


@kernel
def keep_trial(path: GimbalPath) -> None:
    path.top = path.trial_top
    for point in range(path.top + 1):
        copy_floats(path.trial_rad[point], path.angles_rad[point], 0)


@kernel
def steer_along(
    path: GimbalPath, actuators: Actuators, torque_b_nm: Vec3, commands: Commands
) -> None:
    """The pseudo-inverse, with the null motion that keeps the gimbals on the path."""
    place = (_cluster_b(actuators) - path.start_b) @ path.toward_b / path.stride
    place = min(max(place, 0.0), path.top - 1e-9)
    point, rates, demand_b = (
        int(place),
        commands.gimbal_rate_rad_s,
        -torque_b_nm / actuators.rotor_momentum_nms,
    )
    for i, cmg in enumerate(actuators.cmgs):
        below_rad = path.angles_rad[point, i]
        on_path_rad = below_rad + wrapped(path.angles_rad[point + 1, i] - below_rad) * (
            place - point
        )
        rates[i] = _RETURN_PER_S * wrapped(on_path_rad - cmg.angle_rad) * flag(cmg.healthy)
        demand_b -= cmg.torque_axis_b * float(rates[i])
    weights, load = inverse(torque_gram(actuators) + IDENTITY * _DAMPING) @ demand_b, 1.0
    for i, cmg in enumerate(actuators.cmgs):
        rates[i] += (cmg.torque_axis_b @ weights) * flag(cmg.healthy)
        load = max(load, abs(rates[i]) / actuators.max_gimbal_rate_rad_s)
    for i in range(len(rates)):
        rates[i] /= load
