"""Requirements: a statistic of one signal, over part of a run, held to a bound."""

import math
import re
from collections.abc import Callable
from typing import Any

from fsw.devices.sensor import Unit
from fsw.devices.vehicle import SENSORS
from fsw.interface.layout import learnt_signals
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct
from hil.formats.scenario.requirements import POINTING_ERROR, Requirement

_ANY_MODE = -1.0
_ENOUGH_SHARE = 0.9


class Tally(Struct):
    """Running statistics of one requirement's signal, so that memory does not grow with time."""

    signal: Floats  # A view of the live frame.
    mode: float
    counts_falls: bool  # Leaving the goal's mode unasked must not hide the error that follows.
    settle_s: float
    from_s: float
    until_s: float
    within: float
    settled_t_s: float = math.inf
    in_window: int = 0
    in_mode: int = 0
    settled: int = 0
    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    largest: float = -math.inf
    smallest: float = math.inf
    last: float = math.nan


def build_tally(
    requirement: Requirement, modes: list[str], own_modes: bool, view: Callable[[str], Floats]
) -> Tally:
    signal = requirement.judged_signal(own_modes)
    return Tally(
        signal=view(signal),
        mode=modes.index(requirement.mode) if requirement.mode else _ANY_MODE,
        counts_falls=signal == POINTING_ERROR,
        settle_s=requirement.settle_s,
        from_s=requirement.from_s,
        within=requirement.within or 0.0,
        until_s=math.inf if requirement.until_s is None else requirement.until_s,
    )


@kernel
def count_sample(
    tally: Tally, t_s: float, mode: float, fallen_from: float, in_mode_s: float
) -> None:
    if not tally.from_s <= t_s <= tally.until_s:
        return
    tally.in_window += 1
    if tally.mode not in (_ANY_MODE, mode, fallen_from if tally.counts_falls else mode):
        return
    tally.in_mode += 1
    if in_mode_s < tally.settle_s:
        return
    tally.settled += 1
    squares = 0.0
    for component in tally.signal:
        squares += component * component
    if not math.isnan(squares):
        value = float(tally.signal[0]) if len(tally.signal) == 1 else math.sqrt(squares)
        tally.count += 1
        tally.total += value
        tally.squares += squares
        tally.largest, tally.smallest = max(tally.largest, value), min(tally.smallest, value)
        tally.last = value
        tally.settled_t_s = min(tally.settled_t_s, t_s) if abs(value) < tally.within else math.inf


def _why_no_samples(requirement: Requirement, tally: Tally, has_telemetry: bool) -> str:
    signal, mode = requirement.signal, requirement.mode
    if not tally.in_window:
        return f"the run has no tick in the window from {requirement.from_s:g} s"
    if not tally.in_mode:
        silent = "" if has_telemetry else "the flight computer sent no telemetry, and "
        how = "entered" if has_telemetry else "the commanded one"
        return f"{silent}mode {mode} was never {how} in the window"
    if not tally.settled:
        return f"no stay in {mode or 'a mode'} lasted the {requirement.settle_s:g} s of settle_s"
    if signal == POINTING_ERROR:
        return "no pointing goal was commanded in the window"
    if signal.startswith(("fsw.", "mode", "true.knowledge")) and not has_telemetry:
        return "the flight computer sent no telemetry"
    if signal.startswith("true.knowledge"):
        return "the flight software claimed no attitude in the window"
    return f"{signal} had no value in the window"


def _is_learnt(signal: str) -> bool:
    """A further sensor's signals are the first one's, with its number inside the name."""
    firsts = [Unit(table.model_construct(), 1, True) for table in SENSORS]
    name = ".".join(re.sub(r"_\d+_", "_", signal).split(".")[:2])
    return any(name == f"fsw.{each.name}" for each in learnt_signals(firsts))


def coverage_gap(requirement: Requirement, tally: Tally) -> str:
    """Innovations, round trips and what is learnt have values only now and then. Others should."""
    signal = requirement.signal
    occasional = re.search(r"^link\.|_nis|_innovation", signal) or _is_learnt(signal)
    if occasional or not 0 < tally.count < _ENOUGH_SHARE * tally.settled:
        return ""
    return (
        f"{requirement.name or requirement.signal} is judged on only {tally.count:,} of "
        f"{tally.settled:,} ticks, because its signal had no value on the rest."
    )


def verdict(
    requirement: Requirement, tally: Tally, duration_s: float, has_telemetry: bool
) -> dict[str, Any]:
    measured, status = None, "not reached" if requirement.from_s >= duration_s else "fail"
    if tally.count:
        measured = {
            "max": tally.largest,
            "min": tally.smallest,
            "mean": tally.total / tally.count,
            "rms": math.sqrt(tally.squares / tally.count),
            "final": tally.last,
            "settling": tally.settled_t_s - requirement.from_s,
        }[requirement.statistic]
        low = requirement.below is None or measured < requirement.below
        high = requirement.above is None or measured > requirement.above
        status = "pass" if low and high and math.isfinite(measured) else "fail"
        measured = measured if math.isfinite(measured) else None
    return {
        "name": requirement.name or requirement.signal,
        **requirement.model_dump(include={"signal", "statistic", "below", "above", "mode"}),
        "within": requirement.within,
        "measured": measured,
        "samples": tally.count,
        "status": status,
        "reason": "" if tally.count else _why_no_samples(requirement, tally, has_telemetry),
    }
