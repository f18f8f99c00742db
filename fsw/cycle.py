"""The flight software's tick: sense, estimate, monitor, choose the mode, control, report.

Only this file holds the whole state. Each stage is handed what it needs.
"""

import math
from enum import IntEnum

from fsw.actuators import Actuators, build_actuators, read_actuators, recall_dipoles
from fsw.conditions import When
from fsw.control.commanding import control
from fsw.control.controller import (
    Controller,
    begin_mode,
    build_controller,
    control_facts,
    report_control,
    take_bearings,
)
from fsw.control.thrusting import recall_thrust
from fsw.devices.vehicle import Vehicle
from fsw.estimation.estimator import (
    Estimator,
    build_estimator,
    estimate,
    report_estimate,
    report_learnt,
    take_substitute,
)
from fsw.events import EventQueue, build_event_queue
from fsw.gains import derive_gains, friction_sigma_nm
from fsw.interface.frames import Commands, Mode, Sensors, Telemetry
from fsw.interface.layout import Layout
from fsw.models.algebra import (
    norm,
)
from fsw.models.sky import Sky, observe
from fsw.monitoring.monitors import (
    Monitors,
    build_monitors,
    devices_out,
    watch_devices,
    watch_pointing,
)
from fsw.onboard_orbit import Knot, OnboardOrbit, extend_orbit, take_knot
from fsw.orders import Inbox, Refusal, redirect, refusal, retune
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sensing.catalogue import build_sources
from fsw.sensing.source import take_readings
from fsw.sequencing.modes import fact
from fsw.sequencing.sequencer import (
    Sequencer,
    build_sequencer,
    change_mode,
    follow_turn,
    watch_rate,
)
from fsw.settings import FlightSettings

_TRANSITIONS_PER_TICK = 4


class Part(IntEnum):
    """What one call does. A user's law runs, in Python, between the two halves of a tick."""

    WHOLE = 0
    DECIDE = 1
    ACT = 2
    LOOK = 3  # Only at the sky, for a user's estimator.
    OBEY = 4  # The order in the inbox.
    TAKE_KNOT = 5


class Reporting(Struct):
    learnt: bool = True  # A host that does not send it on this tick can save the work.


class Flight(Struct):
    sensors: Sensors
    commands: Commands
    telemetry: Telemetry
    events: EventQueue
    inbox: Inbox
    orbit: OnboardOrbit
    sky: Sky
    actuators: Actuators
    estimator: Estimator
    monitors: Monitors
    sequencer: Sequencer
    controller: Controller
    part: Part = Part.WHOLE
    reporting: Reporting


def build_flight(
    vehicle: Vehicle,
    layout: Layout,
    settings: FlightSettings,
    rate_hz: float,
    sky: Sky,
    inbox: Inbox,
) -> Flight:
    sensors, telemetry = Sensors.of(layout), Telemetry.of(layout)
    commands = Commands.of(layout)
    telemetry.values[:] = math.nan
    gains = derive_gains(vehicle, settings, rate_hz)
    actuators = build_actuators(vehicle, rate_hz, friction_sigma_nm(vehicle, settings))
    actuators.use_cmgs = settings.actuator == "cmgs" or (
        settings.actuator is None and actuators.wheel_axes_spanned < 3 and bool(vehicle.cmg)
    )
    sources = build_sources(vehicle, rate_hz, sensors, telemetry)
    estimator = build_estimator(vehicle, settings, sources, actuators, telemetry)
    return Flight(
        sensors=sensors,
        commands=commands,
        telemetry=telemetry,
        events=build_event_queue(),
        inbox=inbox,
        reporting=Reporting(),
        orbit=OnboardOrbit(ephemeris=sky.ephemeris, received=Knot()),
        sky=sky,
        actuators=actuators,
        estimator=estimator,
        monitors=build_monitors(vehicle, settings.fdir, estimator, actuators.means),
        sequencer=build_sequencer(vehicle, settings, gains),
        controller=build_controller(vehicle, settings, gains, actuators, commands, rate_hz),
    )


@kernel
def step(flight: Flight) -> int:
    """The only way in. A tick returns how many events wait, and the other parts a `Refusal`."""
    if flight.part == Part.OBEY:
        return _obey(flight).value
    if flight.part == Part.TAKE_KNOT:
        return (Refusal.NONE if take_knot(flight.orbit) else Refusal.MALFORMED).value
    return _tick(flight)


@kernel
def _obey(flight: Flight) -> Refusal:
    order, controller = flight.inbox.order, flight.controller
    reason = refusal(flight.inbox, flight.actuators, controller.guidance.goal)
    if reason == Refusal.NONE:
        retune(order, controller, flight.estimator, flight.monitors, flight.actuators)
        redirect(order, flight.sequencer.modes, controller)
    return reason


@kernel
def _tick(flight: Flight) -> int:
    estimator, monitors = flight.estimator, flight.monitors
    sequencer, controller = flight.sequencer, flight.controller
    sky, actuators, belief, modes = flight.sky, flight.actuators, estimator.belief, sequencer.modes
    commands, telemetry, events = flight.commands, flight.telemetry, flight.events

    if flight.part != Part.ACT:
        extend_orbit(flight.orbit, flight.sensors.t_s, events)
        observe(sky, flight.sensors.t_s)
        if flight.part == Part.LOOK:
            return 0
        recall_dipoles(actuators, commands)
        recall_thrust(controller.thrusting, actuators, sky, events)
        read_actuators(actuators, flight.sensors)
        take_readings(estimator.sources, belief, sky, actuators.final_dipole_b_am2, sky.t_s, events)
        estimate(estimator, actuators, commands, sky, events)
        watch_devices(monitors, estimator, actuators, commands, sky, events)
        take_substitute(estimator)

        take_bearings(controller, modes.mode, belief, sky)
        error_rad = norm(controller.guidance.error_b_rad)
        astray_rad = 0.0 if controller.keep_out.yielding else error_rad
        watch_pointing(monitors, estimator, modes.mode, astray_rad, events)
        news = fact(When.CMG_FAILED, monitors.cmg_failed) | fact(
            When.UNEXPLAINED, monitors.unexplained
        )

        watch_rate(sequencer, belief)
        for _ in range(_TRANSITIONS_PER_TICK):
            facts = news | control_facts(controller, modes, belief, actuators)
            if not change_mode(sequencer, belief, actuators, facts, error_rad, events):
                break
            begin_mode(controller, modes.mode, belief, actuators, commands, events)
            news = 0 if modes.mode == Mode.CMG_RECOVERY else news
        follow_turn(sequencer, belief, actuators, events)

    if flight.part != Part.DECIDE:
        control(controller, modes, sequencer.turn, belief, actuators, sky, commands, events)
        report_estimate(estimator, telemetry)
        if flight.reporting.learnt:
            report_learnt(estimator)
        report_control(controller, modes.mode, actuators, telemetry)
        telemetry.mode, telemetry.devices_out = modes.mode.value, devices_out(monitors, actuators)
    return events.posted
