"""The estimation stage: from readings to a belief, and the telemetry that reports it."""

import math
from collections.abc import Sequence

from fsw import settings
from fsw.actuators import Actuators
from fsw.belief import Belief
from fsw.devices.vehicle import Vehicle
from fsw.estimation.mekf import sigmas
from fsw.estimation.navigator import Navigator, build_navigator, navigate
from fsw.estimation.rates import Rates, blend_rates, build_rates
from fsw.events import EventQueue
from fsw.interface.frames import Telemetry
from fsw.models.algebra import (
    ZERO,
    flag,
    norm,
    unit,
)
from fsw.models.rotations import (
    from_rotation_vector,
    unrotate,
)
from fsw.models.sky import Sky, correct_orbit
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.sensing.source import Gives, Source, is_recent

_SUN_SMOOTHING = 0.2


class Estimator(Struct):
    sources: Sequence[Source]
    rates: Rates
    navigator: Navigator
    belief: Belief
    sun_t_s: float = -math.inf


def build_estimator(
    vehicle: Vehicle, parameters: settings.Estimator, sources: Sequence[Source]
) -> Estimator:
    rates = build_rates(sources)
    navigator = build_navigator(vehicle, parameters, parameters.gyro_scale_sigma, sources, rates)
    return Estimator(sources=sources, rates=rates, navigator=navigator, belief=Belief())


@kernel
def _follow_fixes(sources: Sequence[Source], sky: Sky) -> None:
    for source in sources:
        if source.gives == Gives.ORBIT and source.feed.fresh:
            correct_orbit(sky, source.q)
            return


@kernel
def _find_field(belief: Belief, sources: Sequence[Source], sky: Sky) -> None:
    """From the first sensor that has it, which needs no attitude; failing that, from the model."""
    for source in sources:
        if (
            source.gives == Gives.FIELD
            and is_recent(source.feed, belief.t_s)
            and not source.feed.isolated
        ):
            belief.field_b_t, belief.field_fresh = source.value, source.feed.fresh
            belief.field_measured = norm(source.value) > 0.0
            return
    belief.field_measured = belief.field_fresh = False
    belief.field_b_t = unrotate(belief.q_nb, sky.field_n_t) if belief.attitude_known else ZERO


@kernel
def _find_sun(estimator: Estimator, sky: Sky) -> None:
    belief, seen_b, weight = estimator.belief, ZERO, 0.0
    for source in estimator.sources:
        if source.gives == Gives.SUN and source.feed.fresh:
            seen_b, weight = (
                seen_b + source.value / source.noise.x.x,
                weight + 1.0 / source.noise.x.x,
            )
    belief.sun_b = unrotate(from_rotation_vector(belief.rate_b_rad_s * belief.dt_s), belief.sun_b)
    if weight:
        estimator.sun_t_s = belief.t_s
        belief.sun_b = unit(belief.sun_b + (seen_b / weight - belief.sun_b) * _SUN_SMOOTHING)
    elif belief.attitude_known and belief.t_s - estimator.sun_t_s > estimator.navigator.reset_s:
        belief.sun_b = unrotate(belief.q_nb, sky.sun_n)


@kernel
def estimate(estimator: Estimator, actuators: Actuators, sky: Sky, events: EventQueue) -> None:
    belief, navigator = estimator.belief, estimator.navigator
    belief.t_s, belief.dt_s = sky.t_s, sky.t_s - belief.t_s if sky.t_s > belief.t_s else 0.0
    _follow_fixes(estimator.sources, sky)
    blend_rates(estimator.rates, belief.t_s, belief.dt_s)
    navigate(navigator, estimator.rates, actuators, sky, belief.field_b_t, belief.dt_s, events)
    belief.q_nb, belief.attitude_known = navigator.mekf.q_nb, navigator.attitude_known
    belief.rate_b_rad_s, belief.rate_measured = navigator.rate_b_rad_s, navigator.motion.measured
    _find_field(belief, estimator.sources, sky)
    _find_sun(estimator, sky)


@kernel
def report_estimate(estimator: Estimator, out: Telemetry) -> None:
    belief, navigator = estimator.belief, estimator.navigator
    mekf, motion = navigator.mekf, navigator.motion
    out.attitude_known, out.q_nb = flag(belief.attitude_known), belief.q_nb
    out.rate_b_rad_s = belief.rate_b_rad_s
    out.attitude_sigma_b_rad = sigmas(mekf.attitude) * (1.0 if navigator.seeded else math.nan)
    out.gyro_bias_b_rad_s = mekf.bias_b_rad_s if motion.measured else motion.kept_bias_b_rad_s
    out.gyro_bias_sigma_b_rad_s = sigmas(mekf.bias if motion.measured else motion.kept_bias)
    for channel in navigator.channels:
        channel.source.feed.nis[0] = channel.nis
        channel.source.feed.innovation_rad[0] = channel.innovation_rad
