"""Everything the flight software remembers from one tick to the next."""

import math

import numpy as np

from fsw.actuators import Actuators, build_actuators
from fsw.control.guidance import Guidance, build_guidance
from fsw.control.lqg import Regulator, build_regulator
from fsw.control.magnetic import BDot
from fsw.control.rate import RateLoop
from fsw.estimation.navigator import Navigator, build_navigator
from fsw.estimation.readings import Readings, build_readings
from fsw.events import EventQueue, build_event_queue
from fsw.interface.frames import Commands, Sensors, Telemetry
from fsw.interface.layout import layout_of
from fsw.models.algebra import Vec3, vector
from fsw.models.hardware.sensors import Magnetometer
from fsw.models.hardware.vehicle import Vehicle
from fsw.models.sky import Sky
from fsw.models.structs import Struct
from fsw.models.units import DEG
from fsw.sequencing.cmg_monitor import CmgMonitor, build_cmg_monitor
from fsw.sequencing.dual_spin import Turn, build_turn
from fsw.sequencing.modes import ModeManager, build_mode_manager
from fsw.settings import FlightSettings


class Steering(Struct):
    as_published: bool
    rearranges: bool
    cutoff: float
    null_gain_per_s: float
    placed_rad: float
    furthest_rad: float = math.inf


class Dumping(Struct):
    enabled: bool
    gain_per_s: float
    target_b_nms: Vec3


class Settling(Struct):
    rate_rad_s: float
    dwell_s: float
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
    cmg_monitor: CmgMonitor
    modes: ModeManager
    turn: Turn
    settling: Settling
    guidance: Guidance
    rate_loop: RateLoop
    steering: Steering
    dumping: Dumping
    b_dot: BDot
    regulator: Regulator
    t_s: float = math.nan
    dt_s: float = 0.0
    lag_ticks: int = 1


def build_flight(vehicle: Vehicle, settings: FlightSettings, rate_hz: float, sky: Sky) -> Flight:
    layout = layout_of(vehicle)
    actuators = build_actuators(vehicle)
    actuators.use_cmgs = settings.actuator == "cmgs" or (
        settings.actuator is None and actuators.wheel_axes_spanned < 3 and layout.cmgs > 0
    )
    least_inertia_kg_m2 = float(np.linalg.eigvalsh(vehicle.body.inertia_kg_m2)[0])
    return Flight(
        period_s=1.0 / rate_hz,
        field_timeout_s=2.5 * (vehicle.magnetometer or Magnetometer()).period_s(rate_hz),
        sensors=Sensors.of(layout),
        commands=Commands.of(layout),
        telemetry=Telemetry.of(layout),
        events=build_event_queue(),
        sky=sky,
        readings=build_readings(vehicle),
        actuators=actuators,
        navigator=build_navigator(vehicle, settings.estimator, rate_hz),
        cmg_monitor=build_cmg_monitor(vehicle),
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
            cutoff=settings.cmg.cutoff,
            null_gain_per_s=settings.cmg.null_gain_per_s,
            placed_rad=max(0.02, 3.0 * vehicle.encoders.noise_deg) * DEG,
        ),
        dumping=Dumping(
            enabled=settings.dump.enabled,
            gain_per_s=settings.dump.gain_per_s,
            target_b_nms=vector(settings.dump.target_b_nms),
        ),
        regulator=build_regulator(vehicle, settings.lqg, actuators, rate_hz),
        b_dot=BDot(
            gain_nms=settings.detumble.gain_per_s * least_inertia_kg_m2,
            filter_s=settings.detumble.filter_s,
            done_rad_s=settings.detumble.done_deg_s * DEG,
        ),
    )
