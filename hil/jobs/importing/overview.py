"""When and where an import puts its data, so that a wrong clock or orbit shows at a glance."""

from datetime import UTC, timedelta
from typing import Any

import numpy as np

from fsw.models import earth
from fsw.models.algebra import Vec3
from fsw.models.goals import geodetic_up
from fsw.runtime.structs import Floats
from hil.formats.scenario.schema import Scenario
from hil.formats.spool import Spool
from hil.jobs.importing.spacecraft import Spacecraft

_MOST_STATES = 200


def overview(craft: Spacecraft, scenario: Scenario, ticks: Spool, zero_s: float) -> dict[str, Any]:
    """`dates` and `orbit`, each None if there is none."""
    rows = np.unique(np.linspace(0, len(ticks) - 1, _MOST_STATES).astype(int)).tolist()
    t_s = np.array([ticks.read(row, row + 1).item(0) for row in rows]) - zero_s
    dates = None
    if craft.described or craft.mapping.channels()[0].time.zero_s() is not None:
        ends = (scenario.epoch + timedelta(seconds=round(end_s, 3)) for end_s in t_s[[0, -1]])
        dates = [f"{end.astimezone(UTC):%Y-%m-%d %H:%M:%S}" for end in ends]
    return {"dates": dates, "orbit": _orbit(craft, scenario, t_s)}


def _orbit(craft: Spacecraft, scenario: Scenario, t_s: Floats) -> dict[str, Any] | None:
    if not scenario.orbit:
        return None
    positions, velocities = np.hsplit(scenario.orbit.states_n(scenario.epoch, t_s), 2)
    ups = np.array([geodetic_up(Vec3(*position)) for position in positions.tolist()])
    ground_m = earth.RADIUS_M * np.sqrt(1 - earth.ECCENTRICITY_2 * ups[:, 2] ** 2)
    heights_km = (np.sum(positions * ups, axis=1) - ground_m) / 1e3
    normals = np.cross(positions, velocities)
    inclinations_rad = np.arctan2(np.hypot(normals[:, 0], normals[:, 1]), normals[:, 2])
    channel = craft.orbit_channel()
    return {
        "source": "tle" if craft.tle else channel.key if channel else "scenario",
        "height_km": [float(heights_km.min()), float(heights_km.max())],
        "inclination_deg": float(np.degrees(np.median(inclinations_rad))),
    }
