"""Seo and Rhee's nutation damper. It is an external torque, so unlike a real one it changes |H|."""

from fsw.devices.actuators import Damper
from fsw.models.algebra import ZERO, Vec3, unit, vector
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct


class NutationDamper(Struct):
    axis_b: Vec3 = ZERO
    coefficient_nm_s: float = 0.0
    on: bool = False


def build_damper(settings: Damper | None) -> NutationDamper:
    if settings is None:
        return NutationDamper()
    axis_b = unit(vector(settings.axis_b))
    return NutationDamper(axis_b=axis_b, coefficient_nm_s=settings.coefficient_nm_s)


@kernel
def damper_torque_b_nm(damper: NutationDamper, rate_b_rad_s: Vec3) -> Vec3:
    if not damper.on:
        return ZERO
    return damper.axis_b * (-damper.coefficient_nm_s * (damper.axis_b @ rate_b_rad_s))
