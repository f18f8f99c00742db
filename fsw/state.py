"""Everything the flight software remembers from one tick to the next."""

import math
from enum import IntEnum

import numpy as np

from fsw.actuators import Actuators, build_actuators
from fsw.control.cmg_planning import CmgPlan, build_cmg_plan
from fsw.control.guidance import Guidance, build_guidance
from fsw.control.lqg import Regulator, build_regulator
from fsw.control.magnetic import BDot
from fsw.control.predictive_dumping import DumpPlan, build_dump_plan
from fsw.control.rate import RateLoop
from fsw.estimation.navigator import Navigator, build_navigator
from fsw.estimation.readings import Readings, build_readings
from fsw.events import EventQueue, build_event_queue
from fsw.interface.frames import Commands, Sensors, Telemetry
from fsw.interface.layout import layout_of
from fsw.models.algebra import ZERO, Vec3, vector
from fsw.models.hardware.sensors import Magnetometer
from fsw.models.hardware.vehicle import Vehicle
from fsw.models.sky import Sky
from fsw.models.structs import Struct
from fsw.models.units import DEG
from fsw.monitoring.balance import Balance, build_balance
from fsw.monitoring.cmgs import CmgMonitor, build_cmg_monitor
from fsw.monitoring.sensors import SensorMonitor, build_sensor_monitor
from fsw.monitoring.wheels import WheelMonitor, build_wheel_monitor
from fsw.sequencing.dual_spin import Turn, build_turn
from fsw.sequencing.modes import ModeManager, build_mode_manager
from fsw.settings import FlightSettings


class Steering(Struct):
    as_published: bool
    rearranges: bool
    plans: bool
    cutoff: float
    null_gain_per_s: float
    placed_rad: float
    furthest_rad: float = math.inf
    on_plan: bool = False  # A planned recovery has chosen the branch.
    stalled_s: float = 0.0
    planned_t_s: float = -math.inf


class Dumping(Struct):
    enabled: bool
    predicts: bool
    gain_per_s: float
    target_b_nms: Vec3


class Health(Struct):
    enabled: bool
    astray_rad: float
    astray_limit_s: float
    astray_s: float = 0.0
    rate_b_rad_s: Vec3 = ZERO
    # News of this tick, for the mode manager.
    cmg_failed: bool = False
    unexplained: bool = False


class Demand(Struct):
    """From a user's own law."""

    has_torque: bool = False
    has_dipole: bool = False
    torque_b_nm: Vec3 = ZERO
    dipole_b_am2: Vec3 = ZERO


class Part(IntEnum):
    """How much of a tick one call does. A user's law runs, in Python, between the two halves."""

    WHOLE = 0
    DECIDE = 1
    ACT = 2


class Settling(Struct):
    rate_rad_s: float
    dwell_s: float
    mean_b_rad_s: Vec3 = ZERO  # Smoothed, or a noisy gyro would never look calm.
    calm_since_s: float = math.inf


class Flight(Struct):
    period_s: float
    field_timeout_s: float
    sensors: Sensors
    commands: Commands
    telemetry: Telemetry
    events: EventQueue
    sky: Sky
    readings: Readings
    actuators: Actuators
    navigator: Navigator
    health: Health
    cmg_monitor: CmgMonitor
    wheel_monitor: WheelMonitor
    sensor_monitor: SensorMonitor
    balance: Balance
    modes: ModeManager
    turn: Turn
    settling: Settling
    guidance: Guidance
    rate_loop: RateLoop
    steering: Steering
    cmg_plan: CmgPlan
    dumping: Dumping
    dump_plan: DumpPlan
    b_dot: BDot
    regulator: Regulator
    demand: Demand
    part: Part = Part.WHOLE
    t_s: float = math.nan
    dt_s: float = 0.0
    field_b_t: Vec3 = ZERO  # Measured, or failing that modelled; zero if neither can be had.
    sun_b: Vec3 = ZERO  # Last measured, and carried on the rate; zero if never seen.
    lag_ticks: int = 1


def build_flight(vehicle: Vehicle, settings: FlightSettings, rate_hz: float, sky: Sky) -> Flight:
    layout = layout_of(vehicle)
    actuators = build_actuators(vehicle)
    actuators.use_cmgs = settings.actuator == "cmgs" or (
        settings.actuator is None and actuators.wheel_axes_spanned < 3 and layout.cmgs > 0
    )
    least_inertia_kg_m2 = float(np.linalg.eigvalsh(vehicle.body.inertia_kg_m2)[0])
    readings, fdir = build_readings(vehicle), settings.fdir
    capacities_nms = [wheel.inertia_kg_m2 * wheel.max_speed_rad_s for wheel in actuators.wheels]
    within_nms = settings.dump.within_nms or 0.02 * min(
        capacities_nms or [actuators.rotor_momentum_nms]
    )
    return Flight(
        period_s=1.0 / rate_hz,
        field_timeout_s=2.5 * (vehicle.magnetometer or Magnetometer()).period_s(rate_hz),
        sensors=Sensors.of(layout),
        commands=Commands.of(layout),
        telemetry=Telemetry.of(layout),
        events=build_event_queue(),
        sky=sky,
        readings=readings,
        actuators=actuators,
        navigator=build_navigator(vehicle, settings.estimator, rate_hz),
        health=Health(
            enabled=fdir.enabled, astray_rad=fdir.astray_deg * DEG, astray_limit_s=fdir.astray_s
        ),
        cmg_monitor=build_cmg_monitor(vehicle),
        wheel_monitor=build_wheel_monitor(vehicle),
        sensor_monitor=build_sensor_monitor(vehicle, readings, rate_hz),
        balance=build_balance(vehicle, fdir.disturbance_nm, rate_hz),
        cmg_plan=build_cmg_plan(layout.cmgs),
        dump_plan=build_dump_plan(within_nms, layout.rods),
        modes=build_mode_manager(),
        turn=build_turn(vehicle, settings.dst),
        settling=Settling(
            rate_rad_s=settings.rate.settled_deg_s * DEG, dwell_s=settings.rate.settled_s
        ),
        guidance=build_guidance(settings.pointing),
        rate_loop=RateLoop(kp_per_s=settings.rate.kp_per_s, ki_per_s2=settings.rate.ki_per_s2),
        steering=Steering(
            as_published=settings.cmg.law == "paper",
            rearranges=settings.cmg.recovery == "rearrange",
            plans=settings.cmg.recovery == "planned",
            cutoff=settings.cmg.cutoff,
            null_gain_per_s=settings.cmg.null_gain_per_s,
            placed_rad=max(0.02, 3.0 * vehicle.encoders.noise_deg) * DEG,
        ),
        dumping=Dumping(
            enabled=settings.dump.enabled,
            predicts=settings.dump.law == "predictive",
            gain_per_s=settings.dump.gain_per_s,
            target_b_nms=vector(settings.dump.target_b_nms),
        ),
        regulator=build_regulator(vehicle, settings.lqg, actuators, rate_hz),
        demand=Demand(),
        b_dot=BDot(
            gain_nms=settings.detumble.gain_per_s * least_inertia_kg_m2,
            filter_s=settings.detumble.filter_s,
            done_rad_s=settings.detumble.done_deg_s * DEG,
        ),
    )
