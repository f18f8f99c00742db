"""Builds a spacecraft, in its initial state, from its settings."""

import numpy as np

from fsw.interface.frames import Commands, Sensors
from fsw.interface.layout import layout_of
from fsw.models.algebra import ZERO, inverse, matrix, store, vector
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
from plant.cycle import Spacecraft
from plant.dynamics import BODY_STATES, MOMENTUM_SLOT, Dynamics, momentum_terms, store_attitude
from plant.environment import build_surroundings
from plant.integrator import RungeKutta
from plant.noise import NoiseBank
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
    states = cmg_slot + CMG_STATES * layout.cmgs
    dynamics = Dynamics(
        inertia_kg_m2=matrix(settings.body.inertia_kg_m2),
        wheel_inertia_kg_m2=matrix(settings.rotor_inertia()),
        wheels=build_wheels(settings.wheels, BODY_STATES),
        cmgs=build_cmgs(settings.cmg, cmg_slot),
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
    speeds_rpm = settings.wheels.speed_rpm if settings.wheels else []
    wheels = [(wheel, nth(speeds_rpm, i) * RPM) for i, wheel in enumerate(dynamics.wheels)]
    for wheel, speed_rad_s in wheels:
        start_wheel(wheel, state, ZERO, speed_rad_s)
    inertia, relative_nms = momentum_terms(dynamics, state)
    locked = inertia + dynamics.wheel_inertia_kg_m2

    rate_b_rad_s = vector(initial.rate_b_deg_s) * DEG
    if initial.cancel_momentum:
        rate_b_rad_s -= inverse(locked) @ relative_nms
    for wheel, speed_rad_s in wheels:
        start_wheel(wheel, state, rate_b_rad_s, speed_rad_s)
    store(state, MOMENTUM_SLOT, rotate(q_nb, locked @ rate_b_rad_s + relative_nms))
