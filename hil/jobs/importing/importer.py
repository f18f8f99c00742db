"""Reads files by their map, and flies them through the flight software into a log."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fsw.interface.frames import Commands
from fsw.interface.layout import layout_of
from hil.base.errors import Aborted, BadInput
from hil.base.progress import Progress
from hil.bench.diagnosis.nadir import nadir_offsets
from hil.bench.scoring.consistency import estimator_consistency
from hil.formats.log.stream import LogStream
from hil.formats.scenario.element_sets import anchored
from hil.formats.scenario.loading import Overrides
from hil.jobs.importing import inputs
from hil.jobs.importing.ledger import Books
from hil.jobs.importing.mapping import COMMANDS, load_map, split_overrides
from hil.jobs.importing.overview import overview
from hil.jobs.importing.playback import Frames, fly_frames
from hil.jobs.importing.samples import read_tracks
from hil.jobs.importing.spacecraft import Spacecraft, described_spacecraft, flight_scenario
from hil.jobs.importing.ticks import Ticks
from hil.jobs.importing.torques import note_unfitting_torques


def import_table(
    files: Path | Sequence[Path],
    map_path: Path | None,
    out: Path,
    overrides: Overrides,
    progress: Progress,
) -> dict[str, Any]:
    """Writes the log, and returns the account of the import that the log also holds."""
    if os.path.lexists(out):
        raise BadInput(f"{out}: already exists; choose another name or remove it")
    paths, books = [files] if isinstance(files, Path) else list(dict.fromkeys(files)), Books()
    progress.stage = f"reading {paths[0].name}" + " and others" * (len(paths) > 1)
    try:
        frames, facts = _read_frames(paths, map_path, overrides, books)
        _note_idle_actuators(frames, books)
        note_unfitting_torques(frames, books)
        account = books.account() | facts | {"ticks": len(frames)}
        account["flown_commands"] = [f"command.{signal}" for signal in frames.flown]
        fly_frames(frames, out, account, progress)
        log = LogStream(out)
        nadir = nadir_offsets(log, frames.scenario)
    except OSError as error:
        cause = f"{error.filename or 'a temporary file'}: {(error.strerror or str(error)).lower()}"
        raise Aborted(f"cannot import: {cause}; TMPDIR says where temporary files go") from None
    return account | {"estimator": estimator_consistency(log), "nadir": nadir}


def _read_frames(
    paths: list[Path], map_path: Path | None, overrides: Overrides, books: Books
) -> tuple[Frames, dict[str, Any]]:
    """With what the account says of the data as a whole."""
    attitudes = inputs.attitude_files(paths)
    if not map_path and (unmapped := [path for path in paths if path not in attitudes]):
        raise BadInput(f"{unmapped[0]}: give --map FILE; add --draft to have one guessed")
    for_map, for_scenario = split_overrides(overrides)
    mapping = load_map(map_path, for_map, inputs.implied_tables(attitudes))
    origin = map_path or paths[0]
    tle = anchored(mapping.tle, *inputs.folders_of(map_path, paths))
    if mapping.tle and isinstance(tle, Path):
        tle = inputs.find_file("tle", mapping.tle[0], map_path, paths)
    craft = Spacecraft(mapping, origin, described_spacecraft(mapping, origin), tle)
    name = mapping.table.xtce
    xtce = inputs.find_file("table.xtce", name, map_path, paths) if name else None

    sheets = inputs.sheets_of(paths, attitudes, mapping, xtce)
    tracks = read_tracks(sheets, mapping, craft.has_orbit(), books)
    ticks = Ticks(tracks, mapping.time.within_s, books)
    files = ", ".join(path.name for path in paths[:3]) + " and others" * (len(paths) > 3)
    names = {"name": paths[0].stem, "description": f"Telemetry imported from {files}"}
    scenario, zero_s = flight_scenario(craft, tracks, ticks, names | for_scenario, books)
    for channel in mapping.channels():
        if hasattr(channel.table, "frame") and "frame" not in channel.table.model_fields_set:
            books.note(f"{channel.key}.frame is not given, so TEME is assumed.")
    facts = overview(craft, scenario, ticks.spool, zero_s)
    if named := [file.identity for file in attitudes.values() if file.identity]:
        facts["object"] = dict(named[0])
    return Frames(scenario, ticks, zero_s, origin), facts


def _note_idle_actuators(frames: Frames, books: Books) -> None:
    counts = layout_of(frames.scenario).counts
    devices = {
        each.name: each.per for each in Commands.declared() if each.name in COMMANDS.values()
    }
    told = {devices[signal] for signal in frames.flown}
    for device in devices.values():
        if told and device not in told and counts[device]:
            books.note(f"The map has no commands for the {device}, so they are taken to be idle.")
