"""The stretches for which a pointing goal was lost before it was regained, judged on the truth."""

import math

from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from hil.bench.scoring.attainment import Attainment, goal_text, is_pointing
from hil.bench.scoring.goal import Goal

_LONG_S = 30.0


class Lapses(Struct):
    """Of the present goal. A lapse lasts until the goal is held again, not merely passed."""

    tick_s: float
    acquired: bool = False
    # The lapse under way.
    from_s: float = math.nan
    ticks: int = 0
    peak_deg: float = 0.0
    # The long ones that are over.
    count: int = 0
    first_s: float = math.nan
    last_s: float = math.nan
    away_s: float = 0.0
    worst_deg: float = 0.0


@kernel
def _end_lapse(lapses: Lapses, regained_s: float) -> None:
    away_s = lapses.ticks * lapses.tick_s
    if away_s >= _LONG_S:
        if not lapses.count:
            lapses.first_s = lapses.from_s
        lapses.count, lapses.last_s = lapses.count + 1, regained_s
        lapses.away_s += away_s
        lapses.worst_deg = max(lapses.worst_deg, lapses.peak_deg)
    lapses.ticks, lapses.peak_deg = 0, 0.0


@kernel
def follow_lapses(lapses: Lapses, attainment: Attainment, goal: Goal, arrived: bool) -> None:
    """Until the software has `arrived` in the goal's mode, the body may be near it by chance."""
    if attainment.held_t_s == attainment.t_s:
        lapses.acquired |= arrived and is_pointing(goal)
        _end_lapse(lapses, attainment.near_since_s)
    elif lapses.acquired and attainment.miss >= attainment.near_deg:
        if not lapses.ticks:
            lapses.from_s = attainment.t_s
        lapses.ticks += 1
        lapses.peak_deg = max(lapses.peak_deg, attainment.miss)


def close_lapses(lapses: Lapses, attainment: Attainment, goal: Goal) -> str:
    """As a goal ends: its lapses in words, or an empty string if it had none."""
    if attainment.near_since_s < math.inf:  # Otherwise the last one is a missed goal.
        _end_lapse(lapses, attainment.near_since_s)
    if not lapses.count:
        return ""
    fate = f"lost at {lapses.first_s:,.1f} s and regained at {lapses.last_s:,.1f} s"
    if lapses.count > 1:
        fate = (
            f"lost and regained {lapses.count:,} times "
            f"between {lapses.first_s:,.1f} and {lapses.last_s:,.1f} s"
        )
    return (
        f"{goal_text(attainment, goal)} was {fate}: "
        f"the spacecraft was over {attainment.near_deg:g}° from it "
        f"for {lapses.away_s:,.1f} s, and {lapses.worst_deg:.3g}° at worst."
    )


def begin_lapses(lapses: Lapses) -> None:
    lapses.acquired, lapses.ticks, lapses.count = False, 0, 0
    lapses.peak_deg = lapses.away_s = lapses.worst_deg = 0.0
