"""The files of an import as sheets: a text file, a workbook's page, attitudes or packets."""

import glob
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from hil.base.errors import BadInput
from hil.base.files import home_expanded
from hil.formats.scenario.diagnosis import check_choices
from hil.jobs.importing.ledger import Ledger, Rows
from hil.jobs.importing.mapping import TelemetryMap
from hil.jobs.importing.sources import aem, packets, stk
from hil.jobs.importing.sources.attitudes import AttitudeFile, first_bytes_of
from hil.jobs.importing.tables import readings_of


class Sheet(NamedTuple):
    """Rows of text, under a header if there is one."""

    path: Path
    title: str
    readings: list[Callable[[], Rows]]  # The ways to read it.
    ledger: Ledger
    header: Sequence[str] = ()  # If the format has one of its own.
    units: Sequence[str] = ()  # That it declares for its columns.

    @property
    def where(self) -> str:
        return f"{self.path}: sheet {self.title}" if self.title else str(self.path)

    def name(self, alone: bool) -> str:
        """`alone` if no other file is read."""
        return self.title if alone and self.title else f"{self.path.name} {self.title}".strip()


def find_file(key: str, name: str, map_path: Path | None, paths: Sequence[Path]) -> Path:
    for folder in folders_of(map_path, paths):
        with suppress(OSError, ValueError):  # Nothing could have such a name.
            if (path := folder / home_expanded(name)).is_file():
                return path
    origin = f"{map_path}: " if map_path else "--set "
    raise BadInput(f"{origin}{key}: no file {name} beside the map or the table")


def folders_of(map_path: Path | None, paths: Sequence[Path]) -> list[Path]:
    """Where a file that the map or `--set` names is looked for."""
    return [*(path.parent for path in ([map_path] if map_path else []) + list(paths)), Path()]


def attitude_files(paths: Sequence[Path]) -> dict[Path, AttitudeFile]:
    return {
        path: reader.read(path)
        for path in paths
        for reader in (aem, stk)
        if path.is_file() and reader.recognises(first_bytes_of(path))
    }


def implied_tables(files: dict[Path, AttitudeFile]) -> dict[str, Any]:
    """Each names its own files and time, so that a map can add sensors from other files."""
    implied: dict[str, Any] = {}
    for path, file in files.items():
        time = implied.setdefault("time", file.map_table["time"])
        for name in [name for name in file.map_table if name != "time"]:
            table = implied.setdefault(name, file.map_table[name] | {"time": time, "file": []})
            if (frame := file.map_table[name].get("frame")) != table.get("frame"):
                raise BadInput(
                    f"{path}: is in {frame}, and {table['file'][0]} in {table['frame']}; "
                    "import them separately"
                )
            table["file"].append(glob.escape(path.name))
    return implied


def sheets_of(
    paths: Sequence[Path],
    attitudes: dict[Path, AttitudeFile],
    mapping: TelemetryMap,
    xtce: Path | None,
) -> list[Sheet]:
    dictionary = packets.Dictionary(xtce) if xtce else None
    sheets: list[Sheet] = []
    for path in paths:
        has_packets = path.is_file() and packets.recognises(first_bytes_of(path))
        if path in attitudes:
            sheets.append(Sheet(path, "", [attitudes[path].rows], Ledger(), attitudes[path].header))
        elif dictionary and (has_packets or len(paths) == 1):
            sheets.append(_packet_sheet(path, dictionary, mapping, alone=len(paths) == 1))
        elif has_packets:
            raise BadInput(f"{path}: holds CCSDS packets; name their dictionary as table.xtce")
        else:
            sheets += _table_sheets(path, mapping)
    if titles := [sheet.title for sheet in sheets if sheet.title]:
        check_choices(mapping.table.sheet or (), titles, f"sheet in {', '.join(map(str, paths))}")
    return sheets


def _table_sheets(path: Path, mapping: TelemetryMap) -> Iterator[Sheet]:
    readings = readings_of(path, mapping.table)
    for title in dict.fromkeys(reading.sheet for reading in readings):
        yield Sheet(path, title, [each.rows for each in readings if each.sheet == title], Ledger())


def _packet_sheet(
    path: Path, dictionary: packets.Dictionary, mapping: TelemetryMap, alone: bool
) -> Sheet:
    channels, ledger = mapping.channels(), Ledger()
    clock = [name for channel in channels for name in channel.time.column]
    known = {name.lower() for name in dictionary.names()}
    wanted = dict.fromkeys(chain(clock, *(channel.names() for channel in channels)))
    names = [name for name in wanted if alone or name.lower() in known]
    units = [dictionary.unit(dictionary.spelled(name)) for name in names]
    rows = partial(packets.rows, path, dictionary, names, ledger, clock)
    return Sheet(path, "", [rows], ledger, names, units)
