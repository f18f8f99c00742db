"""What the flight software knows of each actuator: its make, its last reading and its health."""

import math
from collections.abc import Sequence
from enum import IntEnum

from fsw.devices.actuators import gimballed_axes, rod_current
from fsw.devices.sensor import blur
from fsw.devices.vehicle import Vehicle
from fsw.interface.frames import Commands, Sensors
from fsw.models.algebra import NULL, ZERO, Mat3, Vec3, flag, inverse, matrix, norm, outer
from fsw.models.settings import nth
from fsw.models.spectral import pseudo_inverse
from fsw.models.units import DEG, RPM
from fsw.repeats import Repeats, note_step
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_RANK_CUTOFF = 1e-3
_ROOMY_SHARE = 0.7
_UNREST_S = 0.7


class Means(IntEnum):
    """What the spacecraft was built to point with."""

    FULL = 0  # Wheels or CMGs for all three axes, or nothing at all.
    BIAS = 1  # Rods, and wheels on one axis.
    RODS = 2


class Shaft(Struct):
    """The calibration of a sensor on an actuator, and its last sample, sane or not."""

    scale: float
    bias: float
    repeats: Repeats
    reading: float = math.nan


class WheelUnit(Struct):
    axis_b: Vec3
    inertia_kg_m2: float
    max_torque_nm: float
    max_speed_rad_s: float
    viscous_nm_s: float
    dry_nm: float
    friction_sigma_nm: float
    torque_scale: float
    shaft: Shaft
    healthy: bool = True
    blind: bool = False  # Its sensor has failed, so its speed is taken to be what it was told.
    share_b: Vec3 = ZERO  # Its row of the pseudo-inverse of the healthy axes.
    speed_rad_s: float = 0.0
    held_speed_rad_s: float = 0.0


class CmgUnit(Struct):
    gimbal_axis_b: Vec3
    zero_spin_axis_b: Vec3
    rotor_shaft: Shaft
    gimbal_shaft: Shaft
    healthy: bool = True
    loose: bool = False  # It has failed, and its gimbal swings by itself.
    angle_rad: float = 0.0
    rotor_speed_rad_s: float = 0.0
    spin_axis_b: Vec3 = ZERO
    torque_axis_b: Vec3 = ZERO
    goal_rad: float = 0.0
    trial_axis_b: Vec3 = ZERO  # The torque axis at an angle that the planner is trying.


class RodUnit(Struct):
    axis_b: Vec3
    max_dipole_am2: float
    healthy: bool = True
    gain: float = 1.0  # Learnt: the dipole that it gives over the dipole asked for.
    gain_sigma: float = 1.0
    share_b: Vec3 = ZERO
    dipole_am2: float = 0.0  # Its mean over the last period.
    final_am2: float = 0.0  # As that ended, and the sensors were sampled.


class Actuators(Struct):
    inertia_kg_m2: Mat3  # Of the whole spacecraft with everything locked.
    compliance: Mat3  # Its inverse.
    wheels: Sequence[WheelUnit]
    cmgs: Sequence[CmgUnit]
    rods: Sequence[RodUnit]
    rotor_inertia_kg_m2: float
    rotor_momentum_nms: float
    max_gimbal_rate_rad_s: float
    gimbal_lag_s: float
    rotor_decay_per_s: float
    period_s: float
    rod_duty: float
    rod_rise_s: float
    unrest_kept: float  # The share of `dipole_unrest_am2` that lasts a tick.
    speed_noise_rad_s: float
    speeds_age_s: float  # At most, from a wheel's command to the reading that shows it.
    means: Means = Means.FULL
    asked_b_nm: Vec3 = ZERO  # Of the wheels or CMGs, on the last tick.
    thrust_b_nm: Vec3 = ZERO  # The thrusters' mean torque over the last period.
    needs_thrusters: bool = False  # They are fitted, and rods are not or have too weak a field.
    on_thrusters: bool = False  # And there is propellant.
    speeds_fresh: bool = False
    angles_fresh: bool = False
    use_cmgs: bool = False
    wheels_full: bool = False  # One was asked, on the last tick, to pass its top speed.
    wheel_axes_spanned: int = 0
    wheel_momentum_b_nms: Vec3 = ZERO
    cmg_momentum_b_nms: Vec3 = ZERO
    failed_momentum_b_nms: Vec3 = ZERO  # The part of that in isolated modules.
    dipole_b_am2: Vec3 = ZERO  # The sums of the rods' own.
    final_dipole_b_am2: Vec3 = ZERO
    dipole_unrest_am2: float = 0.0  # How much that has changed in the last second or so.


