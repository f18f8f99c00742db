"""A log's attitude as a CCSDS attitude ephemeris message (504.0-B-2), in keyword form."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, timedelta
from itertools import groupby
from pathlib import Path

from fsw.models.inertial import Inertial
from hil.base.errors import BadInput
from hil.base.files import writing
from hil.formats.log.stream import LogStream
from hil.jobs.exporting.attitude_history import History, histories_of
from hil.jobs.exporting.framing import epoch_of, framed_blocks
from hil.views.report.decimation import joined

_FRAME_NAMES = {"j2000": "EME2000", "teme": "TEME"}
_HEADER = """\
CCSDS_AEM_VERS = 2.0
COMMENT The {which} in a Gyrostat log
CREATION_DATE = {created}
ORIGINATOR = GYROSTAT
"""
_METADATA = """
META_START
OBJECT_NAME = {name}
OBJECT_ID = {object_id}
CENTER_NAME = EARTH
REF_FRAME_A = {frame}
REF_FRAME_B = SC_BODY_1
TIME_SYSTEM = UTC
START_TIME = {start}
STOP_TIME = {stop}
ATTITUDE_TYPE = QUATERNION
META_STOP

DATA_START
"""


def export_aem(
    log: LogStream, path: Path, frame: Inertial = "j2000", estimate: bool = False
) -> None:
    """The truth if the log has it. A gap ends a segment, so that no reader bridges it."""
    histories = histories_of(log)
    which = "estimate" if estimate or "truth" not in histories else "truth"
    history, spans_s = histories.get(which), dict[int, tuple[float, float]]()
    for segment, t_s, _ in _attitudes(log, history, "teme") if history else ():
        spans_s[segment] = spans_s.get(segment, (t_s,))[0], t_s
    if not (history and spans_s):
        raise BadInput(f"{log.path}: the {which} has an attitude on no tick, so there is no AEM")
    epoch = epoch_of(log).astimezone(UTC).replace(tzinfo=None)
    identity = log.description.get("import", {}).get("object", {})
    name = _printable(identity.get("name", log.description["scenario"]["name"]))
    object_id = _printable(identity.get("id", ""))

    def date(t_s: float) -> str:
        return (epoch + timedelta(seconds=t_s)).isoformat(timespec="microseconds")

    with writing(path) as file:
        # The run's epoch, and not the hour of export, so that one log gives one file.
        file.write(_HEADER.format(which=which, created=date(0)).encode())
        for segment, rows in groupby(_attitudes(log, history, frame), lambda row: row[0]):
            if segment not in spans_s:  # A log that is still being written has grown.
                break
            start, stop = map(date, spans_s[segment])
            metadata = _METADATA.format(
                name=name, object_id=object_id, frame=_FRAME_NAMES[frame], start=start, stop=stop
            )
            file.write(metadata.encode())
            for _, t_s, q in (row for row in rows if row[1] <= spans_s[segment][1]):
                file.write(f"{date(t_s)} {' '.join(f'{part:.15f}' for part in q)}\n".encode())
            file.write(b"DATA_STOP\n")


def _printable(text: str) -> str:
    return re.sub(r"[^ -~]", "_", text).strip()[:200] or "UNKNOWN"


def _attitudes(
    log: LogStream, history: History, frame: Inertial
) -> Iterator[tuple[int, float, list[float]]]:
    """Each with a number that its segment shares."""
    names, segment, last_s = ["t_s", *history.columns()], 0, math.nan
    for block in framed_blocks(log, names, frame, drawn=True):
        present, quaternions = history.read(block, names)
        times_s = block[:, 0]
        segments = segment + (~(present & joined(times_s, last_s))).cumsum()
        yield from zip(
            *(values[present].tolist() for values in (segments, times_s, quaternions)), strict=True
        )
        segment, last_s = segments[-1], times_s[-1]
