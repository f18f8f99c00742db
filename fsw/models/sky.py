"""Orbit, Sun and magnetic field together: what surrounds the spacecraft at a given time."""

import math
from datetime import datetime
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fsw.models import earth
from fsw.models.algebra import Z_AXIS, ZERO, Vec3, load, norm, store, unit, vector
from fsw.models.geomagnetism import Igrf, build_igrf, field_e_t
from fsw.models.orbit import Ephemeris, Orbit, orbit_state_n
from fsw.models.rotations import Quat, from_rotation_vector, rotate, unrotate
from fsw.models.settings import Optional, Vector
from fsw.models.sun import sun_position_n_m, sunlit_fraction
from fsw.models.units import DAY
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct

STRONGEST_FIELD_T = 1e-2
LOOKAHEAD_S = 7200.0
KNOT_S, _SLIDE_S = 10.0, 3600.0


class UniformField(Optional):
    """A field fixed in inertial space, in place of IGRF."""

    field_n_t: Vector = Field(description="In inertial axes.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if math.hypot(*self.field_n_t) > STRONGEST_FIELD_T:
            raise ValueError("field_n_t is in tesla, but this looks like nanotesla")
        return self


class Sky(Struct):
    """The models, and what they give at the time of the last `observe`."""

    epoch_days: float
    ephemeris: Ephemeris
    igrf: Igrf
    has_orbit: bool
    has_igrf: bool
    field_n_t: Vec3
    t_s: float = 0.0
    position_n_m: Vec3 = ZERO
    velocity_n_m_s: Vec3 = ZERO
    sun_n: Vec3 = ZERO
    sunlit: float = 1.0
    # IGRF costs more than the rest of a tick, so it is taken every `KNOT_S`, at four times ahead.
    knot: int = -2
    knot_fields_n_t: Floats
    knot_sun_n_m: Vec3 = ZERO
    next_sun_n_m: Vec3 = ZERO


class SkyKeeper:
    """Owns a `Sky`, and keeps its orbit table `LOOKAHEAD_S` ahead of the present."""

    def __init__(
        self,
        epoch: datetime,
        orbit: Orbit | None,
        uniform: UniformField | None,
        knot_s: float = KNOT_S,
    ) -> None:
        self._epoch, self._orbit = epoch, orbit
        self._covered_s = (math.inf, math.inf) if orbit else (-math.inf, math.inf)
        self.sky = Sky(
            epoch_days=earth.days_since_j2000(epoch),
            ephemeris=Ephemeris(states_n=np.zeros((0, 6)), knot_s=knot_s),
            igrf=build_igrf(epoch),
            has_orbit=orbit is not None,
            has_igrf=orbit is not None and uniform is None,
            field_n_t=vector(uniform.field_n_t) if uniform else ZERO,
            knot_fields_n_t=np.zeros(12),
        )
        self.cover(0.0)

    def ticks_covered(self, rate_hz: float) -> float:
        """Up to this tick, `cover` has nothing to do."""
        return self._covered_s[1] * rate_hz - 1.0

    def cover(self, t_s: float) -> None:
        if self._covered_s[0] <= t_s < self._covered_s[1] or self._orbit is None:
            return
        ephemeris, start_s = self.sky.ephemeris, t_s // _SLIDE_S * _SLIDE_S
        ephemeris.first_knot = round(start_s / ephemeris.knot_s) - 1  # For samples that are late.
        ephemeris.end_knot = round((start_s + _SLIDE_S + LOOKAHEAD_S) / ephemeris.knot_s) + 3
        knots_s = (
            np.arange(ephemeris.first_knot, ephemeris.end_knot, dtype=np.float64) * ephemeris.knot_s
        )
        ephemeris.states_n = self._orbit.states_n(self._epoch, knots_s)
        self._covered_s = (start_s, start_s + _SLIDE_S)


@kernel
def field_at_n_t(sky: Sky, position_n_m: Vec3, t_s: float) -> Vec3:
    if not sky.has_igrf:
        return sky.field_n_t
    q_ne = from_rotation_vector(Z_AXIS * earth.sidereal_angle_rad(sky.epoch_days + t_s / DAY))
    return rotate(q_ne, field_e_t(sky.igrf, unrotate(q_ne, position_n_m), t_s))


@kernel
def up_b_per_s(sky: Sky, q_nb: Quat, position_n_m: Vec3) -> Vec3:
    """Towards the zenith, and so long that the gravity gradient's torque is up × J up."""
    if not sky.has_orbit:
        return ZERO
    per_m_s = math.sqrt(3.0 * earth.GRAVITY_M3_S2 / norm(position_n_m) ** 5)
    return unrotate(q_nb, position_n_m) * per_m_s


@kernel
def _move_to_knot(sky: Sky, knot: int) -> None:
    fields = sky.knot_fields_n_t
    for ahead in range(4 if sky.has_igrf else 0):
        if knot == sky.knot + 1 and ahead < 3:
            store(fields, 3 * ahead, load(fields, 3 * ahead + 3))
        else:
            t_s = (knot + ahead) * KNOT_S
            store(fields, 3 * ahead, field_at_n_t(sky, orbit_state_n(sky.ephemeris, t_s)[0], t_s))
    sky.knot = knot
    sky.knot_sun_n_m = sun_position_n_m(sky.epoch_days + knot * KNOT_S / DAY)
    sky.next_sun_n_m = sun_position_n_m(sky.epoch_days + (knot + 1) * KNOT_S / DAY)


@kernel
def _cubic(knots: Floats, u: float) -> Vec3:
    """Newton's polynomial through four vectors, between the first two."""
    a, b, c, d = load(knots, 0), load(knots, 3), load(knots, 6), load(knots, 9)
    second, third = c - b * 2.0 + a, d - a + (b - c) * 3.0
    return a + (b - a + (second + third * ((u - 2.0) / 3.0)) * ((u - 1.0) / 2.0)) * u


@kernel
def observe(sky: Sky, t_s: float) -> None:
    sky.t_s, knot = t_s, math.floor(t_s / KNOT_S)
    if knot != sky.knot:
        _move_to_knot(sky, knot)
    u = t_s / KNOT_S - knot
    to_sun_n_m = sky.knot_sun_n_m + (sky.next_sun_n_m - sky.knot_sun_n_m) * u
    if sky.has_orbit:
        sky.position_n_m, sky.velocity_n_m_s = orbit_state_n(sky.ephemeris, t_s)
        to_sun_n_m -= sky.position_n_m
        sky.sunlit = sunlit_fraction(to_sun_n_m, sky.position_n_m)
    sky.sun_n = unit(to_sun_n_m)
    if sky.has_igrf:
        sky.field_n_t = _cubic(sky.knot_fields_n_t, u)


@kernel
def correct_orbit(sky: Sky, correction: Quat) -> None:
    """Later corrections are small, and reach the field as its knots are renewed."""
    if not sky.ephemeris.corrected:
        sky.knot = -2
    sky.ephemeris.corrected, sky.ephemeris.correction = True, correction
    observe(sky, sky.t_s)
