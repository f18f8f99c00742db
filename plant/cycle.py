"""The plant's tick: hold the commands for one period, then sample the sensors."""

import math
from collections.abc import Sequence
from enum import IntEnum

from fsw.interface.frames import Commands, Sensors
from fsw.models.algebra import Z_AXIS, ZERO, Vec3, angle_between, clip, load, norm
from fsw.models.compiled import kernel
from fsw.models.rotations import unrotate
from fsw.models.structs import Struct
from fsw.models.units import DEG
from plant.actuators.cmg import cmg_relative_rates, free_rotor
from plant.actuators.rod import Rod, drive_rod
from plant.actuators.wheel import wheel_speed_rad_s
from plant.burn import ignite
from plant.dynamics import MOMENTUM_SLOT, Dynamics, attitude, derivative, kinetic_energy_j
from plant.environment import move_surroundings
from plant.integrator import RungeKutta, integrate
from plant.noise import Noise, draw_vector
from plant.pendulum import bob_direction_b
from plant.sensors.gyro import GyroModel, read_gyro
from plant.sensors.magnetometer import MagnetometerModel, read_magnetometer
from plant.sensors.shafts import ShaftSensors, read_shafts
from plant.sensors.star_tracker import StarTrackerModel, read_star_tracker
from plant.sensors.sun_sensor import SunSensorModel, read_sun_sensor
from plant.truth import Truth

MAX_RATE_RAD_S = 200.0


class Outcome(IntEnum):
    SOUND = 0
    TOO_STIFF = 1
    DIVERGED = 2


class Spacecraft(Struct):
    rate_hz: float
    spin_axis_b: Vec3
    dynamics: Dynamics
    solver: RungeKutta
    rods: Sequence[Rod]
    torque_noise: Noise
    magnetometer: MagnetometerModel
    gyro: GyroModel
    sun_sensor: SunSensorModel
    star_tracker: StarTrackerModel
    shafts: ShaftSensors
    commands: Commands
    sensors: Sensors
    truth: Truth
    tick: int = -1


@kernel
def _take_commands(craft: Spacecraft) -> None:
    commands, dynamics = craft.commands, craft.dynamics
    dynamics.damper.on = commands.damper_on != 0.0
    for i, wheel in enumerate(dynamics.wheels):
        wheel.holds_speed = commands.wheel_holds_speed[i] != 0.0
        wheel.torque_command_nm = commands.wheel_torque_nm[i]
        wheel.speed_command_rad_s = commands.wheel_speed_rad_s[i]
    for i, cmg in enumerate(dynamics.cmgs):
        cmg.rate_command_rad_s = clip(commands.gimbal_rate_rad_s[i], cmg.max_rate_rad_s)
        if commands.rotor_stop[i]:
            free_rotor(cmg, craft.solver.state, dynamics.rate_b_rad_s)
    dynamics.rod_dipole_b_am2 = ZERO
    for i, rod in enumerate(craft.rods):
        dynamics.rod_dipole_b_am2 += drive_rod(rod, commands.dipole_am2[i])


@kernel
def _record_truth(craft: Spacecraft) -> None:
    truth, dynamics, state = craft.truth, craft.dynamics, craft.solver.state
    sky, rate = dynamics.outside.sky, dynamics.rate_b_rad_s
    truth.q_nb, truth.rate_b_rad_s = attitude(state), rate
    truth.momentum_b_nms = unrotate(truth.q_nb, load(state, MOMENTUM_SLOT))
    truth.nutation_deg = angle_between(truth.momentum_b_nms, craft.spin_axis_b) / DEG
    truth.energy_j = kinetic_energy_j(dynamics, state)
    truth.external_torque_b_nm = dynamics.external_torque_b_nm
    truth.position_n_m, truth.velocity_n_m_s = sky.position_n_m, sky.velocity_n_m_s
    truth.field_b_t = unrotate(truth.q_nb, sky.field_n_t)
    truth.sun_b, truth.sunlit = unrotate(truth.q_nb, sky.sun_n), sky.sunlit
    truth.wheel_momentum_b_nms = truth.cmg_momentum_b_nms = ZERO
    for i, wheel in enumerate(dynamics.wheels):
        truth.wheel_speed_rad_s[i] = speed = wheel_speed_rad_s(wheel, state, rate)
        truth.wheel_momentum_b_nms += wheel.axis_b * (wheel.inertia_kg_m2 * speed)
    for i, cmg in enumerate(dynamics.cmgs):
        gimbal_rad_s, speed = cmg_relative_rates(cmg, state, rate)
        truth.gimbal_rad[i] = state[cmg.slot]
        truth.gimbal_rate_rad_s[i], truth.rotor_speed_rad_s[i] = gimbal_rad_s, speed
        truth.cmg_momentum_b_nms += cmg.spin_axis_b * (cmg.rotor_inertia_kg_m2 * speed)
    for bob in dynamics.bobs:
        truth.pendulum_b = bob_direction_b(bob, state)
        truth.pendulum_cone_deg = angle_between(truth.pendulum_b, -Z_AXIS) / DEG
    for i, rod in enumerate(craft.rods):
        truth.dipole_am2[i] = rod.dipole_am2


@kernel
def _read_sensors(craft: Spacecraft) -> None:
    tick, truth, frame = craft.tick, craft.truth, craft.sensors
    read_magnetometer(craft.magnetometer, tick, truth, craft.dynamics.rod_dipole_b_am2, frame)
    read_gyro(craft.gyro, tick, truth, frame)
    read_sun_sensor(craft.sun_sensor, tick, truth, frame)
    read_star_tracker(craft.star_tracker, tick, truth, frame)
    read_shafts(craft.shafts, tick, truth, frame)


@kernel
def advance(craft: Spacecraft) -> int:
    """Move to the next tick. The first call only samples the initial state."""
    dynamics, solver, outside = craft.dynamics, craft.solver, craft.dynamics.outside
    craft.tick += 1
    craft.sensors.t_s = dynamics.t_s = craft.tick / craft.rate_hz
    move_surroundings(outside, dynamics.t_s)
    ignite(dynamics.motor, dynamics.t_s, dynamics.period_s)
    if craft.tick > 0:
        _take_commands(craft)
        draws = draw_vector(craft.torque_noise, craft.tick, 0)
        outside.drawn_torque_b_nm = outside.random_torque_nm * draws
        if not integrate(solver, dynamics):
            return Outcome.TOO_STIFF.value
    derivative(dynamics, solver.state, 0.0, solver.change)
    _record_truth(craft)
    _read_sensors(craft)
    sound = norm(dynamics.rate_b_rad_s) <= MAX_RATE_RAD_S and math.isfinite(craft.truth.energy_j)
    return Outcome.SOUND.value if sound else Outcome.DIVERGED.value
