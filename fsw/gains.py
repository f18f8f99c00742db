"""Gains and limits that suit the spacecraft, wherever the scenario gives none."""

import math
from typing import NamedTuple

import numpy as np

from fsw.devices.panels import Ringing
from fsw.devices.vehicle import Vehicle
from fsw.models.units import DEG
from fsw.settings import FlightSettings

_FASTEST_PER_S, _AGILE_PER_S = 1.0, 3.0
_GAIN_TIMES_DELAY = 0.42  # Leaves about 45° of phase with the outer loops closed.
_UNTOLD_S, _UNTOLD_PERIODS = 0.1, 0.35
_GAIN_TIMES_FILTER = 0.25
_NOISE_SHARE = 0.2  # Of a wheel's torque.
_FRICTION_SHARE = 0.03
_TOLERATED_JOLT_RAD = 0.15 * DEG
_BELOW_MODE, _MODE_DOUBT, _DAMPING_LAG_RAD = 0.5, 1.0 / 0.85, 65.0 * DEG
_MODE_PEAK, _SLOWEST_PER_S, _LEAST_RESIDUE = 0.5, 0.01, 1e-3


class Gains(NamedTuple):
    kp_per_s: float
    agile_per_s: float  # The same, as high as the delays allow.
    ki_per_s2: float
    pointing_per_s: float
    dump_per_s: float
    drives_speed: bool
    delay_s: float  # That the software knows of, apart from the hold of its own commands.
    stiffness_nm_rad: float  # Of the lightest axis.
    filter_s: float  # On the proportional term, to keep it from feeding a flexible mode.

    def memory(self, rate_hz: float) -> float:
        """The share of the filter's output that lasts a tick."""
        return self.filter_s / (self.filter_s + 1.0 / rate_hz)


def friction_sigma_nm(vehicle: Vehicle, settings: FlightSettings) -> float:
    if (wheels := vehicle.wheels) is None:
        return 0.0
    given_nm = settings.estimator.friction_sigma_nm
    usual_nm = max(0.5 * max(wheels.dry_friction_nm), _FRICTION_SHARE * max(wheels.max_torque_nm))
    return settings.estimator.uncertainty_scale * (usual_nm if given_nm is None else given_nm)


def _sensing(vehicle: Vehicle, rate_hz: float) -> tuple[float, float]:
    """The mean age of the measured rate, and its noise."""
    units = [unit.sensor for unit in vehicle.units() if unit.kind.geometry != "list"]
    if rated := [sensor for sensor in units if sensor.rate_noise_rad_s(rate_hz) is not None]:
        units = rated
    ages_s = [each.latency_s + 0.5 * (each.period_s(rate_hz) - 1 / rate_hz) for each in units]
    noise_rad_s = min((sensor.rate_noise_rad_s(rate_hz) or 0.0 for sensor in units), default=0.0)
    return max(ages_s, default=0.0), noise_rad_s


def _small_per_s(mode: Ringing, rate_hz: float) -> float:
    """The gain at which the loop's peak is too small to feed the mode, whatever its phase."""
    held = min(1.0, 2.0 * rate_hz / mode.frequency_rad_s)  # A held command is smoothed.
    return _MODE_PEAK * 2.0 * mode.damping_ratio * mode.frequency_rad_s / (held * mode.residue)


def _filtered_per_s(mode: Ringing, rate_hz: float) -> float:
    """The same behind the filter, which cannot be counted on for a mode that may be aliased."""
    small_per_s, turn_rad = _small_per_s(mode, rate_hz), mode.frequency_rad_s / rate_hz
    if _MODE_DOUBT * turn_rad > math.pi:
        return small_per_s
    sampled_rad_s = 2.0 * rate_hz * math.sin(0.5 * turn_rad / _MODE_DOUBT)
    return max(small_per_s, math.sqrt(_GAIN_TIMES_FILTER * small_per_s * sampled_rad_s))


