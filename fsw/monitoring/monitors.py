"""The monitoring stage: runs the monitors, and reconfigures around what they isolate."""

import math
from collections.abc import Sequence

from fsw.actuators import Actuators, Means, add_up_momentum, can_control, is_sane, share_out
from fsw.belief import Belief
from fsw.devices.vehicle import Vehicle
from fsw.estimation.estimator import Estimator
from fsw.estimation.navigator import distrust_rate
from fsw.estimation.rates import PROBATION
from fsw.estimation.torques import Torques, forget_rod
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Commands, Mode
from fsw.models.algebra import (
    ZERO,
    Vec3,
)
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.monitoring.cmgs import CmgMonitor, build_cmg_monitor, watch_cmgs
from fsw.monitoring.jolts import Jolts, recent_step_rad_s, restart_jolts, watch_jolts
from fsw.monitoring.pardons import review
from fsw.monitoring.retries import Retry, is_due
from fsw.monitoring.rods import RodWatch, watch_rods
from fsw.monitoring.sensors import SensorWatch, build_sensor_watches, watch_sensor
from fsw.monitoring.voting import vote
from fsw.monitoring.wheels import WheelMonitor, build_wheel_monitor, watch_wheels
from fsw.repeats import beyond_chance
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sequencing.modes import POINTING
from fsw.settings import Fdir

_MOST_LAG_TICKS = 3
_LEAST_MISLEADING_RAD_S = 0.2 * DEG
_SECOND_CHANCE_S = 600.0  # One fresh start may mend the estimate. Two this close have not.


class Monitors(Struct):
    enabled: bool
    astray_rad: float
    astray_limit_s: float
    cmgs: CmgMonitor
    wheels: WheelMonitor
    sensors: Sequence[SensorWatch]
    rods: Sequence[RodWatch]
    jolts: Jolts
    lag_ticks: int = 1  # The age of the newest command that the actuators are known to have had.
    astray_s: float = 0.0
    overruled_t_s: float = -math.inf
    rate_b_rad_s: Vec3 = ZERO
    # News of this tick.
    cmg_failed: bool = False
    unexplained: bool = False


def build_monitors(
    vehicle: Vehicle, settings: Fdir, estimator: Estimator, means: Means
) -> Monitors:
    return Monitors(
        enabled=settings.enabled,
        # Rods lose a goal and find it again, and `safe` has no better law to offer.
        astray_rad=settings.astray_deg * DEG if means == Means.FULL else math.inf,
        astray_limit_s=settings.astray_s,
        cmgs=build_cmg_monitor(vehicle),
        wheels=build_wheel_monitor(vehicle),
        sensors=build_sensor_watches(estimator.sources),
        rods=[RodWatch(retry=Retry()) for _ in range(vehicle.actuator_counts()["rods"])],
        jolts=Jolts(),
    )


@kernel
def _forget_commands(monitors: Monitors) -> None:
    """A device cannot be blamed for commands that never reached it."""
    restart_jolts(monitors.jolts)
    for rod in monitors.rods:
        rod.weak_s = 0.0
    for gimbal in monitors.cmgs.watches:
        gimbal.expected_rad, gimbal.expected_rad_s = math.nan, 0.0
    for wheel in monitors.wheels.watches:
        wheel.expected_rad_s = math.nan


@kernel
def _watch_actuators(
    monitors: Monitors, actuators: Actuators, last: Commands, belief: Belief, events: EventQueue
) -> None:
    change_b_rad_s = belief.rate_b_rad_s - monitors.rate_b_rad_s
    monitors.rate_b_rad_s = belief.rate_b_rad_s
    cmg_failed = watch_cmgs(monitors.cmgs, actuators, last, belief.dt_s, events)
    failed = watch_wheels(
        monitors.wheels, actuators, last, change_b_rad_s, belief.t_s, belief.dt_s, events
    )
    failed |= watch_rods(monitors.rods, actuators, belief.dt_s, events)
    monitors.cmg_failed = cmg_failed and actuators.use_cmgs
    if not (failed or cmg_failed):
        return
    share_out(actuators)
    add_up_momentum(actuators)
    restart_jolts(monitors.jolts)
    if not can_control(actuators):
        actuators.use_cmgs = not actuators.use_cmgs
        if can_control(actuators):
            post(events, Event.ON_CMGS if actuators.use_cmgs else Event.ON_WHEELS, 0.0, 0.0, 0.0)
            monitors.cmg_failed = False
        else:
            actuators.use_cmgs = not actuators.use_cmgs


@kernel
def _restore_wheel(actuators: Actuators, torques: Torques, index: int) -> None:
    wheel = actuators.wheels[index]
    if (wheel.blind or not wheel.healthy) and is_sane(wheel.shaft.reading):
        wheel.held_speed_rad_s = wheel.shaft.reading
    wheel.healthy, wheel.blind, torques.anchored = True, False, False
    share_out(actuators)
    add_up_momentum(actuators)


