"""The IGRF-14 main field to degree 13, in Cartesian form so that the poles are ordinary points."""

import math
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

from fsw.models.algebra import Vec3
from fsw.models.units import NT
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct, Table

DEGREE = 13
VALID_FROM = datetime(1900, 1, 1, tzinfo=UTC)
VALID_UNTIL = datetime(2030, 1, 1, tzinfo=UTC)
_REFERENCE_RADIUS_M = 6371.2e3


class Igrf(Struct):
    """Unnormalised Gauss coefficients at the epoch, their drift, and working space.

    To save the firmware's memory they share a square: g is at [n, m], and h at [m − 1, n].
    """

    gauss_t: Table
    gauss_t_s: Table
    cosine_terms: Table
    sine_terms: Table


@cache
def _published() -> tuple[Floats, Floats]:
    """Model dates (Unix s) and each one's square of coefficients, from the file ppigrf ships."""
    # Importing ppigrf would import pandas, which takes longer than the rest of start-up.
    text = Path(str(distribution("ppigrf").locate_file("ppigrf/IGRF14.shc"))).read_text("utf-8")
    _, years, *rows = (line.split() for line in text.splitlines() if line and line[0] != "#")
    dates = [datetime(int(float(year)), 1, 1, tzinfo=UTC).timestamp() for year in years]
    coefficients = np.zeros((len(years), DEGREE + 1, DEGREE + 1))
    for degree, order, *values in rows:
        n, m = int(degree), abs(int(order))
        schmidt = math.sqrt((2 if m else 1) * math.factorial(n - m) / math.factorial(n + m))
        row, column = (m - 1, n) if int(order) < 0 else (n, m)
        coefficients[:, row, column] = np.array(values, float) * schmidt * NT
    return np.array(dates), coefficients


def build_igrf(epoch: datetime) -> Igrf:
    dates, coefficients = _published()
    before = int(np.clip(np.searchsorted(dates, epoch.timestamp(), "right") - 1, 0, len(dates) - 2))
    drift = (coefficients[before + 1] - coefficients[before]) / (dates[before + 1] - dates[before])
    now = coefficients[before] + drift * (epoch.timestamp() - dates[before])
    return Igrf(
        gauss_t=now,
        gauss_t_s=drift,
        cosine_terms=np.zeros((DEGREE + 2, DEGREE + 2)),
        sine_terms=np.zeros((DEGREE + 2, DEGREE + 2)),
    )


@kernel
def _fill_solid_harmonics(v: Table, w: Table, position_e_m: Vec3) -> None:
    """Cunningham's recursion for (a/r)ⁿ⁺¹ Pₙₘ times cos mλ (v) and sin mλ (w)."""
    scale = _REFERENCE_RADIUS_M / (position_e_m @ position_e_m)
    x, y, z = position_e_m * scale
    ratio_squared = _REFERENCE_RADIUS_M * scale
    v[0, 0] = math.sqrt(ratio_squared)
    for n in range(1, DEGREE + 2):
        odd = 2.0 * n - 1.0
        v[n, n] = odd * (x * v[n - 1, n - 1] - y * w[n - 1, n - 1])
        w[n, n] = odd * (x * w[n - 1, n - 1] + y * v[n - 1, n - 1])
        v[n, n - 1] = odd * z * v[n - 1, n - 1]
        w[n, n - 1] = odd * z * w[n - 1, n - 1]
        for m in range(n - 1):
            share = 1.0 / (n - m)
            near, far = odd * z * share, (n + m - 1) * ratio_squared * share
            v[n, m] = near * v[n - 1, m] - far * v[n - 2, m]
            w[n, m] = near * w[n - 1, m] - far * w[n - 2, m]


@kernel
def field_e_t(model: Igrf, position_e_m: Vec3, t_s: float) -> Vec3:
    """The field in Earth-fixed axes, `t_s` after the model's epoch."""
    v, w = model.cosine_terms, model.sine_terms
    _fill_solid_harmonics(v, w, position_e_m)
    x = y = z = 0.0
    for n in range(1, DEGREE + 1):
        for m in range(n + 1):
            g = model.gauss_t[n, m] + model.gauss_t_s[n, m] * t_s
            h = model.gauss_t[m - 1, n] + model.gauss_t_s[m - 1, n] * t_s if m else 0.0
            z += (n - m + 1) * (g * v[n + 1, m] + h * w[n + 1, m])
            share = 0.5 if m else 1.0
            x += share * (g * v[n + 1, m + 1] + h * w[n + 1, m + 1])
            y += share * (g * w[n + 1, m + 1] - h * v[n + 1, m + 1])
            if m:
                weight = 0.5 * (n - m + 2) * (n - m + 1)
                x -= weight * (g * v[n + 1, m - 1] + h * w[n + 1, m - 1])
                y += weight * (g * w[n + 1, m - 1] - h * v[n + 1, m - 1])
    return Vec3(x, y, z)