def build_actuators(vehicle: Vehicle, rate_hz: float, friction_sigma_nm: float = 0.0) -> Actuators:
    inertia, cmg = matrix(vehicle.body.inertia_kg_m2), vehicle.cmg
    if cmg:
        # The modules' inertia turns with their gimbals; this is its mean.
        across = 0.5 * (cmg.rotor_inertia_kg_m2 + cmg.transverse_inertia_kg_m2)
        for gimbal_b, zero_spin_b in cmg.axes():
            inertia += outer(gimbal_b, gimbal_b * cmg.gimbal_inertia_kg_m2)
            for axis_b in gimballed_axes(gimbal_b, zero_spin_b, 0.0):
                inertia += outer(axis_b, axis_b * across)
    speeds, delay_s = vehicle.tachometers, vehicle.wheels.command_delay_s if vehicle.wheels else 0.0
    actuators = Actuators(
        inertia_kg_m2=inertia,
        compliance=inverse(inertia),
        wheels=_wheels(vehicle, friction_sigma_nm),
        cmgs=_cmgs(vehicle),
        rods=_rods(vehicle),
        rotor_inertia_kg_m2=cmg.rotor_inertia_kg_m2 if cmg else 0.0,
        rotor_momentum_nms=cmg.rotor_inertia_kg_m2 * cmg.rotor_speed_rad_s if cmg else 0.0,
        max_gimbal_rate_rad_s=cmg.max_gimbal_rate_rad_s if cmg else 0.0,
        gimbal_lag_s=cmg.gimbal_lag_s if cmg else 0.0,
        rotor_decay_per_s=cmg.rotor_drag_nm_s / cmg.rotor_inertia_kg_m2 if cmg else 0.0,
        speed_noise_rad_s=blur(speeds.noise_rpm, speeds.resolution_rpm) * RPM,
        speeds_age_s=delay_s + speeds.latency_s + speeds.period_s(rate_hz) - 1.0 / rate_hz,
        period_s=1.0 / rate_hz,
        unrest_kept=math.exp(-1.0 / (rate_hz * _UNREST_S)),
        rod_duty=vehicle.torquers.duty if vehicle.torquers else 1.0,
        rod_rise_s=vehicle.torquers.rise_s if vehicle.torquers else 0.0,
    )
    share_out(actuators)
    if vehicle.torquers and actuators.wheel_axes_spanned < 3 and len(actuators.cmgs) < 3:
        actuators.means = Means.BIAS if actuators.wheel_axes_spanned == 1 else Means.RODS
    return actuators


def least_capacity_nms(actuators: Actuators) -> float:
    """Of the smallest wheel, or with none of a rotor."""
    capacities_nms = [wheel.inertia_kg_m2 * wheel.max_speed_rad_s for wheel in actuators.wheels]
    return min(capacities_nms, default=actuators.rotor_momentum_nms)


def _speed_shaft(vehicle: Vehicle, index: int) -> Shaft:
    settings = vehicle.tachometers
    return Shaft(
        scale=nth(settings.scale, index),
        bias=nth(settings.bias_rpm, index) * RPM,
        repeats=Repeats(noise=settings.noise_rpm * RPM, resolution=settings.resolution_rpm * RPM),
    )


def _cmgs(vehicle: Vehicle) -> list[CmgUnit]:
    angles = vehicle.encoders
    return [
        CmgUnit(
            gimbal_axis_b=gimbal_b,
            zero_spin_axis_b=spin_b,
            rotor_shaft=_speed_shaft(vehicle, vehicle.actuator_counts()["wheels"] + index),
            gimbal_shaft=Shaft(
                scale=1.0,
                bias=nth(angles.bias_deg, index) * DEG,
                repeats=Repeats(
                    noise=angles.noise_deg * DEG, resolution=angles.resolution_deg * DEG
                ),
            ),
        )
        for index, (gimbal_b, spin_b) in enumerate(vehicle.cmg.axes() if vehicle.cmg else [])
    ]


