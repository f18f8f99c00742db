"""Chooses and drives the law of a spacecraft whose wheels do not span three axes."""

from fsw.actuators import Actuators, Means
from fsw.belief import ROUGH_RAD, Belief
from fsw.control.guidance import Guidance
from fsw.control.magnetic import commanded_dipole_b_am2, drive_rods_whole
from fsw.control.momentum_bias import (
    BiasLaw,
    bias_dipole,
    build_bias_law,
    pitch_rate_rad_s,
)
from fsw.control.rate import RateLoop, integrate_error, pi_acceleration
from fsw.control.rods_alone import RodsLaw, build_rods_law, rods_alone_dipole
from fsw.control.wheels import drive_wheels, hold_wheels
from fsw.interface.frames import Commands
from fsw.models.algebra import cross, norm
from fsw.models.sky import Sky
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import FlightSettings


class Underactuated(Struct):
    rods: RodsLaw
    bias: BiasLaw


def build_underactuated(
    settings: FlightSettings, actuators: Actuators, rate_measured: bool
) -> Underactuated:
    return Underactuated(
        rods=build_rods_law(settings.rods, actuators, rate_measured),
        bias=build_bias_law(settings.bias, actuators),
    )


@kernel
def can_steer(belief: Belief) -> bool:
    return belief.attitude_sigma_rad < ROUGH_RAD and norm(belief.field_b_t) > 0.0


@kernel
def point_by_rods(
    laws: Underactuated,
    actuators: Actuators,
    guidance: Guidance,
    belief: Belief,
    sky: Sky,
    commands: Commands,
) -> None:
    if actuators.means == Means.BIAS and actuators.wheel_axes_spanned:
        drive_rods_whole(actuators, bias_dipole(laws.bias, actuators, guidance, belief), commands)
    else:
        drive_rods_whole(
            actuators, rods_alone_dipole(laws.rods, actuators, guidance, belief, sky), commands
        )


@kernel
def hold_pitch(
    laws: Underactuated,
    loop: RateLoop,
    actuators: Actuators,
    guidance: Guidance,
    belief: Belief,
    by_speed: bool,
    commands: Commands,
) -> None:
    if actuators.means != Means.BIAS or not can_steer(belief):
        hold_wheels(actuators, commands)
        return
    axis_b, inertia, rate_b_rad_s = laws.bias.axis_b, actuators.inertia_kg_m2, belief.rate_b_rad_s
    error_b_rad_s = axis_b * (
        pitch_rate_rad_s(laws.bias, actuators, guidance) - rate_b_rad_s @ axis_b
    )
    torque_b_nm = inertia @ pi_acceleration(loop, error_b_rad_s) - belief.disturbance_b_nm
    torque_b_nm -= cross(commanded_dipole_b_am2(actuators, commands), belief.field_b_t)
    actuators.asked_b_nm = axis_b * (axis_b @ torque_b_nm)
    short = drive_wheels(actuators, actuators.asked_b_nm, by_speed, commands)
    integrate_error(loop, error_b_rad_s, actuators.period_s, short)
