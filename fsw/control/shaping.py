"""Shapes a slew's rate, so that what it starts in the panels it also cancels.

The guidance steers an imagined rigid body. The real one follows a weighted mean of that body's past
rates, and the turn that it still owes is taken off the error, so the delay is outside the loop.
"""

import math

import numpy as np

from fsw.actuators import Actuators
from fsw.belief import Belief
from fsw.control.cmg_planning import CmgPlan
from fsw.control.demands import pointing_demand
from fsw.control.guidance import Guidance
from fsw.devices.panels import Ringing
from fsw.models.algebra import ZERO, Vec3, load, store
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct

_DOUBTS = np.linspace(0.85, 1.0 / 0.85, 9)  # The true frequency over the one that it was told.
_LEFT_SHARE, _MOST_HALVINGS = 0.03, 6


class Shaper(Struct):
    weights: Floats
    delays: Floats  # In ticks.
    history: Floats  # A ring of the guidance's rates. It is empty if nothing is shaped.
    newest: int = 0
    t_s: float = -math.inf
    rate_b_rad_s: Vec3 = ZERO
    owed_b_rad: Vec3 = ZERO


def ringing_left(weights: Floats, turns_rad: Floats) -> float:
    """The largest share of a swing that is left, among modes that turn so far in a tick."""
    delays = np.flatnonzero(weights)
    return float(np.abs(np.exp(-1j * np.outer(turns_rad, delays)) @ weights[delays]).max())


def shaping_weights(modes: list[Ringing], rate_hz: float) -> Floats:
    """One for each tick of delay. Each halving puts off half of the command by half a swing."""
    weights, halvings = np.ones(1), 0
    # Even a mode that no turn should stir is shaped for: real panels are never quite alike.
    for mode in sorted(modes, key=lambda mode: -mode.residue):
        turn_rad = mode.frequency_rad_s / rate_hz
        if turn_rad > math.pi:
            continue
        ticks, share = divmod(math.pi / turn_rad, 1.0)
        while halvings < _MOST_HALVINGS and ringing_left(weights, turn_rad * _DOUBTS) > _LEFT_SHARE:
            halved = np.zeros(len(weights) + int(ticks) + 1)
            for delay, part in ((0, 1.0), (int(ticks), 1.0 - share), (int(ticks) + 1, share)):
                halved[delay : delay + len(weights)] += 0.5 * part * weights
            weights, halvings = halved, halvings + 1
    return weights


def build_shaper(modes: list[Ringing], rate_hz: float) -> Shaper:
    weights = shaping_weights(modes, rate_hz)
    delays, kept = np.flatnonzero(weights), len(weights) if len(weights) > 1 else 0
    return Shaper(weights=weights[delays], delays=delays.astype(float), history=np.zeros(3 * kept))


@kernel
def _begin(shaper: Shaper, rate_b_rad_s: Vec3, period_s: float) -> None:
    """As if the body had always turned at this rate."""
    shaper.rate_b_rad_s, shaper.owed_b_rad = rate_b_rad_s, ZERO
    for place in range(len(shaper.history) // 3):
        store(shaper.history, 3 * place, rate_b_rad_s)
    for i in range(len(shaper.weights)):
        shaper.owed_b_rad += rate_b_rad_s * (shaper.weights[i] * shaper.delays[i] * period_s)


@kernel
def _shape(shaper: Shaper, rate_b_rad_s: Vec3, period_s: float) -> Vec3:
    """Take the guidance's next rate, and return the acceleration of the shaped one."""
    places, shaped_b_rad_s = len(shaper.history) // 3, ZERO
    shaper.newest = (shaper.newest + 1) % places
    store(shaper.history, 3 * shaper.newest, rate_b_rad_s)
    for i in range(len(shaper.weights)):
        place = (shaper.newest - int(shaper.delays[i])) % places
        shaped_b_rad_s += load(shaper.history, 3 * place) * float(shaper.weights[i])
    acceleration = (shaped_b_rad_s - shaper.rate_b_rad_s) / period_s
    shaper.rate_b_rad_s = shaped_b_rad_s
    shaper.owed_b_rad += (rate_b_rad_s - shaped_b_rad_s) * period_s
    return acceleration


@kernel
def shapes(shaper: Shaper) -> bool:
    return len(shaper.history) > 0


@kernel
def shaped_demand(
    shaper: Shaper, guidance: Guidance, plan: CmgPlan, actuators: Actuators, belief: Belief
) -> tuple[Vec3, Vec3]:
    """The body rate to fly in a slew, and the acceleration that it takes."""
    period_s, error_b_rad = actuators.period_s, guidance.error_b_rad
    if belief.t_s - shaper.t_s > 1.5 * max(period_s, belief.dt_s):
        _begin(shaper, guidance.slew_rate_b_rad_s, period_s)
    # A new target in mid-slew carries on from the imagined body's rate.
    shaper.t_s, guidance.slew_rate_b_rad_s = belief.t_s, load(shaper.history, 3 * shaper.newest)
    guidance.error_b_rad = error_b_rad - shaper.owed_b_rad
    rate_b_rad_s, _ = pointing_demand(guidance, plan, actuators, belief.rate_b_rad_s)
    guidance.error_b_rad = error_b_rad
    acceleration = _shape(shaper, rate_b_rad_s - guidance.frame_rate_b_rad_s, period_s)
    return guidance.frame_rate_b_rad_s + shaper.rate_b_rad_s, acceleration