def _wheels(vehicle: Vehicle, friction_sigma_nm: float) -> list[WheelUnit]:
    if (wheels := vehicle.wheels) is None:
        return []
    return [
        WheelUnit(
            axis_b=axis,
            inertia_kg_m2=nth(wheels.inertia_kg_m2, index),
            max_torque_nm=nth(wheels.max_torque_nm, index),
            max_speed_rad_s=nth(wheels.max_speed_rpm, index) * RPM,
            viscous_nm_s=nth(wheels.viscous_friction_nm_s, index),
            dry_nm=nth(wheels.dry_friction_nm, index),
            friction_sigma_nm=friction_sigma_nm,
            torque_scale=nth(wheels.torque_scale, index),
            shaft=_speed_shaft(vehicle, index),
        )
        for index, axis in enumerate(wheels.axes())
    ]


def _rods(vehicle: Vehicle) -> list[RodUnit]:
    if (rods := vehicle.torquers) is None:
        return []
    return [
        RodUnit(axis_b=axis, max_dipole_am2=nth(rods.max_dipole_am2, index))
        for index, axis in enumerate(rods.axes())
    ]


@kernel
def share_out(actuators: Actuators) -> None:
    """Work out each healthy wheel's and rod's share of a demand."""
    wheel_gram = rod_gram = NULL
    for wheel in actuators.wheels:
        wheel_gram += outer(wheel.axis_b, wheel.axis_b * flag(wheel.healthy))
    for rod in actuators.rods:
        rod_gram += outer(rod.axis_b, rod.axis_b * flag(rod.healthy))
    wheel_inverse = pseudo_inverse(wheel_gram, _RANK_CUTOFF)
    rod_inverse = pseudo_inverse(rod_gram, _RANK_CUTOFF)
    rank = 0.0
    for wheel in actuators.wheels:
        wheel.share_b = wheel_inverse @ wheel.axis_b * flag(wheel.healthy)
        rank += wheel.share_b @ wheel.axis_b
    actuators.wheel_axes_spanned = round(rank)
    for rod in actuators.rods:
        rod.share_b = rod_inverse @ rod.axis_b * flag(rod.healthy)


@kernel
def _read(shaft: Shaft, fresh: bool, raw: float, last: float) -> float:
    if fresh:
        reading = (raw - shaft.bias) / shaft.scale
        note_step(shaft.repeats, abs(reading - shaft.reading))
        shaft.reading = reading
    return shaft.reading if fresh and is_sane(shaft.reading) else last


@kernel
def read_actuators(actuators: Actuators, frame: Sensors) -> None:
    """Take in the shaft readings. Between samples the last ones stand."""
    actuators.speeds_fresh = speeds = frame.tachometers_valid != 0.0
    actuators.angles_fresh = angles = frame.encoders_valid != 0.0
    for i, wheel in enumerate(actuators.wheels):
        wheel.speed_rad_s = _read(
            wheel.shaft, speeds, frame.wheel_speed_rad_s[i], wheel.speed_rad_s
        )
        if wheel.blind:
            wheel.speed_rad_s = wheel.held_speed_rad_s
    for i, cmg in enumerate(actuators.cmgs):
        raw_rad_s = frame.rotor_speed_rad_s[i]
        cmg.rotor_speed_rad_s = _read(cmg.rotor_shaft, speeds, raw_rad_s, cmg.rotor_speed_rad_s)
        cmg.angle_rad = _read(cmg.gimbal_shaft, angles, frame.gimbal_rad[i], cmg.angle_rad)
    add_up_momentum(actuators)


