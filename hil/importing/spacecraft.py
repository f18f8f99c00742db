"""The scenario that an imported table is flown in."""

from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from sgp4.api import Satrec

from fsw.models import earth
from fsw.models.structs import Floats
from fsw.models.units import DAY
from hil.errors import BadInput
from hil.files import decode_text, read_bytes
from hil.importing.ledger import Ledger
from hil.importing.mapping import TelemetryMap
from hil.log.stream import LogStream
from hil.scenario.loading import Layer, Overrides, read_layers, resolve
from hil.scenario.schema import Scenario

_STALE_TLE_DAYS = 14
# A small satellite's sensors, for a map that names no scenario.
_USUAL_SENSORS = {
    "gyro": {"noise_deg_sqrt_h": 3, "bias_sigma_deg_h": 1000, "bias_walk_deg_h_sqrt_h": 100},
    "magnetometer": {"noise_nt": 1000},
    "sun_sensor": {"noise_deg": 2},
    "star_tracker": {"noise_arcsec": 60, "twist_noise_arcsec": 300},
}
_USUAL_ESTIMATOR = {"gyro_scale_sigma": 0.005, "torque_sigma_nm": 1e-4, "known_deg": 10}


def described_spacecraft(mapping: TelemetryMap, map_path: Path) -> Scenario | None:
    if not mapping.scenario:
        return None
    path = map_path.parent / mapping.scenario
    try:
        if path.suffix == ".mcap" or (path / "run.mcap").is_file():
            logged = resolve([Layer(str(path), LogStream(path).description["scenario"])])
            if logged.fsw.law:
                raise BadInput(
                    f"{path} names code, which a log may not run; name its scenario file"
                )
            return logged
        return resolve(read_layers(mapping.scenario, map_path.parent))
    except BadInput as error:
        raise BadInput(f"{map_path}: scenario: {error}") from None


def flight_scenario(
    mapping: TelemetryMap,
    map_path: Path,
    described: Scenario | None,
    times_s: Floats,
    overrides: Overrides,
    ledger: Ledger,
) -> tuple[Scenario, Floats]:
    """The scenario, and each row's time since its epoch."""
    table: dict[str, Any] = {"body": {"inertia_kg_m2": [1, 1, 1]}}
    if described:
        table = described.resolved() | {"requirements": [], "faults": [], "boards": [], "link": {}}
    else:
        table |= {
            name: _USUAL_SENSORS[name] for name in mapping.sensors() if name in _USUAL_SENSORS
        }
        table["fsw"] = {"estimator": _USUAL_ESTIMATOR, "fdir": {"enabled": False}}
        if not mapping.tle:
            table["uniform_field"] = {"field_n_t": [0, 0, 0]}
            ledger.notes.append("There is no orbit, so the estimator cannot use the magnetometer.")

    epoch = mapping.time.epoch or (described.epoch if described else None)
    if not mapping.time.is_elapsed():
        # A scenario's elements hold at its own epoch, so that must stay.
        keeps_epoch = described and described.orbit and not (described.orbit.tle or mapping.tle)
        epoch = (
            described.epoch
            if described and keeps_epoch
            else datetime.fromtimestamp(times_s[0], UTC)
        )
        times_s = times_s - (epoch.timestamp() if keeps_epoch else times_s[0])
    elif epoch is None and (mapping.tle or mapping.sun_sensor):
        raise BadInput(f"{map_path}: time.epoch: is needed to find the orbit and the Sun")
    if times_s[0] < 0:
        raise BadInput(f"{map_path}: the table starts {-times_s[0]:g} s before the epoch")

    step_s = float(np.median(np.diff(times_s)))
    if not described or abs(step_s * described.rate_hz - 1) > 0.01:
        table["rate_hz"] = min(max(1 / step_s, 1e-3), 1e5)
    table |= {"duration_s": float(times_s[-1]) + step_s} | ({"epoch": epoch} if epoch else {})
    if mapping.tle and epoch:
        middle_days = earth.days_since_j2000(epoch) + float(np.median(times_s)) / DAY
        table["orbit"] = {"tle": _nearest_tle(mapping.tle, map_path, middle_days, ledger)}
    layers = [Layer(str(map_path), table), Layer(str(map_path), {"fsw": mapping.fsw})]
    return resolve(layers, overrides), times_s


def tle_lines(given: list[str], map_path: Path, table_path: Path) -> list[str]:
    """The lines in the map, or those of the file that it names."""
    if len(given) == 1 and "\n" not in given[0]:
        places = (path.parent / Path(given[0]).expanduser() for path in (map_path, table_path))
        if not (source := next(filter(Path.is_file, places), None)):
            raise BadInput(f"{map_path}: tle: no file {given[0]} beside the map or the table")
        given = [decode_text(read_bytes(source, 20), source)]
    return [line.strip() for line in "\n".join(given).split("\n")]


def _nearest_tle(lines: list[str], map_path: Path, days: float, ledger: Ledger) -> list[str]:
    pairs = [
        [one, two]
        for one, two in pairwise(filter(None, lines))
        if (one[:2], two[:2]) == ("1 ", "2 ")
    ]
    if len({one[2:7] for one, _ in pairs}) != 1:
        raise BadInput(f"{map_path}: tle: needs the two-line elements of exactly one satellite")

    def age_days(pair: list[str]) -> float:
        satellite = Satrec.twoline2rv(*pair)
        return float(
            abs(satellite.jdsatepoch + satellite.jdsatepochF - earth.J2000_JULIAN_DATE - days)
        )

    try:
        nearest = min(pairs, key=age_days)
    except ValueError as error:
        raise BadInput(f"{map_path}: tle: {error}") from None
    if (age := age_days(nearest)) > _STALE_TLE_DAYS:
        ledger.notes.append(
            f"The nearest TLE is {age:,.0f} days from the data: distrust the orbit."
        )
    return nearest
