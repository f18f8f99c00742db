"""Builds a spacecraft, in its initial state, from its settings."""

import numpy as np

from fsw.interface.frames import Commands, Sensors
from fsw.interface.layout import layout_of
from fsw.models.algebra import IDENTITY, ZERO, Vec3, inverse, matrix, store, vector
from fsw.models.orbit import nadir_frame, orbit_state_n
from fsw.models.rotations import from_roll_pitch_yaw, rotate
from fsw.models.settings import nth
from fsw.models.sky import Sky
from fsw.models.structs import Floats
from fsw.models.units import DEG, RPM
from plant.actuators.cmg import CMG_STATES, build_cmgs, start_cmg
from plant.actuators.damper import build_damper
from plant.actuators.rod import build_rods
from plant.actuators.wheel import build_wheels, start_wheel
from plant.burn import build_motor
from plant.cycle import Spacecraft
from plant.dynamics import BODY_STATES, MOMENTUM_SLOT, Dynamics, momentum_terms, store_attitude
from plant.environment import build_surroundings
from plant.integrator import RungeKutta
from plant.noise import NoiseBank
from plant.pendulum import PENDULUM_STATES, build_bobs, start_bob
from plant.sensors.gyro import build_gyro
from plant.sensors.magnetometer import build_magnetometer
from plant.sensors.shafts import build_shaft_sensors
from plant.sensors.star_tracker import build_star_tracker
from plant.sensors.sun_sensor import build_sun_sensor
from plant.settings import PlantSettings
from plant.truth import Truth


def assemble(settings: PlantSettings, sky: Sky, bank: NoiseBank) -> Spacecraft:
    layout = layout_of(settings)
    cmg_slot = BODY_STATES + layout.wheels
    bob_slot = cmg_slot + CMG_STATES * layout.cmgs
    states = bob_slot + (PENDULUM_STATES if settings.pendulum else 0)
    dynamics = Dynamics(
        period_s=1.0 / settings.rate_hz,
        motor=build_motor(settings.burn, settings.body, settings.pendulum, settings.rate_hz),
        wheel_inertia_kg_m2=matrix(settings.rotor_inertia()),
        wheels=build_wheels(settings.wheels, BODY_STATES),
        cmgs=build_cmgs(settings.cmg, cmg_slot),
        bobs=build_bobs(settings.pendulum, bob_slot),
        damper=build_damper(settings.damper),
        outside=build_surroundings(sky, settings.environment, settings.surface),
    )
    solver = RungeKutta(
        max_step_s=settings.integrator.max_step_s,
        max_step_rad=settings.integrator.max_step_rad,
        state=np.zeros(states),
        trial=np.zeros(states),
        change=np.zeros(states),
        total=np.zeros(states),
    )
    _set_initial_state(settings, dynamics, solver.state)
    return Spacecraft(
        rate_hz=settings.rate_hz,
        spin_axis_b=vector(settings.body.spin_axis_b),
        dynamics=dynamics,
        solver=solver,
        rods=build_rods(settings.torquers),
        torque_noise=bank.stream("random torque", 3),
        magnetometer=build_magnetometer(settings, bank),
        gyro=build_gyro(settings, bank),
        sun_sensor=build_sun_sensor(settings, bank),
        star_tracker=build_star_tracker(settings, bank),
        shafts=build_shaft_sensors(settings, bank),
        commands=Commands.of(layout),
        sensors=Sensors.of(layout),
        truth=Truth.of(layout),
    )


def _set_initial_state(settings: PlantSettings, dynamics: Dynamics, state: Floats) -> None:
    initial = settings.initial
    q_nb = from_roll_pitch_yaw(initial.attitude_deg)
    if initial.frame == "nadir":
        q_nb = nadir_frame(*orbit_state_n(dynamics.outside.sky.ephemeris, 0.0))[0] * q_nb
    store_attitude(state, q_nb)

    if cmg := settings.cmg:
        for index, module in enumerate(dynamics.cmgs):
            start_cmg(module, state, nth(cmg.gimbal_deg, index) * DEG, cmg.rotor_speed_rad_s)

    rate_b_rad_s = vector(initial.rate_b_deg_s) * DEG
    if initial.cancel_momentum:
        at_rest_nms = _start_turning(settings, dynamics, state, ZERO)
        locked = matrix(
            _start_turning(settings, dynamics, state, axis) - at_rest_nms for axis in IDENTITY
        )
        rate_b_rad_s -= inverse(locked) @ at_rest_nms
    momentum_b_nms = _start_turning(settings, dynamics, state, rate_b_rad_s)
    store(state, MOMENTUM_SLOT, rotate(q_nb, momentum_b_nms))


def _start_turning(
    settings: PlantSettings, dynamics: Dynamics, state: Floats, rate_b_rad_s: Vec3
) -> Vec3:
    """Set the states that depend on the body's rate, and return the total momentum."""
    if settings.wheels:
        for index, wheel in enumerate(dynamics.wheels):
            start_wheel(wheel, state, rate_b_rad_s, nth(settings.wheels.speed_rpm, index) * RPM)
    if settings.pendulum:
        start_bob(dynamics.bobs[0], settings.pendulum, state, rate_b_rad_s)
    inertia, carried_nms = momentum_terms(dynamics, state)
    return inertia @ rate_b_rad_s + carried_nms
