"""Whether each goal of a run was reached and kept, judged on the truth."""

import math

from fsw.interface.frames import Mode
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from hil.bench.scoring.goal import Goal, final_mode
from plant.truth import Errors

NEAR_DEG, NEAR_ON_RODS_DEG = 5.0, 20.0
_HELD_S = 30.0  # A tumbling body can pass its goal by chance, but does not stay.
_STOPPING = (Mode.DETUMBLE, Mode.RATE_DAMPING)


class Attainment(Struct):
    """Of the present goal: an attitude, or for the modes that only stop the body, a low rate."""

    slow_deg_s: float
    near_deg: float = NEAR_DEG
    set_t_s: float = 0.0
    t_s: float = math.nan
    miss: float = math.nan
    near_since_s: float = math.inf
    held_t_s: float = math.nan  # When it was last held.


def begin_goal(attainment: Attainment, t_s: float) -> None:
    attainment.set_t_s, attainment.near_since_s = t_s, math.inf
    attainment.miss = attainment.held_t_s = math.nan


@kernel
def follow_goal(attainment: Attainment, goal: Goal, errors: Errors, t_s: float) -> None:
    stopping = final_mode(goal) in _STOPPING
    attainment.t_s = t_s
    attainment.miss = errors.rate_deg_s if stopping else errors.pointing_error_deg
    near = attainment.miss < (attainment.slow_deg_s if stopping else attainment.near_deg)
    attainment.near_since_s = min(attainment.near_since_s, t_s) if near else math.inf
    if t_s - attainment.near_since_s >= _HELD_S:
        attainment.held_t_s = t_s


@kernel
def is_pointing(goal: Goal) -> bool:
    mode = final_mode(goal)
    return mode != Mode.STANDBY and mode not in _STOPPING


def goal_text(attainment: Attainment, goal: Goal) -> str:
    return f"The goal of {final_mode(goal).name.lower()}, set at {attainment.set_t_s:,.1f} s,"


def shortfall(attainment: Attainment, goal: Goal, replaced_t_s: float | None) -> str:
    """What became of the goal, or an empty string if it stands reached."""
    mode, miss = final_mode(goal), attainment.miss
    if mode == Mode.STANDBY or math.isnan(miss) or attainment.near_since_s < math.inf:
        return ""
    held_t_s = attainment.held_t_s
    if not math.isnan(held_t_s):
        fate = f"lost at {held_t_s:,.1f} s"
    elif replaced_t_s is None:
        fate = "never reached"
    else:
        fate = f"not reached before it was replaced at {replaced_t_s:,.1f} s"
    state = f"turns at {miss:.3g} deg/s" if mode in _STOPPING else f"is {miss:.3g}° from it"
    return (
        f"{goal_text(attainment, goal)} was {fate}: "
        f"at {attainment.t_s:,.1f} s the spacecraft {state}."
    )
