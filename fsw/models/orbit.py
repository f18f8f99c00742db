"""Orbits from mean elements, TLEs or states, served to kernels as a sliding table of states."""

import math
from datetime import datetime
from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator
from sgp4.api import SGP4_ERRORS

from fsw.models import earth
from fsw.models.algebra import Vec3, cross, load, unit
from fsw.models.coasting import coast, nearest
from fsw.models.elements import epoch_of, satellite_of
from fsw.models.inertial import Inertial, states_to_teme
from fsw.models.rotations import NO_ROTATION, Quat, from_axes, rotate
from fsw.models.settings import Optional, Positive
from fsw.models.units import DAY, DEG, KM
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct, Table

_LOWEST_PERIGEE_M = earth.RADIUS_M + 100 * KM


class OrbitError(ValueError):
    """SGP4 has no state for a time that the run needs."""


class Orbit(Optional):
    """Mean elements at the epoch, SGP4 element sets, or measured states."""

    semi_major_axis_km: Positive = Field(7000.0, le=1e6, description="From the Earth's centre.")
    eccentricity: float = Field(0.0, ge=0, le=0.9, description="0 is a circle.")
    inclination_deg: float = Field(0.0, ge=0, le=180, description="To the equator.")
    node_deg: float = Field(0.0, description="Right ascension of the ascending node.")
    perigee_deg: float = Field(0.0, description="Argument of perigee.")
    true_anomaly_deg: float = Field(0.0, description="Position at the epoch.")
    j2: bool = Field(True, description="Drift of node, perigee and anomaly from oblateness.")
    tle: list[str] | None = Field(
        None, description="A [TLE or OMM](orbits.md), or a file of them; replaces the elements."
    )
    tle_history: list[list[str]] | None = Field(
        None, min_length=1, description="TLEs, as two lines each. Each time has its nearest."
    )
    states: list[Annotated[list[float], Field(min_length=7, max_length=7)]] | None = Field(
        None,
        min_length=1,
        description="Rows of time (s), position (m) and velocity (m/s), in order of time. The "
        "orbit coasts from the nearest.",
    )
    frame: Inertial = Field("teme", description="Of the elements or `states`. A TLE's is TEME.")

    @field_validator("tle_history")
    @classmethod
    def _check_history(cls, sets: list[list[str]] | None) -> list[list[str]] | None:
        return sets and sorted(sets, key=lambda lines: epoch_of(satellite_of(lines)))

    @field_validator("states")
    @classmethod
    def _check_states(cls, rows: list[list[float]] | None) -> list[list[float]] | None:
        for number, row in enumerate(rows or []):
            if not _LOWEST_PERIGEE_M < math.hypot(*row[1:4]) < 1e9 or math.hypot(*row[4:]) > 2e4:
                raise ValueError(f"row {number} is no orbit, in m and m/s from the Earth's centre")
            if rows and number and row[0] <= rows[number - 1][0]:
                raise ValueError(f"row {number} is not later than the one before")
        return rows

    @field_validator("tle")
    @classmethod
    def _check_tle(cls, lines: list[str] | None) -> list[str] | None:
        if lines is not None:
            satellite_of(lines)
        return lines

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.tle, self.tle_history, self.states))) > 1:
            raise ValueError("give only one of tle, tle_history and states")
        perigee_m = self.semi_major_axis_km * KM * (1 - self.eccentricity)
        if self.tle is None and perigee_m < _LOWEST_PERIGEE_M:
            raise ValueError(
                "perigee is under 100 km: semi_major_axis_km counts from the Earth's centre"
            )
        return self

    def states_n(self, epoch: datetime, t_s: Floats) -> Table:
        """Position (m) and velocity (m/s), a row for each time."""
        if self.tle:
            return _sgp4_states(self.tle, epoch, t_s)
        if self.tle_history:
            return _history_states(self.tle_history, epoch, t_s)
        if not self.states:
            states = _mean_element_states(self, t_s)
            return (
                states
                if self.frame == "teme"
                else states_to_teme(self.frame, epoch, t_s[:1] * 0, states)
            )
        known = np.array(self.states)
        known = known[nearest(known[:, 0], t_s)]
        return coast(
            states_to_teme(self.frame, epoch, known[:, 0], known[:, 1:]), t_s - known[:, 0]
        )


def _history_states(sets: list[list[str]], epoch: datetime, t_s: Floats) -> Table:
    epochs_s = [(epoch_of(satellite_of(lines)) - epoch).total_seconds() for lines in sets]
    states, chosen = np.empty((len(t_s), 6)), nearest(np.array(epochs_s), t_s)
    for place in np.unique(chosen):
        states[chosen == place] = _sgp4_states(sets[place], epoch, t_s[chosen == place])
    return states


