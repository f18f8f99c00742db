"""Damps rates and dumps momentum with thrusters, where rods cannot."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.actuators import Actuators, can_control, least_capacity_nms
from fsw.belief import Belief
from fsw.devices.thrusters import Thrusters
from fsw.devices.vehicle import Vehicle
from fsw.events import Event, EventQueue, post
from fsw.gains import Gains
from fsw.interface.frames import Commands
from fsw.models.algebra import ZERO, Vec3, norm, unit, vector
from fsw.models.sky import Sky
from fsw.models.units import DEG, NT
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct
from fsw.settings import FlightSettings

_FASTEST_DAMPING_PER_S = 0.1
_QUIET_SHARE = 0.1  # Of the rate at which detumbling ends.
_TORQUE_SHARE, _QUICKEST_DUMP_S = 0.2, 100.0


class Valve(Struct):
    torque_b_nm: Vec3
    flow_kg_s: float
    # Its time open for a unit impulse about each axis, and against each.
    along_s_per_nms: Vec3
    against_s_per_nms: Vec3
    owed_s: float = 0.0  # Asked for, but still too short to fire.


class Thrusting(Struct):
    valves: Sequence[Valve]
    on_s: Floats  # A view of the commands.
    min_on_s: float = 0.0
    pulse_nms: float = 0.0  # The coarsest of the least impulses about each axis.
    left_kg: float = 0.0  # By the book: nothing measures it.
    weak_field_t: float = 0.0
    damping_per_s: float = 0.0
    quiet_rad_s: float = 0.0
    start_nms: float = 0.0
    stop_nms: float = 0.0
    dump_nm: float = 0.0
    dumping: bool = False
    torque_b_nm: Vec3 = ZERO  # The mean that it is giving, for the wheels to expect.


def _valves(thrusters: Thrusters) -> list[Valve]:
    times, torques_b_nm = thrusters.on_times_s_per_nms(), thrusters.torques_b_nm()
    return [
        Valve(
            torque_b_nm=torques_b_nm[index],
            flow_kg_s=thrusters.flow_kg_s(index),
            along_s_per_nms=vector(row[:3]),
            against_s_per_nms=vector(row[3:]),
        )
        for index, row in enumerate(times)
    ]


def build_thrusting(
    vehicle: Vehicle, settings: FlightSettings, gains: Gains, store: Actuators, commands: Commands
) -> Thrusting:
    if (thrusters := vehicle.thrusters) is None:
        return Thrusting(valves=[], on_s=np.zeros(0))
    own, longest_s_per_nms = settings.thrusters, thrusters.on_times_s_per_nms().max(axis=0)
    capacity_nms = least_capacity_nms(store)
    able_nm = min(
        [wheel.max_torque_nm for wheel in store.wheels]
        or [store.rotor_momentum_nms * store.max_gimbal_rate_rad_s]
    )
    pulse_nms = max((thrusters.min_on_s / each for each in longest_s_per_nms if each), default=0.0)
    senses_field = any("field_b_t" in each.kind.stimulus for each in vehicle.units())
    stop_nms = max(own.stop_share * capacity_nms, pulse_nms)
    return Thrusting(
        valves=_valves(thrusters),
        on_s=commands.view("thruster_on_s"),
        min_on_s=thrusters.min_on_s,
        pulse_nms=pulse_nms,
        left_kg=thrusters.propellant_kg,
        weak_field_t=own.weak_field_nt * NT if store.rods and senses_field else math.inf,
        damping_per_s=own.damping_per_s or min(_FASTEST_DAMPING_PER_S, 0.5 * gains.kp_per_s),
        quiet_rad_s=_QUIET_SHARE * settings.detumble.done_deg_s * DEG,
        start_nms=max(own.start_share * capacity_nms, stop_nms + pulse_nms),
        stop_nms=stop_nms,
        dump_nm=own.dump_nm or min(_TORQUE_SHARE * able_nm, capacity_nms / _QUICKEST_DUMP_S),
    )


@kernel
def recall_thrust(law: Thrusting, actuators: Actuators, sky: Sky, events: EventQueue) -> None:
    """Book the last tick's pulses, and choose between thrusters and rods for this one."""
    had_kg, actuators.thrust_b_nm = law.left_kg, ZERO
    for i, valve in enumerate(law.valves):
        if law.on_s[i] > 0.0:
            law.left_kg -= valve.flow_kg_s * law.on_s[i]
            actuators.thrust_b_nm += valve.torque_b_nm * (law.on_s[i] / actuators.period_s)
    if had_kg > 0.0 >= law.left_kg:
        post(events, Event.PROPELLANT_SPENT, 0.0, 0.0, 0.0)
    actuators.needs_thrusters = len(law.valves) > 0 and not norm(sky.field_n_t) > law.weak_field_t
    actuators.on_thrusters = actuators.needs_thrusters and law.left_kg > 0.0


@kernel
def _beyond(value: float, band: float) -> float:
    return value if abs(value) > band else 0.0


@kernel
def damping_torque_b_nm(law: Thrusting, actuators: Actuators, belief: Belief) -> Vec3:
    """An axis that a least pulse would only reverse is left alone."""
    rate_b_rad_s = belief.rate_b_rad_s
    # With nothing to hand over to, it would go on chasing noise until the tank was empty.
    quiet = norm(rate_b_rad_s) < law.quiet_rad_s and not can_control(actuators)
    if quiet or not (belief.rate_measured or belief.attitude_known):
        return ZERO
    (x, y, z), band_nms = actuators.inertia_kg_m2 @ rate_b_rad_s, law.pulse_nms
    momentum_b_nms = Vec3(_beyond(x, band_nms), _beyond(y, band_nms), _beyond(z, band_nms))
    return momentum_b_nms * -law.damping_per_s


@kernel
def dumping_torque_b_nm(law: Thrusting, excess_b_nms: Vec3, events: EventQueue) -> Vec3:
    """Dumps are few and long, so that the pointing is undisturbed in between."""
    excess_nms = norm(excess_b_nms)
    dumping = excess_nms > (law.stop_nms if law.dumping else law.start_nms)
    if dumping != law.dumping:
        event = Event.THRUSTER_DUMP_BEGUN if dumping else Event.THRUSTER_DUMP_ENDED
        post(events, event, excess_nms, law.left_kg, 0.0)
    law.dumping = dumping
    return unit(excess_b_nms) * -law.dump_nm if dumping else ZERO


@kernel
def _duty(valve: Valve, torque_b_nm: Vec3) -> float:
    along = Vec3(max(torque_b_nm.x, 0.0), max(torque_b_nm.y, 0.0), max(torque_b_nm.z, 0.0))
    return valve.along_s_per_nms @ along + valve.against_s_per_nms @ (along - torque_b_nm)


@kernel
def fire(law: Thrusting, torque_b_nm: Vec3, period_s: float) -> None:
    """Give this torque in the mean, scaled down whole if a valve would be open all the time."""
    firing, most = 0.0 < norm(torque_b_nm) < math.inf, 1.0
    for valve in law.valves:
        most = max(most, _duty(valve, torque_b_nm))
    law.torque_b_nm = torque_b_nm / most if firing else ZERO
    for i, valve in enumerate(law.valves):
        valve.owed_s = valve.owed_s + _duty(valve, law.torque_b_nm) * period_s if firing else 0.0
        law.on_s[i] = min(valve.owed_s, period_s) if valve.owed_s >= law.min_on_s else 0.0
        valve.owed_s -= law.on_s[i]