@kernel
def _restore_rod(actuators: Actuators, torques: Torques, index: int) -> None:
    actuators.rods[index].healthy, actuators.rods[index].gain = True, 1.0
    forget_rod(torques, index)
    share_out(actuators)


@kernel
def _retry_actuators(
    monitors: Monitors, actuators: Actuators, torques: Torques, t_s: float, events: EventQueue
) -> None:
    for i, wheel in enumerate(actuators.wheels):
        shaft = wheel.shaft
        due = is_due(monitors.wheels.watches[i].retry, wheel.blind or not wheel.healthy, t_s)
        if (
            due
            and is_sane(shaft.reading)
            and not beyond_chance(shaft.repeats, shaft.repeats.count, 1, 1)
        ):
            post(events, Event.WHEEL_RETRIED, i + 1.0, 0.0, 0.0)
            _restore_wheel(actuators, torques, i)
    for i, rod in enumerate(actuators.rods):
        if is_due(monitors.rods[i].retry, not rod.healthy, t_s):
            post(events, Event.ROD_RETRIED, i + 1.0, 0.0, 0.0)
            _restore_rod(actuators, torques, i)


@kernel
def _watch_sensors(
    monitors: Monitors, estimator: Estimator, actuators: Actuators, sky: Sky, events: EventQueue
) -> None:
    navigator, rates, belief = estimator.navigator, estimator.rates, estimator.belief
    watch_jolts(monitors.jolts, rates, actuators, belief)
    for watch in monitors.sensors:
        watch_sensor(watch, belief, sky, events)
        review(watch, navigator, rates, sky.t_s, events)
    vote(navigator, rates, monitors.jolts, sky.t_s, events)
    for each in rates.units:
        feed = each.source.feed
        if feed.isolated and each.joined:
            if rates.agreeing == 1 and not each.strikes:
                error_rad_s = max(
                    _LEAST_MISLEADING_RAD_S,
                    feed.scatter,
                    recent_step_rad_s(monitors.jolts, sky.t_s),
                )
                distrust_rate(navigator, error_rad_s)
                restart_jolts(monitors.jolts)
            each.joined, each.strikes, each.probation = False, 0, PROBATION


@kernel
def watch_devices(
    monitors: Monitors,
    estimator: Estimator,
    actuators: Actuators,
    last: Commands,
    sky: Sky,
    events: EventQueue,
) -> None:
    monitors.cmg_failed = monitors.unexplained = False
    if monitors.lag_ticks > _MOST_LAG_TICKS or not monitors.enabled:
        _forget_commands(monitors)
    if monitors.lag_ticks > _MOST_LAG_TICKS:
        estimator.torques.anchored = False
    if monitors.enabled:
        _retry_actuators(monitors, actuators, estimator.torques, sky.t_s, events)
        _watch_actuators(monitors, actuators, last, estimator.belief, events)
        _watch_sensors(monitors, estimator, actuators, sky, events)


@kernel
def watch_pointing(
    monitors: Monitors, estimator: Estimator, mode: Mode, error_rad: float, events: EventQueue
) -> None:
    """What no monitor has explained shows as a lost estimate, or a goal that cannot be held."""
    pointing, dt_s = mode in POINTING, estimator.belief.dt_s
    astray = monitors.enabled and pointing and error_rad > monitors.astray_rad
    monitors.astray_s = max(monitors.astray_s + (dt_s if astray else -dt_s), 0.0)
    if monitors.astray_s > monitors.astray_limit_s:
        post(events, Event.ASTRAY, error_rad / DEG, monitors.astray_s, 0.0)
        monitors.unexplained, monitors.astray_s = True, 0.0
    elif monitors.enabled and estimator.navigator.overruled and (pointing or mode == Mode.SLEW):
        if estimator.belief.t_s - monitors.overruled_t_s < _SECOND_CHANCE_S:
            post(events, Event.DISPUTED, 0.0, 0.0, 0.0)
            monitors.unexplained = True
        monitors.overruled_t_s = estimator.belief.t_s


@kernel
def devices_out(monitors: Monitors, actuators: Actuators) -> int:
    """How many devices are isolated or silent."""
    count = 0
    for watch in monitors.sensors:
        count += watch.source.feed.isolated or watch.source.feed.silent
    for wheel in actuators.wheels:
        count += wheel.blind or not wheel.healthy
    for cmg in actuators.cmgs:
        count += not cmg.healthy
    for rod in actuators.rods:
        count += not rod.healthy
    return count


@kernel
def restore_devices(monitors: Monitors, actuators: Actuators, torques: Torques) -> None:
    """Trust every sensor, wheel and rod again. A CMG's rotor has been stopped for good."""
    for watch in monitors.sensors:
        feed = watch.source.feed
        feed.isolated, feed.impossible, feed.repeats.count = False, 0, 0
        for axis in range(len(feed.stuck_for)):
            feed.stuck_for[axis] = 0.0
    for index in range(len(actuators.wheels)):
        _restore_wheel(actuators, torques, index)
    for index in range(len(actuators.rods)):
        _restore_rod(actuators, torques, index)
    _forget_commands(monitors)
