"""Stability margins of the sampled pointing loop, broken at the torque command.

The loop is linear about a goal at rest. The gains come from what the software was told, and
everything else from the plant.
"""

import math
from itertools import permutations
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsw.devices.vehicle import Vehicle
from fsw.gains import Gains, derive_gains
from fsw.settings import FlightSettings
from hil.formats.scenario.resonance import Resonance, near_resonances, resonances, resonant_factor
from plant.settings import PlantSettings

Array = NDArray[np.float64]
Drive = Literal["wheels by torque", "wheels by speed", "CMGs"]

POOR_PHASE_DEG, POOR_GAIN_DB = 25.0, 4.0
_POINTS, _BELOW_SLOWEST = 1500, 1e-3


class Gain(NamedTuple):
    key: str
    value: float
    unit: str
    given: bool


class Loop(NamedTuple):
    """One axis."""

    axis: str
    drive: Drive
    gains: Gains
    period_s: float
    strength: float  # The acceleration that results, over that asked for.
    lag_s: float  # Of the speed servo or the gimbals.
    command_delay_s: float
    rate_age_s: float
    known_age_s: float  # The estimator carries the attitude forward by this.
    resonances: tuple[Resonance, ...] = ()


class Margins(NamedTuple):
    """An unstable loop has no gain or delay margin, and one that never crosses over no phase."""

    stable: bool
    gain_up_db: float
    gain_down_db: float
    phase_deg: float
    crossover_rad_s: float
    delay_s: float

    def cushion(self) -> float:
        """Below 1 the margins are poor."""
        if not self.stable:
            return -math.inf
        gain_db = min(self.gain_up_db, self.gain_down_db)
        return min(self.phase_deg / POOR_PHASE_DEG, gain_db / POOR_GAIN_DB)


def gains_by_key(gains: Gains, settings: FlightSettings) -> list[Gain]:
    rate, pointing = settings.rate, settings.pointing
    return [
        Gain("fsw.rate.kp_per_s", gains.kp_per_s, "1/s", rate.kp_per_s is not None),
        Gain("fsw.rate.ki_per_s2", gains.ki_per_s2, "1/s²", rate.ki_per_s2 is not None),
        Gain(
            "fsw.pointing.gain_per_s", gains.pointing_per_s, "1/s", pointing.gain_per_s is not None
        ),
    ]


def pointing_loops(plant: PlantSettings, believed: Vehicle, settings: FlightSettings) -> list[Loop]:
    """Three for each cluster that can turn the body about every axis."""
    gains = derive_gains(believed, settings, plant.rate_hz)
    true_age_s, known_age_s = (_rate_age_s(v, settings, plant.rate_hz) for v in (plant, believed))
    inertia, told = np.array(plant.body.inertia_kg_m2), np.array(believed.body.inertia_kg_m2)
    loops: list[Loop] = []

    def add(drive: Drive, moved: Array, share: float, lag_s: float, delay_s: float) -> None:
        for index, ratio in enumerate(_inertia_ratios(told, moved)):
            timing = (lag_s, delay_s, true_age_s, known_age_s)
            axis, modes = "xyz"[index], resonances(plant, index)
            loops.append(Loop(axis, drive, gains, 1 / plant.rate_hz, share * ratio, *timing, modes))

    wheels, cmg = plant.wheels, plant.cmg
    if wheels and believed.wheels and np.linalg.matrix_rank(np.array(wheels.axes()), 1e-3) == 3:
        if gains.drives_speed:
            share = np.mean(np.divide(wheels.inertia_kg_m2, believed.wheels.inertia_kg_m2))
            # The plant starts a speed command on the nearest tick.
            delay_s = math.ceil(wheels.command_delay_s * plant.rate_hz - 0.5) / plant.rate_hz
            add("wheels by speed", inertia, float(share), wheels.servo_lag_s, delay_s)
        else:
            share = np.mean(np.divide(wheels.torque_scale, believed.wheels.torque_scale))
            unlocked = inertia - plant.rotor_inertia()
            add("wheels by torque", unlocked, float(share), 0.0, wheels.command_delay_s)
    if cmg and believed.cmg and len(cmg.axes()) >= 3:
        rotors = cmg.rotor_inertia_kg_m2 / believed.cmg.rotor_inertia_kg_m2
        add("CMGs", inertia, rotors, cmg.gimbal_lag_s, 0.0)
    return loops


def _rate_age_s(vehicle: Vehicle, settings: FlightSettings, rate_hz: float) -> float:
    command_s = vehicle.wheels.command_delay_s if vehicle.wheels else 0.0
    return max(derive_gains(vehicle, settings, rate_hz).delay_s - command_s, 0.0)


def _inertia_ratios(believed: Array, true: Array) -> list[float]:
    """About the three axes on which the loops decouple, each put with its nearest body axis."""
    whiten = np.linalg.inv(np.linalg.cholesky(true))
    ratios, turned = np.linalg.eigh(whiten @ believed @ whiten.T)
    axes = np.abs(whiten.T @ turned)
    order = max(permutations(range(3)), key=lambda order: axes[range(3), order].prod())
    return [float(ratios[place]) for place in order]


def frequencies_rad_s(loop: Loop) -> Array:
    """From well below every corner to the Nyquist frequency."""
    gains, nyquist_rad_s = loop.gains, math.pi / loop.period_s
    corners = (gains.pointing_per_s, gains.ki_per_s2 / gains.kp_per_s or math.inf)
    slowest_rad_s = min(*corners, gains.kp_per_s * loop.strength, nyquist_rad_s)
    # A hair beyond, so that a phase of −180° just there counts as a crossing.
    rad_s = np.geomspace(_BELOW_SLOWEST * slowest_rad_s, nyquist_rad_s * (1 + 1e-9), _POINTS)
    near_rad_s = near_resonances(loop.resonances, loop.period_s)
    return np.union1d(rad_s, near_rad_s[(near_rad_s > rad_s[0]) & (near_rad_s < nyquist_rad_s)])