def _allow_for_modes(
    kp_per_s: float, modes: list[Ringing], late_s: float, rate_hz: float
) -> tuple[float, float]:
    """The gain, and the time constant of a filter if that lets it be higher.

    A loop damps a mode that it answers promptly. One that it answers late must stay small there,
    and behind the filter every answer is late.
    """
    plain_per_s, filtered_per_s = math.inf, (_GAIN_TIMES_DELAY - _GAIN_TIMES_FILTER) / late_s
    for mode in (each for each in modes if each.residue > _LEAST_RESIDUE):
        kp_per_s = min(kp_per_s, _BELOW_MODE * mode.frequency_rad_s / math.sqrt(1.0 + mode.residue))
        filtered_per_s = min(filtered_per_s, _filtered_per_s(mode, rate_hz))
        if _MODE_DOUBT * mode.frequency_rad_s * late_s > _DAMPING_LAG_RAD:
            plain_per_s = min(plain_per_s, max(_small_per_s(mode, rate_hz), _SLOWEST_PER_S))
    plain_per_s, filtered_per_s = min(plain_per_s, kp_per_s), min(filtered_per_s, kp_per_s)
    if filtered_per_s > plain_per_s:
        return filtered_per_s, _GAIN_TIMES_FILTER / filtered_per_s
    return plain_per_s, 0.0


def derive_gains(vehicle: Vehicle, settings: FlightSettings, rate_hz: float) -> Gains:
    least_kg_m2, _, most_kg_m2 = np.linalg.eigvalsh(vehicle.body.inertia_kg_m2).tolist()
    (delay_s, noise_rad_s), wheels = _sensing(vehicle, rate_hz), vehicle.wheels
    delay_s += wheels.command_delay_s if wheels else 0.0
    lags_s = (
        wheels.servo_lag_s if wheels else 0.0,
        vehicle.cmg.gimbal_lag_s if vehicle.cmg else 0.0,
    )
    late_s = delay_s + max(lags_s) + (0.5 + _UNTOLD_PERIODS) / rate_hz + _UNTOLD_S
    kp_per_s = min(_FASTEST_PER_S, _GAIN_TIMES_DELAY / late_s)
    if wheels and noise_rad_s:
        quiet_per_s = _NOISE_SHARE * min(wheels.max_torque_nm) / (most_kg_m2 * noise_rad_s)
        kp_per_s = min(kp_per_s, max(quiet_per_s, 0.1 * kp_per_s))
    kp_per_s, filter_s = _allow_for_modes(kp_per_s, vehicle.flexible_modes(), late_s, rate_hz)
    kp_per_s = settings.rate.kp_per_s or kp_per_s
    pace_per_s, ki_per_s2 = min(kp_per_s, _FASTEST_PER_S), settings.rate.ki_per_s2
    pointing_per_s = settings.pointing.gain_per_s or 0.25 * pace_per_s
    stiffness = least_kg_m2 * kp_per_s * pointing_per_s
    # Friction reverses as a wheel passes through rest. Its own speed servo hides that.
    jolted = (
        not settings.rate.kp_per_s
        and 2.0 * friction_sigma_nm(vehicle, settings) > _TOLERATED_JOLT_RAD * stiffness
    )
    return Gains(
        kp_per_s=kp_per_s,
        agile_per_s=settings.rate.kp_per_s
        or min(_AGILE_PER_S, _GAIN_TIMES_DELAY / (late_s - _UNTOLD_S)),
        ki_per_s2=0.1 * pace_per_s**2 if ki_per_s2 is None else ki_per_s2,
        pointing_per_s=pointing_per_s,
        dump_per_s=settings.dump.gain_per_s or min(0.01, 0.15 * pointing_per_s),
        drives_speed=settings.rate.drive == "speed" or (settings.rate.drive == "auto" and jolted),
        delay_s=delay_s,
        stiffness_nm_rad=stiffness,
        filter_s=0.0 if settings.rate.kp_per_s else filter_s,
    )