def _sgp4_states(lines: list[str], epoch: datetime, t_s: Floats) -> Table:
    days = earth.days_since_j2000(epoch) + t_s / DAY
    errors, position, velocity = satellite_of(lines).sgp4_array(
        np.full_like(days, earth.J2000_JULIAN_DATE), days
    )
    if errors.any():
        first = int(np.flatnonzero(errors)[0])
        reason = SGP4_ERRORS[errors[first]]
        raise OrbitError(f"the TLE gives no position {t_s[first]:g} s after the epoch: {reason}")
    return np.hstack([position * KM, velocity * KM])


def _mean_element_states(orbit: Orbit, t_s: Floats) -> Table:
    a, e, tilt = orbit.semi_major_axis_km * KM, orbit.eccentricity, orbit.inclination_deg * DEG
    root = math.sqrt(1 - e * e)
    motion = math.sqrt(earth.GRAVITY_M3_S2 / a**3)
    drift = 1.5 * earth.J2 * motion * (earth.RADIUS_M / (a * root**2)) ** 2 if orbit.j2 else 0.0
    node_rate = -drift * math.cos(tilt)
    perigee_rate = drift * (2 - 2.5 * math.sin(tilt) ** 2)
    anomaly_rate = motion + drift * root * (1 - 1.5 * math.sin(tilt) ** 2)

    start = orbit.true_anomaly_deg * DEG
    start = math.atan2(root * math.sin(start), e + math.cos(start))
    mean = (start - e * math.sin(start) + anomaly_rate * t_s) % math.tau
    eccentric = np.full_like(mean, math.pi)
    for _ in range(12):
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))

    node = orbit.node_deg * DEG + node_rate * t_s
    perigee = (orbit.perigee_deg * DEG + perigee_rate * t_s)[:, None]
    to_node = np.column_stack([np.cos(node), np.sin(node), np.zeros_like(node)])
    pole = np.array([0.0, 0.0, 1.0])
    normal = math.sin(tilt) * np.cross(to_node, pole) + math.cos(tilt) * pole
    to_perigee = np.cos(perigee) * to_node + np.sin(perigee) * np.cross(normal, to_node)
    sideways = np.cross(normal, to_perigee)

    cos, sin = np.cos(eccentric)[:, None], np.sin(eccentric)[:, None]
    position = a * ((cos - e) * to_perigee + root * sin * sideways)
    velocity = a * anomaly_rate / (1 - e * cos) * (root * cos * sideways - sin * to_perigee)
    velocity += np.cross(node_rate * pole + perigee_rate * normal, position)
    return np.hstack([position, velocity])


class Ephemeris(Struct):
    """States `knot_s` apart, where knot 0 is at the epoch. Empty if there is no orbit."""

    states_n: Table
    knot_s: float
    first_knot: int = 0
    end_knot: int = 0  # The first that it lacks.
    corrected: bool = False
    correction: Quat = NO_ROTATION  # Turns the whole orbit onto a navigation fix.


@kernel
def knot_state_n(ephemeris: Ephemeris, knot: int) -> tuple[Vec3, Vec3]:
    row = ephemeris.states_n[knot - ephemeris.first_knot]
    return load(row, 0), load(row, 3)


@kernel
def modelled_state_n(ephemeris: Ephemeris, t_s: float) -> tuple[Vec3, Vec3]:
    """On the cubic through two knots: within 1 mm if they are 10 s apart, and 0.5 m at 60 s."""
    step_s = ephemeris.knot_s
    knot = min(max(math.floor(t_s / step_s), ephemeris.first_knot), ephemeris.end_knot - 2)
    u = min(max(t_s / step_s - knot, -1.0), 2.0)
    start, start_velocity = knot_state_n(ephemeris, knot)
    end, end_velocity = knot_state_n(ephemeris, knot + 1)
    chord = (end - start) / step_s
    cubic = start_velocity + end_velocity - chord * 2.0
    square = chord - start_velocity - cubic
    position = start + (start_velocity + (square + cubic * u) * u) * (u * step_s)
    return position, start_velocity + (square * 2.0 + cubic * (3.0 * u)) * u


@kernel
def orbit_state_n(ephemeris: Ephemeris, t_s: float) -> tuple[Vec3, Vec3]:
    position, velocity = modelled_state_n(ephemeris, t_s)
    if ephemeris.corrected:
        return rotate(ephemeris.correction, position), rotate(ephemeris.correction, velocity)
    return position, velocity


@kernel
def nadir_frame(position_n_m: Vec3, velocity_n_m_s: Vec3) -> tuple[Quat, Vec3]:
    """The frame with z down and y against the orbit normal, and its inertial rate."""
    rate_n_rad_s = cross(position_n_m, velocity_n_m_s) / (position_n_m @ position_n_m)
    y, z = -unit(rate_n_rad_s), -unit(position_n_m)
    return from_axes(cross(y, z), y, z), rate_n_rad_s
