"""Exercises idle rods in turn, so that a failed one is found before it is needed."""

from fsw.actuators import Actuators
from fsw.interface.frames import Commands
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel

_CYCLE_S, _PULSE_S = 600.0, 20.0
_MOST_SHARE, _LEAST_SHARE = 0.4, 0.05
_SUSPECT_GAIN = 0.6  # Such a rod is pulsed until it is cleared or isolated.
_STRONGEST_FIELD_T = 5e-5
_TOLERATED_RAD = 0.05 * DEG  # Even if the rod is dead, and the wheels push against nothing.


def probe_am2(stiffness_nm_rad: float) -> float:
    """The largest dipole that the pointing can bear."""
    return stiffness_nm_rad * _TOLERATED_RAD / _STRONGEST_FIELD_T


@kernel
def probe_rods(actuators: Actuators, most_am2: float, t_s: float, commands: Commands) -> None:
    """Each cycle ends with a pulse either way on each rod, which leaves no momentum."""
    pulse = int((_CYCLE_S - t_s % _CYCLE_S) / _PULSE_S)
    for index, rod in enumerate(actuators.rods):
        asked_am2 = commands.dipole_am2[index]
        size_am2 = min(most_am2, _MOST_SHARE * rod.max_dipole_am2)
        due = rod.healthy and (index == pulse // 2 or rod.gain < _SUSPECT_GAIN)
        idle = abs(asked_am2) < rod.max_dipole_am2 - size_am2
        if due and idle and size_am2 > _LEAST_SHARE * rod.max_dipole_am2:
            commands.dipole_am2[index] = asked_am2 + (size_am2 if pulse % 2 else -size_am2)
