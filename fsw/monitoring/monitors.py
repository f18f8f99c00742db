"""The monitoring stage: runs the monitors, and reconfigures around what they isolate."""

import math
from collections.abc import Sequence

from fsw.actuators import Actuators, add_up_momentum, can_control, share_out
from fsw.belief import Belief
from fsw.devices.vehicle import Vehicle
from fsw.estimation.estimator import Estimator
from fsw.estimation.navigator import Navigator, distrust_rate
from fsw.events import Event, EventQueue, post
from fsw.interface.frames import Commands, Mode
from fsw.models.algebra import (
    ZERO,
    Vec3,
    norm,
)
from fsw.models.rotations import (
    unrotate,
)
from fsw.models.sky import Sky
from fsw.models.units import DEG, NT
from fsw.monitoring.balance import Balance, build_balance, keep_balance, restart_balance, watch_rods
from fsw.monitoring.cmgs import CmgMonitor, build_cmg_monitor, watch_cmgs
from fsw.monitoring.sensors import SensorWatch, build_sensor_watches, watch_sensor
from fsw.monitoring.voting import is_doubted, vote
from fsw.monitoring.wheels import WheelMonitor, build_wheel_monitor, watch_wheels
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sensing.source import Gives
from fsw.settings import Fdir

_MOST_LAG_TICKS = 3


class Monitors(Struct):
    enabled: bool
    astray_rad: float
    astray_limit_s: float
    cmgs: CmgMonitor
    wheels: WheelMonitor
    sensors: Sequence[SensorWatch]
    balance: Balance
    lag_ticks: int = 1  # The age of the newest command that the actuators are known to have had.
    astray_s: float = 0.0
    rate_b_rad_s: Vec3 = ZERO
    # News of this tick.
    cmg_failed: bool = False
    unexplained: bool = False


def build_monitors(vehicle: Vehicle, settings: Fdir, estimator: Estimator) -> Monitors:
    return Monitors(
        enabled=settings.enabled,
        astray_rad=settings.astray_deg * DEG,
        astray_limit_s=settings.astray_s,
        cmgs=build_cmg_monitor(vehicle),
        wheels=build_wheel_monitor(vehicle),
        sensors=build_sensor_watches(estimator.sources),
        balance=build_balance(vehicle, settings.disturbance_nm, estimator.rates),
    )


@kernel
def _forget_commands(monitors: Monitors) -> None:
    """A device cannot be blamed for commands that never reached it."""
    restart_balance(monitors.balance)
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
    failed = watch_wheels(monitors.wheels, actuators, last, change_b_rad_s, belief.dt_s, events)
    failed |= watch_rods(monitors.balance, actuators, events)
    monitors.cmg_failed = cmg_failed and actuators.use_cmgs
    if not (failed or cmg_failed):
        return
    share_out(actuators)
    add_up_momentum(actuators)
    restart_balance(monitors.balance)
    if not can_control(actuators):
        actuators.use_cmgs = not actuators.use_cmgs
        if can_control(actuators):
            post(events, Event.ON_CMGS if actuators.use_cmgs else Event.ON_WHEELS, 0.0, 0.0, 0.0)
            monitors.cmg_failed = False
        else:
            actuators.use_cmgs = not actuators.use_cmgs


@kernel
def _blame_pick_up(
    navigator: Navigator, actuators: Actuators, sky: Sky, events: EventQueue
) -> None:
    """A failed rod upsets the correction for its pick-up, which is no fault of the sensor."""
    for channel in navigator.channels:
        source = channel.source
        if not (source.gives == Gives.FIELD and source.feed.fresh and is_doubted(channel, sky.t_s)):
            continue
        error_b_t = source.value - unrotate(navigator.mekf.q_nb, sky.field_n_t)
        for i, rod in enumerate(actuators.rods):
            pickup_b_t = source.pickup @ rod.axis_b * rod.final_am2
            for lost, event in ((1.0, Event.ROD_DEAD_BY_FIELD), (2.0, Event.ROD_REVERSED_BY_FIELD)):
                if norm(error_b_t + pickup_b_t * lost) < 0.3 * norm(error_b_t):
                    post(events, event, i + 1.0, norm(error_b_t) / NT, 0.0)
                    rod.healthy = False
                    share_out(actuators)
                    for each in navigator.channels:
                        each.rejected_since_s = math.inf
                    return


@kernel
def _watch_sensors(
    monitors: Monitors, estimator: Estimator, actuators: Actuators, sky: Sky, events: EventQueue
) -> None:
    navigator, rates, belief = estimator.navigator, estimator.rates, estimator.belief
    if rates.fresh:
        keep_balance(monitors.balance, actuators, rates.reading_b_rad_s, belief.field_b_t, sky.t_s)
    for watch in monitors.sensors:
        watch_sensor(watch, belief, sky, events)
    if navigator.attitude_known:
        _blame_pick_up(navigator, actuators, sky, events)
    vote(navigator, rates, monitors.balance, sky.t_s, events)
    for each in rates.units:
        feed = each.source.feed
        if feed.isolated and each.joined:
            if rates.agreeing == 1 and not each.strikes:
                distrust_rate(navigator)
            each.joined, each.strikes = False, 0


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
    if monitors.enabled:
        _watch_actuators(monitors, actuators, last, estimator.belief, events)
        _watch_sensors(monitors, estimator, actuators, sky, events)


@kernel
def watch_pointing(
    monitors: Monitors, estimator: Estimator, mode: Mode, error_rad: float, events: EventQueue
) -> None:
    """What no monitor has explained shows as a lost estimate, or a goal that cannot be held."""
    pointing, dt_s = mode in (Mode.INERTIAL, Mode.NADIR, Mode.SUN), estimator.belief.dt_s
    astray = monitors.enabled and pointing and error_rad > monitors.astray_rad
    monitors.astray_s = max(monitors.astray_s + (dt_s if astray else -dt_s), 0.0)
    if monitors.astray_s > monitors.astray_limit_s:
        post(events, Event.ASTRAY, error_rad / DEG, monitors.astray_s, 0.0)
        monitors.unexplained, monitors.astray_s = True, 0.0
    elif monitors.enabled and estimator.navigator.overruled and (pointing or mode == Mode.SLEW):
        post(events, Event.DISPUTED, estimator.navigator.reset_s, 0.0, 0.0)
        monitors.unexplained = True


@kernel
def devices_out(monitors: Monitors, actuators: Actuators) -> int:
    """How many devices are isolated or silent."""
    count = 0
    for watch in monitors.sensors:
        count += watch.source.feed.isolated or watch.source.feed.silent
    for wheel in actuators.wheels:
        count += not wheel.healthy
    for cmg in actuators.cmgs:
        count += not cmg.healthy
    for rod in actuators.rods:
        count += not rod.healthy
    return count


def restore_devices(monitors: Monitors, actuators: Actuators) -> None:
    """Trust every sensor, wheel and rod again. A CMG's rotor has been stopped for good."""
    for feed in (watch.source.feed for watch in monitors.sensors):
        feed.isolated, feed.impossible, feed.repeats = False, 0, 0
    for wheel in actuators.wheels:
        wheel.healthy = True
    for rod in actuators.rods:
        rod.healthy = True
    share_out(actuators)
    _forget_commands(monitors)
