"""What attitude files share: the one table that each becomes, and the map of that table."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fsw.models.inertial import Inertial, turn_to_teme
from fsw.runtime.structs import Floats, Table
from hil.base.errors import BadInput
from hil.base.files import describe
from hil.bench.diagnosis.roles import ATTITUDE, RATE
from hil.formats.spool import BLOCK_ROWS
from hil.jobs.importing.ledger import Rows

_QUATERNION, _RATES = ["qw", "qx", "qy", "qz"], ["rate_x", "rate_y", "rate_z"]
_LONGEST_LINE = 100_000
_UNIX_ZERO = datetime.fromtimestamp(0, UTC)
_LATEST_S = 1e10


class AttitudeFile(NamedTuple):
    """Rows are numbered by their lines in the file. One that cannot be read has empty cells."""

    header: list[str]
    rows: Callable[[], Rows]
    map_table: dict[str, Any]
    identity: Mapping[str, str] = {}  # The spacecraft's `name` and `id`, if it gives them.


class Record(NamedTuple):
    line: int
    unix_s: float
    values: Sequence[str]
    text: str


class Form(NamedTuple):
    """How a run of records is written.

    `decode` gives scipy rotations from the body to `frame`, and any body rates in rad/s.
    """

    frame: Inertial
    width: int
    has_rates: bool
    decode: Callable[[Floats, Table], tuple[Any, Table | None]]
    has_quaternion: bool


def text_of(first_bytes: bytes) -> str:
    return first_bytes.decode(json.detect_encoding(first_bytes), "replace").lstrip("\ufeff")


def first_bytes_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise BadInput(describe(path, error)) from None


def lines_of(path: Path) -> Iterator[tuple[int, str]]:
    """Those that are not blank, with single spaces."""
    with path.open(encoding=json.detect_encoding(first_bytes_of(path)), errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), start=1):
            if len(line) == _LONGEST_LINE:
                raise BadInput(f"{path}: line {number} is over {_LONGEST_LINE:,} characters long")
            if words := line.strip("\ufeff\x1a").split():
                yield number, " ".join(words)


def number_in(text: str) -> float:
    try:
        return float(text.upper().replace("D", "E").replace("−", "-"))  # Fortran writes 1D-3.
    except ValueError:
        return math.nan


def attitude_file(
    path: Path,
    forms: Sequence[Form],
    runs: Callable[[], Iterable[tuple[Form, Iterator[Record]]]],
) -> AttitudeFile:
    """Every run is put in the first one's frame."""
    frame, has_rates = forms[0].frame, any(form.has_rates for form in forms)
    # The flags say that the values are meant: a held attitude is not a stuck sensor.
    header = ["time", *_QUATERNION, "has_attitude", *([*_RATES, "has_rate"] * has_rates)]
    table: dict[str, Any] = {
        "time": {"column": "time", "format": "unix"},
        ATTITUDE.name: {
            "columns": _QUATERNION,
            "valid": "has_attitude",
            "order": "wxyz",
            "frame": frame,
        },
    }
    if has_rates:
        table[RATE.name] = {"columns": _RATES, "valid": "has_rate", "unit": "rad/s"}

    def rows() -> Rows:
        for form, records in runs():
            is_first = True
            while block := list(islice(records, BLOCK_ROWS)):
                cells = _cells(form, block, frame, len(header))
                if is_first and not any(row[1] for row in cells):
                    raise BadInput(
                        f"{path}: line {block[0].line}: needs a time and the {form.width} numbers "
                        f"of an attitude, not {block[0].text[:120]!r}"
                    )
                is_first = False
                yield from zip((record.line for record in block), cells, strict=True)

    return AttitudeFile(header, rows, table)


def _cells(form: Form, block: list[Record], frame: Inertial, width: int) -> list[list[str]]:
    unread = [math.nan] * form.width
    values = np.array(
        [list(map(number_in, r.values)) if len(r.values) == form.width else unread for r in block]
    )
    unix_s = np.array([record.unix_s for record in block])
    timed = np.abs(unix_s) < _LATEST_S
    sound = timed & (np.abs(values) < 1e12).all(axis=1)
    if form.has_quaternion:
        sound[sound] = np.abs(np.linalg.norm(values[sound, :4], axis=1) - 1) < 0.1
    table = np.full((len(block), width), math.nan)
    table[timed, 0] = unix_s[timed]
    if sound.any():
        turn, rates = form.decode(unix_s[sound], values[sound])
        if form.frame != frame:
            given, wanted = (
                turn_to_teme(axes, _UNIX_ZERO, unix_s[sound]) for axes in (form.frame, frame)
            )
            turn = wanted.inv() * given * turn
        table[sound, 1:5], table[sound, 5] = np.roll(turn.as_quat(), 1, axis=1), 1
        if rates is not None:
            table[sound, 6:9], table[sound, 9] = rates, 1
    return [["" if math.isnan(value) else repr(value) for value in row] for row in table.tolist()]
