"""Settles a proposed quaternion's order and direction, and a rate's unit, against each other."""

import math
from itertools import product

from hil.bench.diagnosis.conventions import Convention, Series, steps_of
from hil.bench.diagnosis.roles import ATTITUDE, RATE
from hil.jobs.importing.drafts.proposals import Proposal, spare_runs

_SHIFTS = {"wxyz": 0, "xyzw": 1}
_MOST_UNNAMED, _LEAST_SAMPLES = 30, 4


def settle(proposals: list[Proposal]) -> None:
    """Adds three unnamed columns as the rate, if they turn as the quaternion does."""
    attitude = next((each for each in proposals if each.kind is ATTITUDE), None)
    if not attitude:
        return
    named = [each for each in proposals if each.kind is RATE]
    unnamed = [each for each in proposals if not each.kind]
    runs = spare_runs(attitude.glance, proposals, 3)
    unnamed += [Proposal(attitude.glance, run) for run in runs]
    turning, reason = attitude.series(), f"there is no {RATE.name} to check it against"
    tried = [(rate, _fits(attitude, turning, rate)) for rate in named or unnamed[:_MOST_UNNAMED]]
    if explaining := [(rate, fits) for rate, fits in tried if fits]:
        rate, fits = min(explaining, key=lambda each: min(each[1].values()))
        _adopt(attitude, rate, list(fits))
        proposals[:] = [rate, *(each for each in proposals if each is not rate)]
        return
    if named:
        reason = f"no order, direction or unit makes it agree with the {RATE.name}; check its axes"
        if all(fits is None for _, fits in tried):
            reason = _why_unchecked(attitude, named[0])
    attitude.remark = f"Its {'' if attitude.order else 'order and '}direction could not be settled"
    attitude.remark += f": {reason}."


def _why_unchecked(attitude: Proposal, rate: Proposal) -> str:
    """The motion is blamed only if the times and the joining are sound."""
    spans_s = []
    for each, name in ((attitude, "it"), (rate, f"the {RATE.name}")):
        clock, t_s = each.glance.clock_of(each.columns[0]), each.series().t_s
        if clock.keys["format"] == "?" or len(set(filter(math.isfinite, clock.t_s))) < 2:
            return f"the time of {name} could not be read"
        if len(t_s) < _LEAST_SAMPLES:
            return f"the parts of {name} have numbers at the same time in only {len(t_s)} rows"
        spans_s.append((t_s[0], t_s[-1]))
    if max(start for start, _ in spans_s) >= min(end for _, end in spans_s):
        return f"its first rows and the {RATE.name}'s do not overlap in time; check both clocks"
    return f"the first rows turn too little to check it against the {RATE.name}"


def _fits(attitude: Proposal, turning: Series, rate: Proposal) -> dict[Convention, float] | None:
    if not (steps := steps_of(turning, rate.series())):
        return None
    shifts = [_SHIFTS[attitude.order]] if attitude.order else _SHIFTS.values()
    sizes = [RATE.units[rate.unit]] if rate.unit else RATE.units.values()
    conventions = [Convention(*each) for each in product(shifts, (False, True), sizes)]
    return {each: steps.miss(each) for each in steps.fitting(conventions)}


def _adopt(attitude: Proposal, rate: Proposal, fits: list[Convention]) -> None:
    """Only what every convention that fits agrees on."""
    best, open_questions = fits[0], []
    rate.kind, rate.is_doubtful = RATE, False
    if not rate.unit:
        rate.unit = next(name for name, size in RATE.units.items() if size == best.scale)
        rate.remark = "In this unit it matches the turning of the quaternion."
    if all(each.shift == best.shift for each in fits):
        attitude.order = list(_SHIFTS)[best.shift]
    else:
        open_questions.append("order")
    if all(each.inverse == best.inverse for each in fits):
        attitude.inverse = best.inverse
    else:
        open_questions.append("direction")
    attitude.remark = f"Its order and direction agree with the {RATE.name}."
    if open_questions:
        attitude.remark = (
            f"Its {' and '.join(open_questions)} could not be settled: the motion is so simple "
            f"that more than one agrees with the {RATE.name}."
        )
