"""The scenario that an import is flown in."""

from collections.abc import Sequence
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from fsw.settings import COARSE_ESTIMATOR
from hil.base.errors import BadInput
from hil.formats.log.folder import LOG_NAME
from hil.formats.log.stream import LogStream
from hil.formats.scenario.element_sets import anchor_tles
from hil.formats.scenario.loading import Layer, Overrides, logged_scenario, read_layers, resolve
from hil.formats.scenario.schema import Scenario
from hil.formats.scenario.tables import overlaid
from hil.jobs.importing.columns import StateColumns, described_by
from hil.jobs.importing.ledger import Books
from hil.jobs.importing.mapping import Channel, TelemetryMap
from hil.jobs.importing.orbits import orbit_of_elements, orbit_of_states
from hil.jobs.importing.positions import measured_states
from hil.jobs.importing.samples import Track
from hil.jobs.importing.ticks import Ticks
from hil.jobs.importing.timing import ERA_GAP_S


class Spacecraft(NamedTuple):
    """What is known of it before any row is read."""

    mapping: TelemetryMap
    map_path: Path
    described: Scenario | None
    tle: Any  # The map's, with a file as its path.

    def orbit_channel(self) -> Channel | None:
        """The position; or a receiver, if nothing else gives an orbit."""
        channels = [c for c in self.mapping.channels() if isinstance(c.table, StateColumns)]
        if self.mapping.position:
            return channels[-1]
        has_other = self.tle or (self.described and self.described.orbit)
        return channels[0] if channels and not has_other else None

    def has_orbit(self) -> bool:
        return bool(self.tle or (self.described and self.described.orbit) or self.orbit_channel())


def described_spacecraft(mapping: TelemetryMap, map_path: Path) -> Scenario | None:
    if not mapping.scenario:
        return None
    path = map_path.parent / mapping.scenario
    try:
        if path.suffix == ".mcap" or (path / LOG_NAME).is_file():
            logged = logged_scenario(path, LogStream(path).description)
            if logged.fsw.plugins() or logged.computer:
                raise BadInput(
                    f"{path} names code, which a log may not run; name its scenario file"
                )
            return logged
        return resolve(read_layers(mapping.scenario, map_path.parent))
    except BadInput as error:
        raise BadInput(f"{map_path}: scenario: {error}") from None


def flight_scenario(
    craft: Spacecraft, tracks: Sequence[Track], ticks: Ticks, overrides: Overrides, books: Books
) -> tuple[Scenario, float]:
    """The scenario, and its epoch on the tracks' own count of time."""
    mapping, map_path, described, tle = craft
    epoch, zero_s = _epoch(craft, ticks.spool.span()[0])
    first_s, last_s = (t_s - zero_s for t_s in ticks.spool.span())
    if first_s < 0:
        raise BadInput(f"{map_path}: the table starts {-first_s:g} s before the epoch")

    table = _vehicle(craft, ticks, books)
    if not described or abs(ticks.step_s * described.rate_hz - 1) > 0.01:
        table["rate_hz"] = _rate_hz(ticks.step_s)
    table |= {"duration_s": last_s + ticks.step_s} | ({"epoch": epoch} if epoch else {})
    source = craft.orbit_channel()
    try:
        if epoch and tle:
            table["orbit"] = orbit_of_elements(tle, epoch, ticks.spool, zero_s, books)
        elif epoch and source:
            track = next(track for track in tracks if track.channel.key == source.key)
            states = measured_states(track, epoch, zero_s, books)
            table["orbit"] = orbit_of_states(states, ticks.spool, zero_s, books)
    except (ValueError, OverflowError) as error:
        raise BadInput(f"{map_path}: {f'{source.key}.' if source else 'tle: '}{error}") from None
    own = {"fsw": deepcopy(mapping.fsw)}
    anchor_tles(own, map_path.parent)
    scenario = resolve([Layer(str(map_path), table), Layer(str(map_path), own)], overrides)
    for lines, start in scenario.element_sets().values():
        if not (tle and lines == table["orbit"].get("tle")):  # The map's has been judged.
            orbit_of_elements(lines, start, ticks.spool, zero_s, books)
    return scenario, zero_s


def _rate_hz(period_s: float) -> float:
    return min(max(1 / period_s, 1e-3), 1e5)


def _epoch(craft: Spacecraft, first_s: float) -> tuple[datetime | None, float]:
    mapping, map_path, described, tle = craft
    channels = mapping.channels()
    # A scenario's elements and states count from its own epoch, so that must stay.
    orbit = described.orbit if described and not (tle or craft.orbit_channel()) else None
    kept = described.epoch if described and orbit and not (orbit.tle or orbit.tle_history) else None
    if not mapping.is_elapsed():
        return (kept, kept.timestamp()) if kept else (datetime.fromtimestamp(first_s, UTC), first_s)

    epoch = channels[0].time.epoch or (described.epoch if described else None)
    if epoch and first_s > ERA_GAP_S:  # Such as seconds since 2000, when the field was another.
        try:
            start = kept or epoch + timedelta(seconds=first_s)
        except OverflowError:
            raise BadInput(f"{map_path}: time.epoch: puts the data after the year 9999") from None
        return start, (start - epoch).total_seconds()
    needs_sky = craft.has_orbit() or any(
        getattr(channel.table, "frame", "teme") != "teme"
        or (channel.unit and "sun_b" in channel.unit.kind.stimulus)
        for channel in channels
    )
    if needs_sky and not epoch:
        raise BadInput(f"{map_path}: time.epoch: is needed to find the orbit, the Sun or a frame")
    return epoch, 0.0


def _vehicle(craft: Spacecraft, ticks: Ticks, books: Books) -> dict[str, Any]:
    sensors: dict[str, list[dict[str, Any]]] = {}
    for channel in craft.mapping.channels():
        if unit := channel.unit:
            settings = _described_in_map(craft, channel)
            if not craft.described:
                settings |= unit.kind.typical
                if period_s := ticks.periods_s.get(channel.label):
                    settings["rate_hz"] = _rate_hz(period_s)
            sensors.setdefault(unit.kind.name, []).append(settings)
    table = {name: each if each[1:] else each[0] for name, each in sensors.items() if any(each)}
    if craft.described:
        unused: dict[str, Any] = {"requirements": [], "faults": [], "boards": [], "link": {}}
        return overlaid(craft.described.resolved(), table) | unused
    rest: dict[str, Any] = {"body": {"inertia_kg_m2": [1, 1, 1]}}
    rest["fsw"] = {"estimator": COARSE_ESTIMATOR, "fdir": {"enabled": False}}
    if not craft.has_orbit():
        rest["uniform_field"] = {"field_n_t": [0, 0, 0]}
        books.note("There is no orbit, so the estimator cannot use the field.")
    return table | rest


def _described_in_map(craft: Spacecraft, channel: Channel) -> dict[str, Any]:
    """Such as the normals of photodiodes."""
    settings = {}
    for key in described_by(type(channel.unit.sensor)) if channel.unit else ():
        where, count = f"{craft.map_path}: {channel.key}.{key}", len(channel.table.columns)
        if (given := getattr(channel.table, key)) is not None:
            if len(given) != count:
                raise BadInput(f"{where}: has {len(given)} for {count} columns")
            settings[key] = given
        elif not craft.described:
            raise BadInput(f"{where}: is required, unless the map names a scenario")
    return settings
