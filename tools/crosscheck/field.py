"""The geomagnetic field against ppigrf's own evaluator."""

from datetime import UTC, datetime

import numpy as np
import ppigrf

from fsw.models.algebra import vector
from fsw.models.geomagnetism import build_igrf, field_e_t
from fsw.models.units import KM, NT

_YEARS = (1965, 2000, 2018, 2026, 2029)
_NEAR_POLE_DEG = 1e-7  # ppigrf divides by zero on the axis itself; the plant is asked on it.


def largest_difference_nt() -> float:
    """Over random points from the ground to geostationary height, and both poles."""
    random, largest_nt = np.random.default_rng(0), 0.0
    for year in _YEARS:
        polar_deg = np.append(np.degrees(np.arccos(random.uniform(-1, 1, 200))), [0, 180])
        east_deg = random.uniform(-180, 180, polar_deg.size)
        radius_km = np.geomspace(42_164, 6371, polar_deg.size)
        asked_deg = polar_deg.clip(_NEAR_POLE_DEG, 180 - _NEAR_POLE_DEG)
        parts = ppigrf.igrf_gc(radius_km, asked_deg, east_deg, datetime(year, 6, 1))

        polar, east = np.radians(polar_deg), np.radians(east_deg)
        eastward = np.column_stack([-np.sin(east), np.cos(east), np.zeros_like(east)])
        up = np.sin(polar)[:, None] * np.cross(eastward, [0, 0, 1])
        up[:, 2] = np.cos(polar)
        axes = (up, np.cross(eastward, up), eastward)
        theirs_nt = sum(part.T * axis for part, axis in zip(parts, axes, strict=True))
        model = build_igrf(datetime(year, 6, 1, tzinfo=UTC))
        ours_t = [field_e_t(model, vector(place), 0.0) for place in up * radius_km[:, None] * KM]
        largest_nt = max(largest_nt, float(np.abs(np.array(ours_t) / NT - theirs_nt).max()))
    return largest_nt
