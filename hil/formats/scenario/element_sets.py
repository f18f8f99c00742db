"""Reads a `tle` in whichever form it was given, down to the lines of one element set.

Only a `Path` is ever opened, and only `anchored` makes one. A log is JSON, so it cannot hold one.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from sgp4.api import Satrec

from fsw.models.elements import epoch_of, satellite_of
from hil.base.errors import BadInput
from hil.base.files import decode_text, home_expanded, read_bytes
from hil.formats.scenario import omm, tables

TLE_KEYS = (("orbit", "tle"), ("fsw", "model", "orbit", "tle"))
_LIMIT_MB = 20
_PASTED = re.compile(r"\n|\d\.\d{8}|MEAN_MOTION\W")
# Pasting may turn the breaks between lines into spaces, or into a backslash and an n.
_RUN_TOGETHER = re.compile(r"(1 [ \w]{6} .{60})(?: {1,9}|\\n|\\r\\n)?(2 [ \w]{5} .{61})")


def anchored(given: Any, *folders: Path) -> Any:
    """A file's name as its path in the first folder that has it; anything else as it is."""
    name = given[0] if isinstance(given, list) and len(given) == 1 else given
    if not isinstance(name, str) or not name.strip():
        return given
    try:
        places = [folder / home_expanded(name) for folder in folders]
        return next(filter(Path.is_file, places), given if _PASTED.search(name) else places[0])
    except (OSError, ValueError):  # Nothing could have such a name.
        return given


def anchor_tles(table: dict[str, Any], folder: Path) -> None:
    for key in TLE_KEYS:
        if (given := tables.lookup(table, key)) is not None:
            tables.assign(table, key, anchored(given, folder))


class ElementSet(NamedTuple):
    """`lines` checks the set, so that a damaged one does harm only if it is chosen."""

    epoch: datetime
    lines: Callable[[], list[str]]


def read_elements(given: Any, near: datetime | None) -> list[str]:
    """The set whose epoch is nearest, or else the newest. Raises ValueError."""
    sets = read_history(given)
    if near:
        return min(sets, key=lambda each: abs(each.epoch - near)).lines()
    return max(sets, key=lambda each: each.epoch).lines()


def read_history(given: Any) -> list[ElementSet]:
    """Every set, in the order given. Raises ValueError."""
    with _named(given):
        text = _text_of(given).replace("\u00a0", " ").replace("\u200b", "").replace("\ufeff", "")
        text = re.sub(r"(?m)^```.*", "", text)  # As copied from a message or a wiki.
        if omm.is_omm(text):
            messages = omm.read_omms(text)
            _check_one_satellite([omm.omm_satellite(each) for each in messages])
            return [ElementSet(omm.omm_epoch(m), partial(_omm_lines, given, m)) for m in messages]
        pairs = _line_pairs(text)
        _check_one_satellite([line[2:7].replace(" ", "0") for pair in pairs for line in pair])
        return [ElementSet(_tle_epoch(pair), partial(_tle_lines, given, pair)) for pair in pairs]


@contextmanager
def _named(given: Any) -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        raise ValueError(str(error)) from None
    except (ValueError, OSError) as error:
        raise ValueError(f"{given}: {error}" if isinstance(given, Path) else error) from None


def _text_of(given: Any) -> str:
    if isinstance(given, Path):
        if not given.is_file():  # A pipe or a device might never end.
            raise ValueError("no such file")
        return decode_text(read_bytes(given, _LIMIT_MB), given)
    parts = given if isinstance(given, list) else [given]
    if not all(isinstance(part, str) for part in parts):
        raise ValueError("must be text in quotes: a TLE's lines, an OMM, or a file's name")
    return "\n".join(parts)


def _omm_lines(given: Any, message: dict[str, str]) -> list[str]:
    with _named(given):
        _check_theory(message.get("EPHEMERIS_TYPE", ""))
        satellite_of(lines := omm.omm_lines(message))
        return lines


def _tle_lines(given: Any, pair: list[str]) -> list[str]:
    with _named(given):
        _check_columns(pair)
        _check_theory(pair[0][62])
        return pair


def _line_pairs(text: str) -> list[list[str]]:
    """Whatever lies between the pairs is taken for names and comments."""
    lines = filter(None, map(str.strip, _RUN_TOGETHER.sub(r"\n\1\n\2\n", text).splitlines()))
    return [[one, two] for one, two in pairwise(lines) if (one[:2], two[:2]) == ("1 ", "2 ")]


def _tle_epoch(pair: list[str]) -> datetime:
    """Of a set that may yet be passed over, so its checksums do not matter."""
    if not re.fullmatch(r"\d\d[ \d]{3}\.\d{8}", pair[0][18:32], re.ASCII):
        raise ValueError(
            f"line 1 has no epoch in columns 19 to 32; keep its spacing: {pair[0]!r:.80}"
        )
    return epoch_of(Satrec.twoline2rv(*pair))


def _check_one_satellite(names: list[str]) -> None:
    distinct = [f"{name!r:.30}" for name in dict.fromkeys(names)]
    if not distinct:
        raise ValueError("holds neither a TLE's two lines, which start with 1 and 2, nor an OMM")
    if len(distinct) > 1:
        raise ValueError(
            f"holds lines of {len(distinct):,} satellites, such as {distinct[0]} and "
            f"{distinct[1]}; give those of exactly one satellite"
        )


def _check_columns(pair: list[str]) -> None:
    """The checksum counts a letter as 0, and the library would stop reading at it."""
    satellite_of(pair)
    for number, start in ((1, 18), (2, 7)):
        if stray := re.compile(r"[^-+. \d]").search(pair[number - 1], start):
            raise ValueError(f"line {number} has {stray[0]!r} in column {stray.end()}, not a digit")


def _check_theory(ephemeris_type: str) -> None:
    if re.fullmatch(r"0*4([.,]0*)?", ephemeris_type):
        raise ValueError(
            "is an SGP4-XP set (ephemeris type 4), which SGP4 would misread; give one of type 0"
        )
