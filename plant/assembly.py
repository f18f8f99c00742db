"""Builds a spacecraft, in its initial state, from its settings."""

from datetime import datetime

import numpy as np

from fsw.interface.frames import Commands, Sensors
from fsw.interface.layout import layout_of
from fsw.models.algebra import IDENTITY, NULL, ZERO, Vec3, inverse, matrix, store, vector
from fsw.models.inertial import q_to_teme
from fsw.models.orbit import nadir_frame, orbit_state_n
from fsw.models.rotations import from_roll_pitch_yaw, rotate
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.runtime.structs import Floats
from plant.burn import build_motor
from plant.cycle import Spacecraft
from plant.dynamics import BODY_STATES, MOMENTUM_SLOT, Dynamics, gather_momentum, store_attitude
from plant.environment import build_surroundings
from plant.integrator import RungeKutta
from plant.noise import NoiseBank
from plant.parts.catalogue import build_parts
from plant.parts.part import Hub
from plant.sensors.catalogue import build_sensor
from plant.sensors.model import Fitting, build_scene
from plant.settings import Initial, PlantSettings
from plant.torquers.damper import build_damper
from plant.torquers.rods import build_rods
from plant.truth import Truth


def assemble(settings: PlantSettings, sky: Sky, bank: NoiseBank) -> Spacecraft:
    layout, parts, states = layout_of(settings), build_parts(settings), BODY_STATES
    for part in parts:
        part.slot, states = states, states + part.state_count()
    dynamics = Dynamics(
        period_s=1.0 / settings.rate_hz,
        hub=Hub(
            motor=build_motor(settings.burn, settings.body, settings.pendulum, settings.rate_hz),
            outside=build_surroundings(sky, settings.environment, settings.surface),
        ),
        parts=parts,
        loose_kg_m2=sum((part.loose_inertia() for part in parts), NULL),
        damper=build_damper(settings.damper),
        rods=build_rods(settings),
    )
    solver = RungeKutta(
        max_step_s=settings.integrator.max_step_s,
        max_step_rad=settings.integrator.max_step_rad,
        state=np.zeros(states),
        trial=np.zeros(states),
        change=np.zeros(states),
        total=np.zeros(states),
    )
    _set_initial_state(settings.initial, settings.epoch, dynamics, solver.state)
    sensors, truth = Sensors.of(layout), Truth.of(layout)
    commands = Commands.of(layout)
    for part in parts:
        part.connect(commands, truth)
    fittings = (Fitting(unit, settings, layout, bank, sensors, truth) for unit in layout.units)
    return Spacecraft(
        rate_hz=settings.rate_hz,
        spin_axis_b=vector(settings.body.spin_axis_b),
        dynamics=dynamics,
        solver=solver,
        torque_noise=bank.stream("random torque", 3),
        scene=build_scene(truth, layout, settings.rate_hz),
        models=[build_sensor(fitting) for fitting in fittings],
        commands=commands,
        sensors=sensors,
        truth=truth,
    )


def _set_initial_state(
    initial: Initial, epoch: datetime, dynamics: Dynamics, state: Floats
) -> None:
    q_nb = from_roll_pitch_yaw(initial.attitude_deg)
    if initial.frame == "nadir":
        q_nb = nadir_frame(*orbit_state_n(dynamics.hub.outside.sky.ephemeris, 0.0))[0] * q_nb
    elif initial.frame == "j2000":
        q_nb = q_to_teme("j2000", epoch) * q_nb
    store_attitude(state, q_nb)

    rate_b_rad_s = vector(initial.rate_b_deg_s) * DEG
    if initial.cancel_momentum:
        at_rest_nms = _start_turning(dynamics, state, ZERO)
        locked = matrix(_start_turning(dynamics, state, axis) - at_rest_nms for axis in IDENTITY)
        rate_b_rad_s -= inverse(locked) @ at_rest_nms
    store(state, MOMENTUM_SLOT, rotate(q_nb, _start_turning(dynamics, state, rate_b_rad_s)))


def _start_turning(dynamics: Dynamics, state: Floats, rate_b_rad_s: Vec3) -> Vec3:
    """Start every part on a body with this rate, and return the total momentum."""
    for part in dynamics.parts:
        part.start(state, rate_b_rad_s)
    gather_momentum(dynamics, state)
    return dynamics.hub.inertia_kg_m2 @ rate_b_rad_s + dynamics.hub.carried_b_nms
