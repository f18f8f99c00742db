"""The plant's tick: hold the commands for one period, then sample the sensors."""

import math
from collections.abc import Sequence
from enum import IntEnum

from fsw.interface.frames import Commands, Sensors
from fsw.models.algebra import ZERO, Vec3, angle_between, load, norm
from fsw.models.rotations import unrotate
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct
from plant.burn import ignite
from plant.dynamics import MOMENTUM_SLOT, Dynamics, attitude, derivative
from plant.environment import move_surroundings
from plant.integrator import RungeKutta, integrate
from plant.noise import Noise, draw_vector
from plant.sensors.model import Scene, SensorModel, read_sensors
from plant.torquers.rods import drive_rods, final_dipole_b_am2, mean_dipole_am2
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
    torque_noise: Noise
    scene: Scene
    models: Sequence[SensorModel]
    commands: Commands
    sensors: Sensors
    truth: Truth
    tick: int = -1


@kernel
def _take_commands(dynamics: Dynamics, commands: Commands, tick: int, state: Floats) -> None:
    dynamics.damper.on = commands.damper_on != 0.0
    drive_rods(dynamics.rods, commands.dipole_am2)
    dynamics.hub.force_b_n = ZERO
    for part in dynamics.parts:
        part.obey(commands, tick, dynamics.hub, state)


@kernel
def _record_truth(truth: Truth, dynamics: Dynamics, state: Floats, spin_axis_b: Vec3) -> None:
    hub = dynamics.hub
    sky, rate = hub.outside.sky, hub.rate_b_rad_s
    truth.q_nb, truth.rate_b_rad_s = attitude(state), rate
    truth.momentum_b_nms = unrotate(truth.q_nb, load(state, MOMENTUM_SLOT))
    truth.nutation_deg = angle_between(truth.momentum_b_nms, spin_axis_b) / DEG
    truth.energy_j = 0.5 * (rate @ ((hub.motor.inertia_kg_m2 - dynamics.loose_kg_m2) @ rate))
    truth.external_torque_b_nm = hub.torque_b_nm
    truth.position_n_m, truth.velocity_n_m_s = sky.position_n_m, sky.velocity_n_m_s
    truth.field_b_t = unrotate(truth.q_nb, sky.field_n_t)
    truth.sun_b, truth.sunlit = unrotate(truth.q_nb, sky.sun_n), sky.sunlit
    truth.wheel_momentum_b_nms = truth.cmg_momentum_b_nms = ZERO
    for part in dynamics.parts:
        part.record(hub, state, truth)
    for i, rod in enumerate(dynamics.rods.rods):
        truth.dipole_am2[i] = mean_dipole_am2(dynamics.rods, rod, 0.0, 1.0)


@kernel
def advance(craft: Spacecraft) -> int:
    """Move to the next tick. The first call only samples the initial state."""
    dynamics, solver, hub = craft.dynamics, craft.solver, craft.dynamics.hub
    craft.tick += 1
    craft.sensors.t_s = dynamics.t_s = craft.tick / craft.rate_hz
    move_surroundings(hub.outside, dynamics.t_s)
    ignite(hub.motor, dynamics.t_s, dynamics.period_s)
    if craft.tick > 0:
        _take_commands(dynamics, craft.commands, craft.tick, solver.state)
        draws = draw_vector(craft.torque_noise, craft.tick, 0)
        hub.outside.drawn_torque_b_nm = hub.outside.random_torque_nm * draws
        if not integrate(solver, dynamics):
            return Outcome.TOO_STIFF.value
    derivative(dynamics, solver.state, 0.0, solver.change)
    _record_truth(craft.truth, dynamics, solver.state, craft.spin_axis_b)
    read_sensors(craft.models, craft.scene, craft.tick, final_dipole_b_am2(dynamics.rods))
    sound = norm(hub.rate_b_rad_s) <= MAX_RATE_RAD_S and math.isfinite(craft.truth.energy_j)
    return Outcome.SOUND.value if sound else Outcome.DIVERGED.value
