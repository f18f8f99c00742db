"""Torques from outside: gravity gradient, drag, sunlight and the magnetic field."""

import math

import numpy as np

from fsw.models import earth
from fsw.models.algebra import Z_AXIS, ZERO, Mat3, Vec3, cross, norm, unit, vector
from fsw.models.rotations import Quat, unrotate
from fsw.models.sky import Sky, observe
from fsw.models.units import KM
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from plant.settings import Environment, Surface

SOLAR_PRESSURE_PA = 4.56e-6

# A mean atmosphere (CIRA-72): the true density swings tenfold with the solar cycle.
_ALTITUDES_KM = np.array([100.0, 120, 150, 200, 250, 300, 400, 500, 600, 700, 800, 900, 1000])
_LOG_DENSITIES = np.log(
    [
        *(5.297e-7, 2.438e-8, 2.070e-9, 2.789e-10, 7.248e-11, 2.418e-11, 3.725e-12),
        *(6.967e-13, 1.454e-13, 3.614e-14, 1.170e-14, 5.245e-15, 3.019e-15),
    ]
)


class Surroundings(Struct):
    """The sky at the end of the tick being integrated, and its change over that tick."""

    sky: Sky
    gravity_gradient: bool
    area_m2: Vec3
    centre_b_m: Vec3
    drag_coefficient: float
    solar_pressure_pa: float
    residual_dipole_b_am2: Vec3
    constant_torque_b_nm: Vec3
    random_torque_nm: float
    drawn_torque_b_nm: Vec3 = ZERO
    pushed_torque_b_nm: Vec3 = ZERO
    position_change_n_m: Vec3 = ZERO
    field_change_n_t: Vec3 = ZERO
    ram_n_pa: Vec3 = ZERO


def build_surroundings(sky: Sky, torques: Environment, surface: Surface | None) -> Surroundings:
    lit = surface is not None and torques.solar_pressure
    return Surroundings(
        sky=sky,
        gravity_gradient=torques.gravity_gradient,
        area_m2=vector(surface.area_m2) if surface else ZERO,
        centre_b_m=vector(surface.centre_b_m) if surface else ZERO,
        drag_coefficient=surface.drag_coefficient if surface and torques.drag else 0.0,
        solar_pressure_pa=SOLAR_PRESSURE_PA * (1 + surface.reflectance) if surface and lit else 0.0,
        residual_dipole_b_am2=vector(torques.residual_dipole_b_am2),
        constant_torque_b_nm=vector(torques.torque_b_nm),
        random_torque_nm=torques.random_torque_nm,
    )


@kernel
def air_density_kg_m3(altitude_km: float) -> float:
    upper = 1
    while upper < len(_ALTITUDES_KM) - 1 and _ALTITUDES_KM[upper] < altitude_km:
        upper += 1
    lower = upper - 1
    share = (altitude_km - _ALTITUDES_KM[lower]) / (_ALTITUDES_KM[upper] - _ALTITUDES_KM[lower])
    return math.exp(_LOG_DENSITIES[lower] + share * (_LOG_DENSITIES[upper] - _LOG_DENSITIES[lower]))


@kernel
def move_surroundings(outside: Surroundings, t_s: float) -> None:
    sky = outside.sky
    position_n_m, field_n_t = sky.position_n_m, sky.field_n_t
    observe(sky, t_s)
    outside.position_change_n_m = sky.position_n_m - position_n_m
    outside.field_change_n_t = sky.field_n_t - field_n_t
    if outside.drag_coefficient > 0.0:
        airspeed_n = sky.velocity_n_m_s - cross(Z_AXIS * earth.SPIN_RAD_S, sky.position_n_m)
        density = air_density_kg_m3((norm(sky.position_n_m) - earth.RADIUS_M) / KM)
        outside.ram_n_pa = airspeed_n * (
            0.5 * outside.drag_coefficient * density * norm(airspeed_n)
        )


@kernel
def gravity_gradient_b_nm(inertia_kg_m2: Mat3, position_b_m: Vec3) -> Vec3:
    square_m2 = position_b_m @ position_b_m
    strength = 3.0 * earth.GRAVITY_M3_S2 / (square_m2 * square_m2 * math.sqrt(square_m2))
    return strength * cross(position_b_m, inertia_kg_m2 @ position_b_m)


@kernel
def _position_b_m(outside: Surroundings, q_nb: Quat, remaining: float) -> Vec3:
    return unrotate(q_nb, outside.sky.position_n_m - outside.position_change_n_m * remaining)


@kernel
def tide_b_m_s2(outside: Surroundings, q_nb: Quat, offset_b_m: Vec3, remaining: float) -> Vec3:
    """Gravity at an offset from the centre of mass, less gravity there."""
    if not outside.gravity_gradient:
        return ZERO
    position_b_m = _position_b_m(outside, q_nb, remaining)
    up_b, strength = unit(position_b_m), earth.GRAVITY_M3_S2 / norm(position_b_m) ** 3
    return strength * (up_b * (3.0 * (up_b @ offset_b_m)) - offset_b_m)


@kernel
def pressure_torque_b_nm(outside: Surroundings, upstream_b_pa: Vec3) -> Vec3:
    """Torque from a stream of air or light that arrives from the given direction."""
    x, y, z = unit(upstream_b_pa)
    projected_m2 = outside.area_m2 @ Vec3(abs(x), abs(y), abs(z))
    return cross(outside.centre_b_m, upstream_b_pa * -projected_m2)


@kernel
def environment_torque_b_nm(
    outside: Surroundings, q_nb: Quat, inertia_kg_m2: Mat3, dipole_b_am2: Vec3, remaining: float
) -> Vec3:
    """The sum of them all, with `remaining` (1 to 0) of the tick still to come."""
    sky = outside.sky
    field_b_t = unrotate(q_nb, sky.field_n_t - outside.field_change_n_t * remaining)
    torque = outside.constant_torque_b_nm + outside.drawn_torque_b_nm + outside.pushed_torque_b_nm
    torque += cross(dipole_b_am2 + outside.residual_dipole_b_am2, field_b_t)
    if outside.gravity_gradient:
        torque += gravity_gradient_b_nm(inertia_kg_m2, _position_b_m(outside, q_nb, remaining))
    if outside.drag_coefficient > 0.0:
        torque += pressure_torque_b_nm(outside, unrotate(q_nb, outside.ram_n_pa))
    if outside.solar_pressure_pa > 0.0:
        light_n_pa = sky.sun_n * (outside.solar_pressure_pa * sky.sunlit)
        torque += pressure_torque_b_nm(outside, unrotate(q_nb, light_n_pa))
    return torque
