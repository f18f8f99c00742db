"""Gives a torque to the wheels or the CMGs, and sees the CMGs through a recovery."""

import math

from fsw.actuators import Actuators, healthy_cmgs
from fsw.belief import Belief
from fsw.control.cmg_planning import CmgPlan, advance_plan, begin_plan, build_cmg_plan
from fsw.control.cmg_steering import steer_as_published, steer_robustly
from fsw.control.rearrangement import move_gimbals, plan_rearrangement
from fsw.control.wheels import UNLOAD_PER_S, drive_wheels, hold_wheels, unload_wheels
from fsw.devices.vehicle import Vehicle
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Commands
from fsw.models.algebra import (
    Vec3,
)
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import CmgSteering

_PLANNED_SLACK = 0.1  # The rate loop removes what a planned move leaves.
_LONGEST_RECOVERY_S = 10.0
_STALL_S, _REPLAN_S = 10.0, 30.0  # A branch that gives out is left for a better one.


class Steering(Struct):
    as_published: bool
    rearranges: bool
    plans: bool
    cutoff: float
    null_gain_per_s: float
    placed_rad: float
    plan: CmgPlan
    furthest_rad: float = math.inf
    on_plan: bool = False  # A planned recovery has chosen the branch.
    stalled_s: float = 0.0
    planned_t_s: float = -math.inf


def build_steering(vehicle: Vehicle, settings: CmgSteering) -> Steering:
    angles = vehicle.encoders
    return Steering(
        as_published=settings.law == "paper",
        rearranges=settings.recovery == "rearrange",
        plans=settings.recovery == "planned",
        cutoff=settings.cutoff,
        null_gain_per_s=settings.null_gain_per_s,
        placed_rad=max(0.02, 3.0 * angles.noise_deg, angles.resolution_deg) * DEG,
        plan=build_cmg_plan(vehicle.actuator_counts()["cmgs"]),
    )


@kernel
def is_as_published(steering: Steering, actuators: Actuators) -> bool:
    return actuators.use_cmgs and steering.as_published and not steering.on_plan


@kernel
def deliver(
    steering: Steering,
    actuators: Actuators,
    torque_b_nm: Vec3,
    unloading: bool,
    by_speed: bool,
    t_s: float,
    commands: Commands,
) -> bool:
    """Give the torque to the cluster in charge. Returns whether it fell short.

    The idle cluster keeps its momentum, or if `unloading` hands it over slowly to be dumped too.
    """
    period_s = actuators.period_s
    if actuators.use_cmgs:
        if unloading:
            unload_wheels(actuators)
        hold_wheels(actuators, commands)
        if is_as_published(steering, actuators):
            steer_as_published(actuators, torque_b_nm, steering.cutoff, commands)
            return False
        short = steer_robustly(
            actuators, torque_b_nm, steering.null_gain_per_s, steering.on_plan, t_s, commands
        )
        steering.stalled_s = max(steering.stalled_s + (period_s if short else -period_s), 0.0)
        return short
    steering.stalled_s = 0.0
    if unloading and healthy_cmgs(actuators) >= 3:
        unload_b_nm = UNLOAD_PER_S * actuators.cmg_momentum_b_nms
        steer_robustly(actuators, unload_b_nm, 0.0, False, t_s, commands)
    return drive_wheels(actuators, torque_b_nm, by_speed, commands)


@kernel
def has_stalled(steering: Steering, t_s: float) -> bool:
    return (
        steering.on_plan
        and steering.stalled_s > _STALL_S
        and t_s - steering.planned_t_s > _REPLAN_S
    )


@kernel
def begin_recovery(
    steering: Steering,
    actuators: Actuators,
    belief: Belief,
    goal_rate_b_rad_s: Vec3,
    events: EventQueue,
) -> None:
    steering.furthest_rad = math.inf if steering.rearranges or steering.plans else 0.0
    steering.on_plan, steering.stalled_s, steering.planned_t_s = steering.plans, 0.0, belief.t_s
    if steering.plans:
        begin_plan(steering.plan, actuators, belief.rate_b_rad_s, goal_rate_b_rad_s)
    elif steering.rearranges:
        before, after = plan_rearrangement(actuators, healthy_cmgs(actuators))
        post(events, Event.CMG_REARRANGING, before, after, 0.0)


@kernel
def recover(
    steering: Steering, actuators: Actuators, belief: Belief, commands: Commands, events: EventQueue
) -> None:
    if not steering.plans:
        steering.furthest_rad = move_gimbals(actuators, actuators.period_s, commands)
    elif advance_plan(steering.plan, actuators, belief.rate_b_rad_s, belief.dt_s):
        furthest_rad = move_gimbals(actuators, actuators.period_s, commands)
        if math.isinf(steering.furthest_rad):
            post(events, Event.CMG_PLANNED, furthest_rad / DEG, steering.plan.measure, 0.0)
        steering.furthest_rad = furthest_rad * _PLANNED_SLACK


@kernel
def has_recovered(steering: Steering, actuators: Actuators, t_s: float) -> bool:
    half_turn_s = math.pi / max(actuators.max_gimbal_rate_rad_s, 1e-3)
    overdue = t_s - steering.planned_t_s > _LONGEST_RECOVERY_S + half_turn_s
    return steering.furthest_rad < steering.placed_rad or overdue
