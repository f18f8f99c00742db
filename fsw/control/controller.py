"""The control stage: the state of its laws, how they begin a mode, and what they report."""

import math

import numpy as np

from fsw.actuators import Actuators, Means
from fsw.belief import Belief
from fsw.conditions import When
from fsw.control.agile import Agile, Stage, begin_agile, build_agile
from fsw.control.cmg_steering import singularity_measure, torque_gram
from fsw.control.delivery import (
    Steering,
    begin_recovery,
    build_steering,
    has_recovered,
    has_stalled,
)
from fsw.control.demands import (
    say_slew_limit,
)
from fsw.control.detumbling import BDot, track_field
from fsw.control.dumping import Dumping, build_dumping, excess_momentum_b_nms
from fsw.control.guidance import Guidance, aim, aim_by_sight, build_guidance, has_arrived
from fsw.control.keep_out import KeepOut, build_keep_out
from fsw.control.lqg import Regulator, build_regulator
from fsw.control.probing import probe_am2
from fsw.control.rate import RateLoop
from fsw.control.shaping import Shaper, build_shaper, shapes
from fsw.control.thrusting import (
    Thrusting,
    build_thrusting,
)
from fsw.control.underactuated import (
    Underactuated,
    build_underactuated,
)
from fsw.devices.vehicle import Vehicle
from fsw.events import EventQueue
from fsw.gains import Gains
from fsw.interface.frames import Commands, Mode, Telemetry
from fsw.models.algebra import (
    ZERO,
    Vec3,
    clip,
    norm,
)
from fsw.models.sky import Sky
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sequencing.modes import ModeManager, fact, heeds
from fsw.settings import FlightSettings

_FULL_S = 60.0


class Demand(Struct):
    """From a user's own law."""

    has_torque: bool = False
    has_dipole: bool = False
    torque_b_nm: Vec3 = ZERO
    dipole_b_am2: Vec3 = ZERO


class Controller(Struct):
    guidance: Guidance
    keep_out: KeepOut
    rate_loop: RateLoop
    steering: Steering
    agile: Agile
    dumping: Dumping
    b_dot: BDot
    regulator: Regulator
    underactuated: Underactuated
    shaper: Shaper
    thrusting: Thrusting
    demand: Demand
    drives_speed: bool
    has_damper: bool
    probe_am2: float
    full_s: float = 0.0
    searched_s: float = 0.0
    on_cmgs: bool = False


def build_controller(
    vehicle: Vehicle,
    settings: FlightSettings,
    gains: Gains,
    actuators: Actuators,
    commands: Commands,
    rate_hz: float,
) -> Controller:
    least_inertia_kg_m2 = float(np.linalg.eigvalsh(vehicle.body.inertia_kg_m2)[0])
    latencies_s = [u.sensor.latency_s for u in vehicle.units() if "field_b_t" in u.kind.stimulus]
    probes = settings.fdir.enabled and settings.fdir.probe_rods
    return Controller(
        guidance=build_guidance(
            settings.pointing, vehicle.epoch, gains.pointing_per_s, actuators.means
        ),
        keep_out=build_keep_out(settings.pointing, vehicle),
        rate_loop=RateLoop(
            kp_per_s=gains.kp_per_s, ki_per_s2=gains.ki_per_s2, memory=gains.memory(rate_hz)
        ),
        steering=build_steering(vehicle, settings.cmg),
        agile=build_agile(len(actuators.cmgs), gains.agile_per_s),
        dumping=build_dumping(settings.dump, gains.dump_per_s, actuators),
        b_dot=BDot(
            gain_per_s=settings.detumble.gain_per_s,
            least_inertia_kg_m2=least_inertia_kg_m2,
            field_latency_s=max(latencies_s, default=0.0),
            filter_s=settings.detumble.filter_s,
        ),
        regulator=build_regulator(vehicle, settings.lqg, actuators, rate_hz),
        underactuated=build_underactuated(settings, actuators, vehicle.measures_rate()),
        shaper=build_shaper(vehicle.flexible_modes() if settings.pointing.shaped else [], rate_hz),
        thrusting=build_thrusting(vehicle, settings, gains, actuators, commands),
        demand=Demand(),
        has_damper=bool(vehicle.damper),
        drives_speed=gains.drives_speed,
        probe_am2=probe_am2(gains.stiffness_nm_rad) if probes else 0.0,
    )


