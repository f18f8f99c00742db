"""The estimation stage: from readings to a belief, and the telemetry that reports it."""

import math
from collections.abc import Sequence

from fsw import settings
from fsw.actuators import Actuators
from fsw.belief import ROUGH_RAD, Belief
from fsw.devices.vehicle import Vehicle
from fsw.estimation.channels import corrected_field_b_t, report_field_calibration
from fsw.estimation.fixes import follow_fixes
from fsw.estimation.friction import Friction, build_friction, learn_friction
from fsw.estimation.kalman import Kalman, block_at, sigmas_at
from fsw.estimation.navigator import Navigator, build_navigator, navigate
from fsw.estimation.outside import disturbance_b_nm, report_disturbance, usual_torque_nm
from fsw.estimation.rates import Rates, blend_rates, build_rates
from fsw.estimation.states import DIPOLE, RATE_BIAS, RATE_SCALE, body_q_nb
from fsw.estimation.torques import Torques, build_torques, learn_torques
from fsw.events import EventQueue
from fsw.interface.frames import Commands, Telemetry
from fsw.models.algebra import (
    ZERO,
    Vec3,
    flag,
    load,
    norm,
    store,
    trace,
    unit,
)
from fsw.models.rotations import NO_ROTATION, Quat, from_rotation_vector, unrotate
from fsw.models.sky import Sky
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct
from fsw.sensing.source import Gives, Source, is_recent

_SUN_SMOOTHING = 0.2
_SUN_MISSED_S = 30.0


class Substitute(Struct):
    """From a user's own estimator. The filter still runs, for the monitors and the calibration."""

    in_use: bool = False
    attitude_known: bool = False
    q_nb: Quat = NO_ROTATION
    rate_b_rad_s: Vec3 = ZERO
    sigma_b_rad: Vec3 = ZERO


class Estimator(Struct):
    sources: Sequence[Source]
    rates: Rates
    navigator: Navigator
    torques: Torques
    friction: Friction
    belief: Belief
    substitute: Substitute
    disturbance: Floats  # Its place in the telemetry.
    sun_t_s: float = -math.inf
    sun_missed_s: float = 0.0  # In daylight.


def build_estimator(
    vehicle: Vehicle,
    parameters: settings.FlightSettings,
    sources: Sequence[Source],
    actuators: Actuators,
    telemetry: Telemetry,
) -> Estimator:
    rates = build_rates(sources)
    wheels_kg_m2 = [wheel.inertia_kg_m2 for wheel in actuators.wheels]
    noise_nms = actuators.speed_noise_rad_s * max(wheels_kg_m2, default=0.0)
    disturbance_nm = parameters.fdir.disturbance_nm or usual_torque_nm(vehicle)
    return Estimator(
        sources=sources,
        rates=rates,
        navigator=build_navigator(
            vehicle, parameters.estimator, sources, rates, actuators, disturbance_nm
        ),
        torques=build_torques(actuators, disturbance_nm, noise_nms, telemetry),
        friction=build_friction(actuators, noise_nms, telemetry),
        belief=Belief(),
        substitute=Substitute(),
        disturbance=telemetry.view("disturbance_b_nm", 12),
    )


@kernel
def _find_field(belief: Belief, navigator: Navigator, dipole_b_am2: Vec3, sky: Sky) -> None:
    """From the first sensor that has it, which needs no attitude; failing that, from the model."""
    for channel in navigator.channels:
        source, feed = channel.source, channel.source.feed
        if source.gives == Gives.FIELD and is_recent(feed, belief.t_s) and not feed.isolated:
            if feed.fresh:
                belief.field_sample_b_t = source.value
                belief.field_b_t = corrected_field_b_t(navigator.mekf.kalman, channel, dipole_b_am2)
            else:
                turn = from_rotation_vector(navigator.turn_b_rad)
                belief.field_b_t = unrotate(turn, belief.field_b_t)
            belief.field_measured, belief.field_fresh = norm(belief.field_b_t) > 0.0, feed.fresh
            return
    belief.field_measured = belief.field_fresh = False
    belief.field_b_t = unrotate(belief.q_nb, sky.field_n_t) if belief.attitude_known else ZERO


@kernel
def _find_sun(estimator: Estimator, sky: Sky) -> None:
    belief, seen_b, weight = estimator.belief, ZERO, 0.0
    for source in estimator.sources:
        if source.gives == Gives.SUN and source.feed.fresh:
            seen_b += source.value / source.noise.x.x
            weight += 1.0 / source.noise.x.x
    belief.sun_b = unrotate(from_rotation_vector(belief.rate_b_rad_s * belief.dt_s), belief.sun_b)
    estimator.sun_missed_s += belief.dt_s * flag(sky.sunlit == 1.0)
    modelled = belief.attitude_known or (sky.sunlit < 1.0 and belief.attitude_sigma_rad < ROUGH_RAD)
    if weight:
        estimator.sun_t_s, estimator.sun_missed_s = belief.t_s, 0.0
        belief.sun_b = unit(belief.sun_b + (seen_b / weight - belief.sun_b) * _SUN_SMOOTHING)
    elif modelled and belief.t_s - estimator.sun_t_s > estimator.navigator.reset_s:
        belief.sun_b = unrotate(belief.q_nb, sky.sun_n)
    elif estimator.sun_missed_s > _SUN_MISSED_S + 10.0 * belief.dt_s:
        belief.sun_b = ZERO


