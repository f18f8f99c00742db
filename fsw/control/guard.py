"""What happens to every tick's commands, before and after the laws."""

import math

from fsw.actuators import Actuators
from fsw.interface.frames import Commands
from fsw.models.algebra import (
    clip,
    flag,
)
from fsw.runtime.compiled import kernel


@kernel
def clear_commands(commands: Commands, actuators: Actuators) -> None:
    """No command outlives its tick, and so none outlives its mode."""
    commands.damper_on = 0.0
    for i in range(len(actuators.wheels)):
        commands.wheel_holds_speed[i] = 0.0
        commands.wheel_torque_nm[i] = commands.wheel_speed_rad_s[i] = 0.0
    for i, cmg in enumerate(actuators.cmgs):
        commands.gimbal_rate_rad_s[i], commands.rotor_stop[i] = 0.0, flag(not cmg.healthy)
    for i in range(len(actuators.rods)):
        commands.dipole_am2[i] = 0.0


@kernel
def _bounded(command: float, limit: float) -> float:
    return 0.0 if math.isnan(command) else clip(command, limit)


@kernel
def guard_commands(commands: Commands, actuators: Actuators) -> None:
    """Whatever a law produced, nothing that is NaN or over a limit leaves."""
    for i, wheel in enumerate(actuators.wheels):
        commands.wheel_torque_nm[i] = _bounded(commands.wheel_torque_nm[i], wheel.max_torque_nm)
        commands.wheel_speed_rad_s[i] = _bounded(
            commands.wheel_speed_rad_s[i], wheel.max_speed_rad_s
        )
    for i in range(len(actuators.cmgs)):
        rate_rad_s = commands.gimbal_rate_rad_s[i]
        commands.gimbal_rate_rad_s[i] = _bounded(rate_rad_s, actuators.max_gimbal_rate_rad_s)
    for i, rod in enumerate(actuators.rods):
        commands.dipole_am2[i] = _bounded(commands.dipole_am2[i], rod.max_dipole_am2)