@kernel
def add_up_momentum(actuators: Actuators) -> None:
    actuators.wheel_momentum_b_nms = actuators.cmg_momentum_b_nms = ZERO
    actuators.failed_momentum_b_nms = ZERO
    for wheel in actuators.wheels:
        if wheel.healthy:  # An isolated wheel coasts to rest, and its tachometer may be lying.
            actuators.wheel_momentum_b_nms += wheel.axis_b * (
                wheel.inertia_kg_m2 * wheel.speed_rad_s
            )
    for cmg in actuators.cmgs:
        cmg.spin_axis_b, cmg.torque_axis_b = gimballed_axes(
            cmg.gimbal_axis_b, cmg.zero_spin_axis_b, cmg.angle_rad
        )
        rotor_nms = actuators.rotor_inertia_kg_m2 * cmg.rotor_speed_rad_s
        actuators.cmg_momentum_b_nms += cmg.spin_axis_b * rotor_nms
        actuators.failed_momentum_b_nms += cmg.spin_axis_b * (rotor_nms * flag(not cmg.healthy))


@kernel
def recall_dipoles(actuators: Actuators, last: Commands) -> None:
    before_b_am2 = actuators.final_dipole_b_am2
    actuators.dipole_b_am2 = actuators.final_dipole_b_am2 = ZERO
    period_s, on_s = actuators.period_s, actuators.rod_duty * actuators.period_s
    for i, rod in enumerate(actuators.rods):
        command_am2, rise_s = last.dipole_am2[i], actuators.rod_rise_s
        rod.final_am2, impulse = rod_current(rod.final_am2, command_am2, rise_s, on_s, period_s)
        rod.dipole_am2 = impulse / period_s
        actuators.dipole_b_am2 += rod.axis_b * rod.dipole_am2
        actuators.final_dipole_b_am2 += rod.axis_b * rod.final_am2
    change_b_am2 = actuators.final_dipole_b_am2 - before_b_am2
    unrest_am2 = math.sqrt(actuators.dipole_unrest_am2**2 + change_b_am2 @ change_b_am2)
    actuators.dipole_unrest_am2 = unrest_am2 * actuators.unrest_kept


@kernel
def is_sane(reading: float) -> bool:
    """False for NaN, and for magnitudes that no sensor gives and that would overflow a filter."""
    return abs(reading) < 1e6


@kernel
def stored_momentum_b_nms(actuators: Actuators) -> Vec3:
    return actuators.wheel_momentum_b_nms + actuators.cmg_momentum_b_nms


@kernel
def planning_shares(actuators: Actuators) -> int:
    """A planner does one share of work for each 0.1 s in a tick, and at least one."""
    return max(int(actuators.period_s * 10.0 + 0.5), 1)


@kernel
def healthy_cmgs(actuators: Actuators) -> int:
    count = 0
    for cmg in actuators.cmgs:
        count += cmg.healthy
    return count


@kernel
def is_needed(actuators: Actuators, index: int) -> bool:
    """Whether control of all three axes would end with this wheel."""
    wheel = actuators.wheels[index]
    alone = actuators.wheel_axes_spanned == 3 and wheel.share_b @ wheel.axis_b > 0.999
    return alone and healthy_cmgs(actuators) < 3


@kernel
def fullness(actuators: Actuators, rate_b_rad_s: Vec3) -> float:
    """The share of their momentum that the chosen actuators would need to stop this rate."""
    body_b_nms, share = actuators.inertia_kg_m2 @ rate_b_rad_s, 0.0
    if actuators.use_cmgs:
        held_nms = norm(body_b_nms + actuators.cmg_momentum_b_nms)
        return held_nms / max(0.5 * healthy_cmgs(actuators) * actuators.rotor_momentum_nms, 1e-30)
    for wheel in actuators.wheels:
        held_nms = wheel.share_b @ (body_b_nms + actuators.wheel_momentum_b_nms)
        share = max(share, abs(held_nms) / (wheel.inertia_kg_m2 * wheel.max_speed_rad_s))
    return share


@kernel
def has_room(actuators: Actuators, rate_b_rad_s: Vec3) -> bool:
    return fullness(actuators, rate_b_rad_s) < _ROOMY_SHARE


@kernel
def can_control(actuators: Actuators) -> bool:
    """Whether the chosen actuators can give torque about all three axes."""
    if actuators.use_cmgs:
        return healthy_cmgs(actuators) >= 3
    return actuators.wheel_axes_spanned == 3