@kernel
def _torque_model(estimator: Estimator) -> tuple[Kalman, Vec3]:
    """The filter that is learning the outside torque, and the part of it that needs no learning."""
    motion = estimator.navigator.motion
    if motion.measured:
        return estimator.torques.kalman, ZERO
    return estimator.navigator.mekf.kalman, motion.dynamics.gradient_b_nm


@kernel
def estimate(
    estimator: Estimator, actuators: Actuators, last: Commands, sky: Sky, events: EventQueue
) -> None:
    belief, navigator, rates = estimator.belief, estimator.navigator, estimator.rates
    belief.t_s, belief.dt_s = sky.t_s, sky.t_s - belief.t_s if sky.t_s > belief.t_s else 0.0
    follow_fixes(estimator.sources, sky, events)
    asked_rad_s2 = norm(actuators.compliance @ actuators.asked_b_nm)
    asked_rad_s2 += norm(actuators.compliance @ actuators.thrust_b_nm)
    blend_rates(rates, asked_rad_s2, belief.t_s, belief.dt_s)
    navigate(navigator, rates, actuators, sky, belief.field_b_t, belief.dt_s, events)
    belief.q_nb, belief.attitude_known = body_q_nb(navigator.mekf), navigator.attitude_known
    belief.rate_b_rad_s, belief.rate_measured = navigator.rate_b_rad_s, navigator.motion.measured
    belief.steady_rate_b_rad_s = navigator.motion.steady_b_rad_s
    belief.attitude_sigma_rad = navigator.sigma_rad
    _find_field(belief, navigator, actuators.final_dipole_b_am2, sky)
    _find_sun(estimator, sky)

    drift_rad_s = math.sqrt(trace(block_at(navigator.mekf.kalman, RATE_BIAS)))
    learn_torques(estimator.torques, actuators, belief, navigator.turn_b_rad, rates, drift_rad_s)
    kalman, known_b_nm = _torque_model(estimator)
    belief.residual_dipole_b_am2 = load(kalman.values, DIPOLE)
    belief.disturbance_b_nm = known_b_nm + disturbance_b_nm(kalman, belief.field_b_t)
    learn_friction(estimator.friction, actuators, last, belief.rate_b_rad_s, belief.dt_s)


@kernel
def take_substitute(estimator: Estimator) -> None:
    """After the monitors, so that no device is blamed for its errors."""
    belief, substitute = estimator.belief, estimator.substitute
    if substitute.in_use:
        belief.q_nb, belief.attitude_known = substitute.q_nb, substitute.attitude_known
        belief.rate_b_rad_s, belief.rate_measured = substitute.rate_b_rad_s, True
        belief.attitude_sigma_rad = 0.0 if substitute.attitude_known else math.inf
        estimator.navigator.overruled = False


@kernel
def report_estimate(estimator: Estimator, out: Telemetry) -> None:
    belief, navigator = estimator.belief, estimator.navigator
    kalman = navigator.mekf.kalman
    out.attitude_known, out.q_nb = flag(belief.attitude_known), belief.q_nb
    out.rate_b_rad_s = belief.rate_b_rad_s
    spread = navigator.covariance_b
    sigmas = Vec3(math.sqrt(spread.x.x), math.sqrt(spread.y.y), math.sqrt(spread.z.z))
    out.attitude_sigma_b_rad = sigmas * (1.0 if navigator.seeded else math.nan)
    if estimator.substitute.in_use:
        out.attitude_sigma_b_rad = estimator.substitute.sigma_b_rad
    out.gyro_bias_b_rad_s = load(kalman.values, RATE_BIAS)
    out.gyro_bias_sigma_b_rad_s = sigmas_at(kalman, RATE_BIAS, 1)
    for channel in navigator.channels:
        channel.source.feed.nis[0] = channel.nis
        channel.source.feed.innovation_rad[0] = channel.innovation_rad


@kernel
def report_learnt(estimator: Estimator) -> None:
    belief, kalman = estimator.belief, estimator.navigator.mekf.kalman
    for channel in estimator.navigator.channels:
        if channel.source.gives == Gives.FIELD:
            report_field_calibration(kalman, channel)
    model, known_b_nm = _torque_model(estimator)
    report_disturbance(model, belief.field_b_t, known_b_nm, estimator.disturbance)
    for each in estimator.rates.units:
        told, (x, y, z) = each.source.gain, load(kalman.values, RATE_SCALE)
        scale = Vec3(told.x.x / (1.0 - x), told.y.y / (1.0 - y), told.z.z / (1.0 - z))
        store(each.source.feed.learnt, 0, scale)
        store(each.source.feed.learnt, 3, sigmas_at(kalman, RATE_SCALE, 1))
