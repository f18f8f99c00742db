"""Gives a torque to the wheels or the CMGs, and sees the CMGs through a recovery."""

import math

from fsw.actuators import healthy_cmgs
from fsw.control.cmg_planning import advance_plan
from fsw.control.cmg_steering import (
    steer_as_published,
    steer_robustly,
)
from fsw.control.rearrangement import move_gimbals
from fsw.control.wheels import drive_wheels, hold_wheels
from fsw.events import Event, post
from fsw.models.algebra import Vec3
from fsw.models.compiled import kernel
from fsw.models.units import DEG
from fsw.state import Flight

_UNLOAD_PER_S = 0.002
_PLANNED_SLACK = 0.1  # The rate loop removes what a planned move leaves.


@kernel
def is_as_published(flight: Flight) -> bool:
    steering = flight.steering
    return flight.actuators.use_cmgs and steering.as_published and not steering.on_plan


@kernel
def deliver(flight: Flight, torque_b_nm: Vec3) -> bool:
    """Give the torque to the cluster in charge. Returns whether it fell short.

    The idle cluster keeps its momentum, or while dumping hands it over slowly to be dumped too.
    """
    actuators, steering, commands = flight.actuators, flight.steering, flight.commands
    unload_per_s = _UNLOAD_PER_S if flight.dumping.enabled else 0.0
    if actuators.use_cmgs:
        for wheel in actuators.wheels:
            wheel.held_speed_rad_s *= 1.0 - unload_per_s * flight.period_s
        hold_wheels(actuators, commands)
        if is_as_published(flight):
            steer_as_published(actuators, torque_b_nm, steering.cutoff, commands)
            return False
        short = steer_robustly(
            actuators, torque_b_nm, steering.null_gain_per_s, steering.on_plan, flight.t_s, commands
        )
        steering.stalled_s = max(
            steering.stalled_s + (1.0 if short else -1.0) * flight.period_s, 0.0
        )
        return short
    steering.stalled_s = 0.0
    if unload_per_s > 0.0 and healthy_cmgs(actuators) >= 3:
        unload_b_nm = unload_per_s * actuators.cmg_momentum_b_nms
        steer_robustly(actuators, unload_b_nm, 0.0, False, flight.t_s, commands)
    return drive_wheels(actuators, torque_b_nm, commands)


@kernel
def recover(flight: Flight) -> None:
    actuators, steering, plan = flight.actuators, flight.steering, flight.cmg_plan
    if not steering.plans:
        steering.furthest_rad = move_gimbals(actuators, flight.period_s, flight.commands)
    elif advance_plan(plan, actuators, flight.navigator.rate_b_rad_s, flight.dt_s):
        furthest_rad = move_gimbals(actuators, flight.period_s, flight.commands)
        if math.isinf(steering.furthest_rad):
            post(flight.events, Event.CMG_PLANNED, furthest_rad / DEG, plan.measure, 0.0)
        steering.furthest_rad = furthest_rad * _PLANNED_SLACK
