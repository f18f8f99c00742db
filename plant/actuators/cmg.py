"""A single-gimbal control moment gyro. Its states are gimbal angle, gimbal rate and rotor speed.

A rate that a motor holds is stored relative to the body. A rate left to itself, after a failure,
is stored absolute, because that is the one its own torques change.
"""

from fsw.models.algebra import Mat3, Vec3, outer
from fsw.models.compiled import kernel
from fsw.models.hardware.actuators import Cmg, gimballed_axes
from fsw.models.structs import Floats, Struct

CMG_STATES = 3
_RATE, _ROTOR = 1, 2


class CmgModule(Struct):
    slot: int
    gimbal_axis_b: Vec3
    zero_spin_axis_b: Vec3
    rotor_inertia_kg_m2: float
    gimbal_inertia_kg_m2: float
    transverse_inertia_kg_m2: float
    rotor_drag_nm_s: float
    gimbal_drag_nm_s: float
    lag_s: float
    max_rate_rad_s: float
    rate_command_rad_s: float = 0.0
    gimbal_stuck: bool = False
    gimbal_free: bool = False
    rotor_free: bool = False
    # Set by `cmg_contribution` for the state it was last given.
    spin_axis_b: Vec3
    torque_axis_b: Vec3


def build_cmgs(settings: Cmg | None, first_slot: int) -> list[CmgModule]:
    if settings is None:
        return []
    return [
        CmgModule(
            slot=first_slot + CMG_STATES * index,
            gimbal_axis_b=gimbal,
            zero_spin_axis_b=spin,
            rotor_inertia_kg_m2=settings.rotor_inertia_kg_m2,
            gimbal_inertia_kg_m2=settings.gimbal_inertia_kg_m2,
            transverse_inertia_kg_m2=settings.transverse_inertia_kg_m2,
            rotor_drag_nm_s=settings.rotor_drag_nm_s,
            gimbal_drag_nm_s=settings.gimbal_drag_nm_s,
            lag_s=settings.gimbal_lag_s,
            max_rate_rad_s=settings.max_gimbal_rate_rad_s,
            spin_axis_b=spin,
            torque_axis_b=spin,
        )
        for index, (gimbal, spin) in enumerate(settings.axes())
    ]


def start_cmg(cmg: CmgModule, state: Floats, angle_rad: float, rotor_rad_s: float) -> None:
    state[cmg.slot : cmg.slot + CMG_STATES] = angle_rad, 0.0, rotor_rad_s


def stick_gimbal(cmg: CmgModule, state: Floats) -> None:
    cmg.gimbal_stuck, cmg.gimbal_free = True, False
    state[cmg.slot + _RATE] = 0.0


def free_gimbal(cmg: CmgModule, state: Floats, rate_b_rad_s: Vec3) -> None:
    if not cmg.gimbal_free:
        cmg.gimbal_stuck, cmg.gimbal_free = False, True
        state[cmg.slot + _RATE] += cmg.gimbal_axis_b @ rate_b_rad_s


@kernel
def free_rotor(cmg: CmgModule, state: Floats, rate_b_rad_s: Vec3) -> None:
    if not cmg.rotor_free:
        cmg.rotor_free = True
        state[cmg.slot + _ROTOR] += cmg.spin_axis_b @ rate_b_rad_s


@kernel
def cmg_contribution(cmg: CmgModule, state: Floats) -> tuple[Mat3, Vec3]:
    """The module's momentum as (J, h), in H = J ω + h."""
    g = cmg.gimbal_axis_b
    s, t = gimballed_axes(g, cmg.zero_spin_axis_b, float(state[cmg.slot]))
    cmg.spin_axis_b, cmg.torque_axis_b = s, t
    inertia = outer(t, t * cmg.transverse_inertia_kg_m2)
    if not cmg.gimbal_free:
        inertia += outer(g, g * cmg.gimbal_inertia_kg_m2)
    if not cmg.rotor_free:
        inertia += outer(s, s * cmg.rotor_inertia_kg_m2)
    gimbal_nms = cmg.gimbal_inertia_kg_m2 * float(state[cmg.slot + _RATE])
    rotor_nms = cmg.rotor_inertia_kg_m2 * float(state[cmg.slot + _ROTOR])
    return inertia, g * gimbal_nms + s * rotor_nms


@kernel
def cmg_relative_rates(cmg: CmgModule, state: Floats, rate_b_rad_s: Vec3) -> tuple[float, float]:
    """Gimbal rate and rotor speed, as their encoder and tachometer see them."""
    gimbal_rad_s, rotor_rad_s = float(state[cmg.slot + _RATE]), float(state[cmg.slot + _ROTOR])
    if cmg.gimbal_free:
        gimbal_rad_s -= cmg.gimbal_axis_b @ rate_b_rad_s
    if cmg.rotor_free:
        rotor_rad_s -= cmg.spin_axis_b @ rate_b_rad_s
    return gimbal_rad_s, rotor_rad_s


@kernel
def cmg_derivative(cmg: CmgModule, state: Floats, rate_b_rad_s: Vec3, change: Floats) -> None:
    gimbal_rad_s, rotor_rad_s = cmg_relative_rates(cmg, state, rate_b_rad_s)
    acceleration = 0.0
    if cmg.gimbal_free:
        about_spin, about_torque = cmg.spin_axis_b @ rate_b_rad_s, cmg.torque_axis_b @ rate_b_rad_s
        spin_nms = cmg.rotor_inertia_kg_m2 * (rotor_rad_s + about_spin)
        gyroscopic_nm = about_torque * (spin_nms - cmg.transverse_inertia_kg_m2 * about_spin)
        drag_nm = cmg.gimbal_drag_nm_s * gimbal_rad_s
        acceleration = (gyroscopic_nm - drag_nm) / cmg.gimbal_inertia_kg_m2
    elif not cmg.gimbal_stuck:
        acceleration = (cmg.rate_command_rad_s - gimbal_rad_s) / cmg.lag_s
    braking_per_s = cmg.rotor_drag_nm_s / cmg.rotor_inertia_kg_m2 if cmg.rotor_free else 0.0
    change[cmg.slot] = gimbal_rad_s
    change[cmg.slot + _RATE] = acceleration
    change[cmg.slot + _ROTOR] = -braking_per_s * rotor_rad_s


@kernel
def cmg_energy_j(cmg: CmgModule, state: Floats, rate_b_rad_s: Vec3) -> float:
    gimbal_rad_s, rotor_rad_s = cmg_relative_rates(cmg, state, rate_b_rad_s)
    return 0.5 * (
        cmg.gimbal_inertia_kg_m2 * (cmg.gimbal_axis_b @ rate_b_rad_s + gimbal_rad_s) ** 2
        + cmg.rotor_inertia_kg_m2 * (cmg.spin_axis_b @ rate_b_rad_s + rotor_rad_s) ** 2
        + cmg.transverse_inertia_kg_m2 * (cmg.torque_axis_b @ rate_b_rad_s) ** 2
    )


@kernel
def cmg_decay_per_s(cmg: CmgModule) -> float:
    """The fastest first-order decay in the module's equations."""
    gimbal = cmg.gimbal_drag_nm_s / cmg.gimbal_inertia_kg_m2 if cmg.gimbal_free else 1.0 / cmg.lag_s
    return max(gimbal, cmg.rotor_drag_nm_s / cmg.rotor_inertia_kg_m2)
