"""Makes one rate of all the sensors that give one, so that losing any leaves no step in it."""

import math
from collections.abc import Sequence

from fsw.models.algebra import (
    ZERO,
    Vec3,
    norm,
)
from fsw.models.units import DEG
from fsw.repeats import coarseness
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sensing.source import Gives, Source, is_recent

_LEAST_ANGLE_WALK = 1e-7
_LEAST_SPIKE_RAD_S = 0.05 * DEG
PROBATION = 1000
_COUNT_LASTS_S, _ROUNDING_LASTS_S = 3.0, 60.0  # In a tumble, and at rest.
_OFFSET_MEMORY_S = 100.0
_TOLERATED_SIGMAS, _TOLERATED_SHARE, _TOLERATED_RAD_S = 8.0, 0.06, 0.01 * DEG


class RateUnit(Struct):
    source: Source
    variance: float
    count_rad_s: float = 0.0
    joined: bool = False
    offset_b_rad_s: Vec3 = ZERO  # Its bias less that of the blend.
    gap_rad_s: float = 0.0  # From the others.
    strikes: int = 0
    probation: int = 0  # Samples until the offset of a returning unit is known well enough.


class Rates(Struct):
    units: Sequence[RateUnit]
    bias_sigma_rad_s: float
    bias_walk_rad2_s3: float
    reading_b_rad_s: Vec3 = ZERO
    fresh: bool = False
    agreeing: int = 0  # How many units the reading is made of.
    variance: float = 0.0  # Of a sample.
    change_rad_s: float = math.inf  # With the last sample; infinite if the next must be believed.
    rounding_rad2_s: float = 0.0  # The walk of the angle, and of the bias, that rounding makes.
    rounding_rad2_s3: float = 0.0
    period_s: float = 0.0
    latency_s: float = 0.0


def build_rates(sources: Sequence[Source]) -> Rates:
    own = [source for source in sources if source.gives == Gives.RATE]
    least = [_LEAST_ANGLE_WALK**2 / source.feed.period_s for source in own]
    return Rates(
        units=[
            RateUnit(source=s, variance=max(s.noise.x.x, v))
            for s, v in zip(own, least, strict=True)
        ],
        bias_sigma_rad_s=max((source.lasting for source in own), default=0.0),
        bias_walk_rad2_s3=max((source.walk for source in own), default=0.0) ** 2,
    )


@kernel
def _is_live(each: RateUnit, t_s: float) -> bool:
    return is_recent(each.source.feed, t_s) and not each.source.feed.isolated


@kernel
def _corrected_b_rad_s(each: RateUnit) -> Vec3:
    return each.source.value - each.offset_b_rad_s


@kernel
def _anchor(rates: Rates, t_s: float) -> int:
    """The unit to judge the others by: a body's rate does not jump, so the one that moved least."""
    best, least = -1, math.inf
    for i, each in enumerate(rates.units):
        if _is_live(each, t_s):
            jump_rad_s = norm(_corrected_b_rad_s(each) - rates.reading_b_rad_s)
            suspect = each.source.feed.stuck_part or not each.joined or each.probation > 0
            score = jump_rad_s + 1e3 * (suspect + (each.strikes > 0))
            if score < least:
                best, least = i, score
    return best


@kernel
def _blend(rates: Rates, t_s: float, dt_s: float) -> None:
    rates.fresh, rates.agreeing, index = False, 0, _anchor(rates, t_s)
    if index < 0:
        return
    anchor = rates.units[index]
    anchor_b_rad_s = _corrected_b_rad_s(anchor)
    change_rad_s2 = norm(anchor_b_rad_s - rates.reading_b_rad_s) / dt_s if dt_s else 0.0
    sum_b_rad_s, weight = ZERO, 0.0
    for each in rates.units:
        feed = each.source.feed
        if not _is_live(each, t_s):
            continue
        if feed.stuck_part:  # Its counts show.
            each.count_rad_s = coarseness(feed.part_repeats)
        if not each.joined:
            each.joined, each.offset_b_rad_s = True, each.source.value - anchor_b_rad_s
        each.gap_rad_s = norm(_corrected_b_rad_s(each) - anchor_b_rad_s)
        age_s = t_s - min(feed.t_s, anchor.source.feed.t_s)
        age_s += abs(feed.latency_s - anchor.source.feed.latency_s)
        tolerance_rad_s = _TOLERATED_SIGMAS * math.sqrt(each.variance + anchor.variance)
        tolerance_rad_s += _TOLERATED_SHARE * norm(anchor_b_rad_s) + change_rad_s2 * age_s
        if each.gap_rad_s > tolerance_rad_s + _TOLERATED_RAD_S:
            each.strikes += feed.fresh
        elif each.probation and each.source.feed.number != anchor.source.feed.number:
            each.strikes, each.probation = 0, each.probation - feed.fresh
            gap_b_rad_s = _corrected_b_rad_s(each) - anchor_b_rad_s
            each.offset_b_rad_s += gap_b_rad_s * (feed.fresh / (PROBATION + 1.0 - each.probation))
        else:
            each.strikes, rates.agreeing, rates.fresh = (
                0,
                rates.agreeing + 1,
                rates.fresh or feed.fresh,
            )
            sum_b_rad_s += (_corrected_b_rad_s(each) - anchor_b_rad_s) / each.variance
            weight += 1.0 / each.variance
    rates.reading_b_rad_s, rates.variance = anchor_b_rad_s + sum_b_rad_s / weight, 1.0 / weight
    # Rounding that the noise does not blur is a bias, which moves whenever the rate does.
    rounding = max(anchor.count_rad_s**2 - 4.0 * anchor.source.feed.repeats.noise**2, 0.0) / 12.0
    rates.variance, rates.rounding_rad2_s = max(rates.variance, rounding), rounding * _COUNT_LASTS_S
    rates.rounding_rad2_s3 = rounding / _ROUNDING_LASTS_S
    rates.period_s, rates.latency_s = anchor.source.feed.period_s, anchor.source.feed.latency_s
    for each in rates.units:
        if rates.agreeing > 1 and _is_live(each, t_s) and not each.strikes:
            gap_b_rad_s = _corrected_b_rad_s(each) - rates.reading_b_rad_s
            each.offset_b_rad_s += gap_b_rad_s * (dt_s / (dt_s + _OFFSET_MEMORY_S))


@kernel
def blend_rates(rates: Rates, asked_rad_s2: float, t_s: float, dt_s: float) -> None:
    """A sample that no torque explains is left out. Whatever follows it is believed."""
    before_b_rad_s, was_measured = rates.reading_b_rad_s, rates.agreeing > 0
    _blend(rates, t_s, dt_s)
    change_rad_s = norm(rates.reading_b_rad_s - before_b_rad_s)
    likely_rad_s = (asked_rad_s2 + before_b_rad_s @ before_b_rad_s) * rates.period_s
    likely_rad_s += rates.change_rad_s + 3.0 * math.sqrt(rates.variance)
    if not was_measured:
        rates.change_rad_s = math.inf
    elif not rates.fresh:
        rates.reading_b_rad_s = before_b_rad_s
    elif change_rad_s > _LEAST_SPIKE_RAD_S + 3.0 * likely_rad_s:
        rates.reading_b_rad_s, rates.fresh, rates.change_rad_s = before_b_rad_s, False, math.inf
    else:
        rates.change_rad_s = change_rad_s
