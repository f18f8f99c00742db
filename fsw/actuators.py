"""What the flight software knows of each actuator: its make, its last reading and its health."""

from collections.abc import Sequence

from fsw.interface.frames import Commands, Sensors
from fsw.models.algebra import NULL, ZERO, Mat3, Vec3, flag, matrix, outer
from fsw.models.compiled import kernel
from fsw.models.hardware.actuators import gimballed_axes
from fsw.models.hardware.vehicle import Vehicle
from fsw.models.settings import nth
from fsw.models.spectral import pseudo_inverse
from fsw.models.structs import Struct
from fsw.models.units import RPM

_RANK_CUTOFF = 1e-3


class WheelUnit(Struct):
    axis_b: Vec3
    inertia_kg_m2: float
    max_torque_nm: float
    max_speed_rad_s: float
    viscous_nm_s: float
    dry_nm: float
    healthy: bool = True
    share_b: Vec3 = ZERO  # Its row of the pseudo-inverse of the healthy axes.
    speed_rad_s: float = 0.0
    held_speed_rad_s: float = 0.0


class CmgUnit(Struct):
    gimbal_axis_b: Vec3
    zero_spin_axis_b: Vec3
    healthy: bool = True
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
    share_b: Vec3 = ZERO
    dipole_am2: float = 0.0  # As last commanded.


class Actuators(Struct):
    inertia_kg_m2: Mat3  # Of the whole spacecraft with everything locked.
    wheels: Sequence[WheelUnit]
    cmgs: Sequence[CmgUnit]
    rods: Sequence[RodUnit]
    rotor_inertia_kg_m2: float
    rotor_momentum_nms: float
    max_gimbal_rate_rad_s: float
    gimbal_lag_s: float
    rotor_decay_per_s: float
    use_cmgs: bool = False
    wheel_axes_spanned: int = 0
    wheel_momentum_b_nms: Vec3 = ZERO
    cmg_momentum_b_nms: Vec3 = ZERO
    failed_momentum_b_nms: Vec3 = ZERO  # The part of that in isolated modules.
    dipole_b_am2: Vec3 = ZERO  # As last commanded.


def build_actuators(vehicle: Vehicle) -> Actuators:
    inertia, cmg = matrix(vehicle.body.inertia_kg_m2), vehicle.cmg
    if cmg:
        # The modules' inertia turns with their gimbals; this is its mean.
        across = 0.5 * (cmg.rotor_inertia_kg_m2 + cmg.transverse_inertia_kg_m2)
        for gimbal_b, zero_spin_b in cmg.axes():
            inertia += outer(gimbal_b, gimbal_b * cmg.gimbal_inertia_kg_m2)
            for axis_b in gimballed_axes(gimbal_b, zero_spin_b, 0.0):
                inertia += outer(axis_b, axis_b * across)
    actuators = Actuators(
        inertia_kg_m2=inertia,
        wheels=_wheels(vehicle),
        cmgs=[CmgUnit(gimbal_axis_b=g, zero_spin_axis_b=s) for g, s in (cmg.axes() if cmg else [])],
        rods=_rods(vehicle),
        rotor_inertia_kg_m2=cmg.rotor_inertia_kg_m2 if cmg else 0.0,
        rotor_momentum_nms=cmg.rotor_inertia_kg_m2 * cmg.rotor_speed_rad_s if cmg else 0.0,
        max_gimbal_rate_rad_s=cmg.max_gimbal_rate_rad_s if cmg else 0.0,
        gimbal_lag_s=cmg.gimbal_lag_s if cmg else 0.0,
        rotor_decay_per_s=cmg.rotor_drag_nm_s / cmg.rotor_inertia_kg_m2 if cmg else 0.0,
    )
    share_out(actuators)
    return actuators


def _wheels(vehicle: Vehicle) -> list[WheelUnit]:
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
def read_actuators(actuators: Actuators, frame: Sensors) -> None:
    """Take in the shaft readings. Between samples the last ones stand."""
    actuators.wheel_momentum_b_nms = actuators.cmg_momentum_b_nms = ZERO
    actuators.failed_momentum_b_nms = ZERO
    for i, wheel in enumerate(actuators.wheels):
        if frame.tachometers_valid and is_sane(frame.wheel_speed_rad_s[i]):
            wheel.speed_rad_s = frame.wheel_speed_rad_s[i]
        if wheel.healthy:  # An isolated wheel coasts to rest, and its tachometer may be lying.
            actuators.wheel_momentum_b_nms += wheel.axis_b * (
                wheel.inertia_kg_m2 * wheel.speed_rad_s
            )
    for i, cmg in enumerate(actuators.cmgs):
        if frame.tachometers_valid and is_sane(frame.rotor_speed_rad_s[i]):
            cmg.rotor_speed_rad_s = frame.rotor_speed_rad_s[i]
        if frame.encoders_valid and is_sane(frame.gimbal_rad[i]):
            cmg.angle_rad = frame.gimbal_rad[i]
        cmg.spin_axis_b, cmg.torque_axis_b = gimballed_axes(
            cmg.gimbal_axis_b, cmg.zero_spin_axis_b, cmg.angle_rad
        )
        rotor_nms = actuators.rotor_inertia_kg_m2 * cmg.rotor_speed_rad_s
        actuators.cmg_momentum_b_nms += cmg.spin_axis_b * rotor_nms
        actuators.failed_momentum_b_nms += cmg.spin_axis_b * (rotor_nms * flag(not cmg.healthy))


@kernel
def recall_dipoles(actuators: Actuators, last: Commands) -> None:
    actuators.dipole_b_am2 = ZERO
    for i, rod in enumerate(actuators.rods):
        rod.dipole_am2 = last.dipole_am2[i]
        actuators.dipole_b_am2 += rod.axis_b * rod.dipole_am2


@kernel
def is_sane(reading: float) -> bool:
    """False for NaN, and for magnitudes that no sensor gives and that would overflow a filter."""
    return abs(reading) < 1e6


@kernel
def stored_momentum_b_nms(actuators: Actuators) -> Vec3:
    return actuators.wheel_momentum_b_nms + actuators.cmg_momentum_b_nms


@kernel
def healthy_cmgs(actuators: Actuators) -> int:
    count = 0
    for cmg in actuators.cmgs:
        count += cmg.healthy
    return count


@kernel
def can_control(actuators: Actuators) -> bool:
    """Whether the chosen actuators can give torque about all three axes."""
    if actuators.use_cmgs:
        return healthy_cmgs(actuators) >= 3
    return actuators.wheel_axes_spanned == 3
