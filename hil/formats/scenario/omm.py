"""Reads CCSDS Orbit Mean-Elements Messages in XML, JSON, CSV and KVN."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from xml.parsers import expat

from fsw.models.elements import OMM_RANGES

Fields = dict[str, str]
Pairs = Iterable[tuple[str, str]]

_NAMES = ("NORAD_CAT_ID", "OBJECT_ID", "OBJECT_NAME")
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
}
_KEYS = {*_NAMES, *_CONVENTIONS, *OMM_RANGES, "EPOCH", "EPHEMERIS_TYPE"}
_TIME = re.compile(r"(\d{4}-(?:\d\d-\d\d|(\d{3})))[T ](\d\d:\d\d:\d\d.*)")


def is_omm(text: str) -> bool:
    return bool(re.search("MEAN_MOTION|ECCENTRICITY", text, re.IGNORECASE))


def read_omms(text: str) -> list[Fields]:
    """The fields that matter of each message. A key that comes again begins the next one."""
    text = text.strip()
    if text.startswith("<"):
        pairs = _xml(text)
    elif re.match(r"\{|\[\s*\{", text):
        pairs = _json(text)
    else:
        pairs = _kvn(text) if re.search(r"(?im)^[ \t]*ECCENTRICITY[ \t]*=", text) else _csv(text)
    messages: list[Fields] = []
    for name, value in pairs:
        if (key := name.strip().upper()) in _KEYS:
            if not messages or key in messages[-1]:
                messages.append({})
            messages[-1][key] = value.strip()
    return [{key: value for key, value in each.items() if value} for each in messages]


def omm_satellite(fields: Fields) -> str:
    return next((fields[key] for key in _NAMES if key in fields), "")


def omm_epoch(fields: Fields) -> datetime:
    if "EPOCH" not in fields:
        raise ValueError("the OMM has no EPOCH")
    try:
        if found := _TIME.fullmatch(fields["EPOCH"]):
            day = f"{datetime.strptime(found[1], '%Y-%j'):%Y-%m-%d}" if found[2] else found[1]
            epoch = datetime.fromisoformat(f"{day}T{found[3]}")
            return epoch.replace(tzinfo=epoch.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"EPOCH must be like 2026-03-20T12:00:00.000, not {fields['EPOCH']!r:.40}")


def omm_lines(fields: Fields) -> list[str]:
    """The message as a scenario holds it. A TLE's columns would round its numbers."""
    for key, allowed in _CONVENTIONS.items():
        if fields.get(key, allowed[0]).upper() not in allowed:
            raise ValueError(f"{key} must be {allowed[0]}, not {fields[key]!r:.40}")
    kept = {key: fields[key] for key in ("NORAD_CAT_ID",) if key in fields}
    kept["EPOCH"] = f"{omm_epoch(fields):%Y-%m-%dT%H:%M:%S.%f}"
    # No element is large enough for a comma to be grouping its digits.
    kept |= {key: fields[key].replace(",", ".") for key in OMM_RANGES if key in fields}
    return [f"{key} = {value}" for key, value in kept.items()]


def _xml(text: str) -> Pairs:
    pairs: list[tuple[str, str]] = []
    content: list[str] = []

    def refuse(*_: object) -> None:
        raise ValueError("an OMM has no DOCTYPE, and entities are not expanded")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda *_: content.clear()
    parser.CharacterDataHandler = content.append

    def close(tag: str) -> None:
        pairs.append((tag.rpartition(":")[2], "".join(content)))
        content.clear()

    parser.EndElementHandler = close
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise ValueError(f"not valid XML: {error}") from None
    return pairs


def _json(text: str) -> Pairs:
    pairs: list[tuple[str, str]] = []

    def collect(members: list[tuple[str, object]]) -> None:
        pairs.extend((key, value if isinstance(value, str) else "") for key, value in members)

    try:
        json.loads(text, object_pairs_hook=collect, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not valid JSON: {error}") from None
    return pairs


def _kvn(text: str) -> Iterator[tuple[str, str]]:
    for line in text.split("\n"):
        key, _, value = line.partition("=")
        yield key, value.partition("[")[0]  # A unit may follow in brackets.


def _csv(text: str) -> Iterator[tuple[str, str]]:
    lines = text.split("\n")
    start = next(place for place, line in enumerate(lines) if is_omm(line))
    rows = csv.reader(lines[start:], delimiter=max(",;\t|", key=lines[start].count))
    try:
        header = next(rows)
        for cells in rows:
            if not any(map(str.strip, cells)) or cells[0].startswith("#") or cells == header:
                continue
            if len(cells) < len(header) or any(map(str.strip, cells[len(header) :])):
                raise csv.Error(f"{len(cells)} cells under a header of {len(header)}")
            yield from zip(header, cells, strict=False)
    except csv.Error as error:
        raise ValueError(f"row {start + rows.line_num} is not valid CSV: {error}") from None
