"""Magnetic torque rods, with a rise time, a duty cycle and a core that remembers."""

from collections.abc import Sequence

from fsw.devices.actuators import rod_current
from fsw.models.algebra import ZERO, Vec3, clip
from fsw.models.settings import nth
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct
from plant.settings import PlantSettings


class Rod(Struct):
    axis_b: Vec3
    max_dipole_am2: float
    gain: float = 1.0  # 0 when dead, and −1 when reversed.
    command_am2: float = 0.0
    start_am2: float = 0.0  # The coil's part of the dipole, as the tick begins.
    retained_am2: float = 0.0


class Rods(Struct):
    rods: Sequence[Rod]
    period_s: float
    on_s: float
    rise_s: float
    remanence: float


def build_rods(plant: PlantSettings) -> Rods:
    period_s = 1.0 / plant.rate_hz
    if (settings := plant.torquers) is None:
        return Rods(rods=[], period_s=period_s, on_s=period_s, rise_s=0.0, remanence=0.0)
    return Rods(
        rods=[
            Rod(axis_b=axis, max_dipole_am2=nth(settings.max_dipole_am2, index))
            for index, axis in enumerate(settings.axes())
        ],
        period_s=period_s,
        on_s=settings.duty * period_s,
        rise_s=settings.rise_s,
        remanence=settings.remanence,
    )


@kernel
def _coil(rods: Rods, rod: Rod, t_s: float) -> tuple[float, float]:
    return rod_current(rod.start_am2, rod.command_am2, rods.rise_s, rods.on_s, t_s)


@kernel
def _with_core_am2(rod: Rod, coil_am2: float) -> float:
    return coil_am2 + rod.retained_am2 * (1.0 - abs(coil_am2) / rod.max_dipole_am2)


@kernel
def drive_rods(rods: Rods, commands_am2: Floats) -> None:
    """The core is magnetised by a drive of over half its limit, and wiped by the opposite."""
    for i, rod in enumerate(rods.rods):
        rod.start_am2 = _coil(rods, rod, rods.period_s)[0]
        rod.command_am2 = rod.gain * clip(commands_am2[i], rod.max_dipole_am2)
        peak_am2, full_am2 = _coil(rods, rod, rods.on_s)[0], rod.max_dipole_am2
        rod.retained_am2 = max(rod.retained_am2, rods.remanence * (2.0 * peak_am2 - full_am2))
        rod.retained_am2 = min(rod.retained_am2, rods.remanence * (2.0 * peak_am2 + full_am2))


@kernel
def mean_dipole_am2(rods: Rods, rod: Rod, start: float, end: float) -> float:
    """Between two shares of the tick."""
    if rods.rise_s == 0.0 and rods.on_s == rods.period_s:
        return _with_core_am2(rod, rod.command_am2)
    start_s, end_s = start * rods.period_s, end * rods.period_s
    impulse = _coil(rods, rod, end_s)[1] - _coil(rods, rod, start_s)[1]
    return _with_core_am2(rod, impulse / (end_s - start_s))


@kernel
def mean_dipole_b_am2(rods: Rods, start: float, end: float) -> Vec3:
    dipole_b_am2 = ZERO
    for rod in rods.rods:
        dipole_b_am2 += rod.axis_b * mean_dipole_am2(rods, rod, start, end)
    return dipole_b_am2


@kernel
def final_dipole_b_am2(rods: Rods) -> Vec3:
    """As the tick ends, and the sensors are sampled."""
    dipole_b_am2 = ZERO
    for rod in rods.rods:
        dipole_b_am2 += rod.axis_b * _with_core_am2(rod, _coil(rods, rod, rods.period_s)[0])
    return dipole_b_am2