@kernel
def take_bearings(controller: Controller, mode: Mode, belief: Belief, sky: Sky) -> None:
    if belief.field_fresh:
        track_field(controller.b_dot, belief.field_sample_b_t, belief.t_s)
    if mode == Mode.SAFE or (controller.guidance.goal == Mode.SUN and not belief.attitude_known):
        aim_by_sight(controller.guidance, belief.sun_b)
    elif controller.guidance.goal != Mode.STANDBY:
        aim(controller.guidance, belief.q_nb, sky)


@kernel
def control_facts(
    controller: Controller, modes: ModeManager, belief: Belief, actuators: Actuators
) -> int:
    """The conditions of the mode table that only the laws can judge."""
    guidance, steering = controller.guidance, controller.steering
    located = belief.attitude_known or (guidance.goal == Mode.SUN and norm(belief.sun_b) > 0.0)
    placed = heeds(modes, When.GIMBALS_PLACED) and has_recovered(steering, actuators, belief.t_s)
    arrived = heeds(modes, When.ARRIVED) and has_arrived(guidance, belief.rate_b_rad_s)
    return (
        fact(When.CMG_FAILED, has_stalled(steering, belief.t_s))
        | fact(When.WHEELS_FULL, controller.full_s > _FULL_S)
        | fact(When.GOAL_LOCATED, located)
        | fact(When.GOAL_LOST, not located)
        | fact(When.GIMBALS_PLACED, placed)
        | fact(When.ARRIVED, arrived)
        | fact(When.HAS_GOAL, guidance.goal != Mode.STANDBY)
        | fact(When.GOAL_INERTIAL, guidance.goal == Mode.INERTIAL)
        | fact(When.GOAL_NADIR, guidance.goal == Mode.NADIR)
        | fact(When.GOAL_SUN, guidance.goal == Mode.SUN)
        | fact(When.GOAL_TRACK, guidance.goal == Mode.TRACK)
    )


@kernel
def begin_mode(
    controller: Controller,
    mode: Mode,
    belief: Belief,
    actuators: Actuators,
    last: Commands,
    events: EventQueue,
) -> None:
    guidance = controller.guidance
    controller.agile.stage = Stage.IDLE
    guidance.branch_rate_rad_s = guidance.near_s = controller.full_s = 0.0
    for i, wheel in enumerate(actuators.wheels):
        # In a replay the last command is the recorded one, which may be rounded differently.
        apart = abs(last.wheel_speed_rad_s[i] - wheel.held_speed_rad_s) / wheel.max_speed_rad_s
        if not last.wheel_holds_speed[i] or apart > 1e-9:
            wheel.held_speed_rad_s = clip(wheel.speed_rad_s, wheel.max_speed_rad_s)
    if mode == Mode.SAFE:
        guidance.goal, guidance.slew_rate_b_rad_s = Mode.SUN, belief.rate_b_rad_s
        aim_by_sight(guidance, belief.sun_b)
    elif mode == Mode.SLEW:
        guidance.slew_rate_b_rad_s = belief.rate_b_rad_s - guidance.frame_rate_b_rad_s
        if not (controller.steering.as_published or shapes(controller.shaper)):
            begin_agile(controller.agile, actuators, guidance, belief.rate_b_rad_s)
        if controller.agile.stage == Stage.IDLE and actuators.means == Means.FULL:
            say_slew_limit(guidance, actuators, belief.rate_b_rad_s, events)
    elif mode in (Mode.RATE_DAMPING, Mode.STANDBY, Mode.DETUMBLE):
        controller.rate_loop.integral_rad = ZERO
    elif mode == Mode.CMG_RECOVERY:
        begin_recovery(controller.steering, actuators, belief, guidance.frame_rate_b_rad_s, events)


@kernel
def report_control(
    controller: Controller, mode: Mode, actuators: Actuators, out: Telemetry
) -> None:
    out.goal_mode, out.target_q = controller.guidance.goal.value, controller.guidance.target_q
    out.torque_b_nm = actuators.asked_b_nm
    out.excess_momentum_b_nms = excess_momentum_b_nms(controller.dumping, actuators)
    out.singularity_measure = (
        singularity_measure(torque_gram(actuators)) if len(actuators.cmgs) else 0.0
    )
    out.yaw_rad = out.roll_rad = math.nan
    if mode == Mode.LQG:
        out.yaw_rad, out.roll_rad = (
            controller.regulator.estimate[0],
            controller.regulator.estimate[1],
        )