def response(loop: Loop, rad_s: Array) -> tuple[Array, Array]:
    """The open loop's gain in dB, and its unwrapped phase in degrees, at rising frequencies."""
    gains, period_s = loop.gains, loop.period_s
    turn_rad = rad_s * period_s
    step = np.expm1(1j * turn_rad)  # z − 1
    summed = period_s / step
    settled = -math.expm1(-period_s / loop.lag_s) if loop.lag_s else 1.0
    lagged = settled / (step + settled)
    memory = gains.memory(1.0 / period_s)
    filtered = (1.0 - memory) * (step + 1) / (step + 1 - memory)
    by_speed = loop.drive == "wheels by speed"
    body = summed * (step + 1) * lagged if by_speed else summed - loop.lag_s * lagged
    factors = [
        gains.kp_per_s * filtered + gains.ki_per_s2 * summed,
        1.0 + gains.pointing_per_s * (summed + 0.5 * period_s + loop.known_age_s),
        loop.strength * body,
        resonant_factor(loop.resonances, loop.period_s, step),
    ]
    phase_rad = np.zeros_like(rad_s)
    for delay_s in (loop.command_delay_s, loop.rate_age_s):
        ticks, share = divmod(delay_s / period_s, 1.0)
        factors.append(1.0 - share + share / (step + 1))
        phase_rad -= ticks * turn_rad
    gain_db = 20.0 * np.log10(np.abs(factors).clip(min=1e-300)).sum(axis=0)
    return gain_db, np.degrees(phase_rad + np.unwrap(np.angle(factors)).sum(axis=0))


def margins_of(loop: Loop) -> Margins:
    """By Nyquist's criterion, which costs the same for any length of delay."""
    rad_s = frequencies_rad_s(loop)
    gain_db, phase_deg = response(loop, rad_s)
    turns = (phase_deg + 180.0) / 360.0
    laps = np.floor(turns)

    at = np.flatnonzero(np.diff(laps))
    shares = (np.maximum(laps[at], laps[at + 1]) - turns[at]) / np.diff(turns)[at]
    reversed_db = gain_db[at] + shares * np.diff(gain_db)[at]
    # The detour round the integrators starts at a phase of zero, with infinite gain.
    encirclements = laps[0] + np.diff(laps)[at][reversed_db > 0.0].sum()

    at = np.flatnonzero(np.diff(gain_db > 0.0))
    if not at.size:
        return Margins(False, *[math.nan] * 5)
    shares = -gain_db[at] / np.diff(gain_db)[at]
    crossovers_rad_s = rad_s[at] * (rad_s[at + 1] / rad_s[at]) ** shares
    spare_deg = 360.0 * (turns[at] + shares * np.diff(turns)[at])
    least = float(spare_deg.min()), float(crossovers_rad_s[spare_deg.argmin()])
    if encirclements or gain_db[-1] > 0.0:
        return Margins(False, math.nan, math.nan, *least, math.nan)
    # A resonance crosses over again, on any lap, and may be nearer to −180° by lead than by lag.
    spare_deg %= 360.0
    nearest_deg = np.minimum(spare_deg, 360.0 - spare_deg)
    least = float(nearest_deg.min()), float(crossovers_rad_s[nearest_deg.argmin()])
    return Margins(
        True,
        float(-reversed_db[reversed_db <= 0.0].max(initial=-math.inf)),
        float(reversed_db[reversed_db > 0.0].min(initial=math.inf)),
        *least,
        float((np.radians(spare_deg) / crossovers_rad_s).min()),
    )


def gain_warnings(plant: PlantSettings, believed: Vehicle, settings: FlightSettings) -> list[str]:
    """A sentence, if the scenario sets a gain or has panels, and the margins are then poor."""
    gains = gains_by_key(derive_gains(believed, settings, plant.rate_hz), settings)
    if not (any_given := any(gain.given for gain in gains)) and not plant.panels:
        return []
    judged = [(margins_of(loop), loop) for loop in pointing_loops(plant, believed, settings)]
    if not (poor := [pair for pair in judged if pair[0].cushion() < 1.0]):
        return []
    margins, loop = min(poor, key=lambda pair: pair[0].cushion())
    state = "is unstable"
    if margins.stable:
        gain_db = min(margins.gain_up_db, margins.gain_down_db)
        state = f"has margins of only {margins.phase_deg:.0f}° and {gain_db:.1f} dB"
    if not any_given:
        return [
            f"With these panels, the pointing loop {state} about {loop.axis} on the {loop.drive}: "
            "lower fsw.rate.kp_per_s, and `gyrostat analyze` shows the margins."
        ]
    unset = {
        "rate": settings.rate.model_copy(update={"kp_per_s": None, "ki_per_s2": None}),
        "pointing": settings.pointing.model_copy(update={"gain_per_s": None}),
    }
    usual = derive_gains(believed, settings.model_copy(update=unset), plant.rate_hz)
    given = " and ".join(f"{gain.key} = {gain.value:g}" for gain in gains if gain.given)
    derived = " and ".join(f"{g.value:.3g}" for g in gains_by_key(usual, settings) if g.given)
    return [
        f"With {given}, the pointing loop {state} about {loop.axis} on the {loop.drive}: left "
        f"alone the software would use {derived}, and `gyrostat analyze` shows the margins."
    ]
