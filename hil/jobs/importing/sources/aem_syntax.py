"""The two spellings of a CCSDS attitude ephemeris message, as one stream of parts."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from hil.base.errors import BadInput
from hil.jobs.importing.sources.attitudes import first_bytes_of, lines_of, text_of

_KEYWORD = re.compile(r"([A-Za-z_0-9]+) ?= ?(.*)")
_MARKERS = ("COMMENT", "META_STOP", "DATA_START", "DATA_STOP")
_XML_VALUES = [
    *(f"Q{part}{dot}" for dot in ("", "_DOT") for part in "C123"),
    *(f"ANGLE_{place}{dot}" for dot in ("", "_DOT") for place in "123"),
    *(f"ANGVEL_{axis}" for axis in "XYZ"),
    *(
        f"{group}.rotation{place}"
        for group in ("rotationAngles", "rotationRates")
        for place in "123"
    ),
]


class Metadata(NamedTuple):
    line: int
    keywords: dict[str, str]


class State(NamedTuple):
    """`words` are the time and then the values. `of` is its segment's."""

    line: int
    words: list[str]
    of: Metadata


def states_of(path: Path) -> Iterator[State]:
    is_xml = text_of(first_bytes_of(path)).lstrip().startswith("<")
    return _XmlReader(path).states() if is_xml else _keyword_states(path)


def _keyword_states(path: Path) -> Iterator[State]:
    version, segment = "", None
    for number, line in lines_of(path):
        if (upper := line.upper()).startswith(_MARKERS):
            continue
        if upper == "META_START":
            segment = Metadata(number, {"CCSDS_AEM_VERS": version})
        elif "=" in line and (found := _KEYWORD.fullmatch(upper)):
            if found[1] == "CCSDS_AEM_VERS":
                version = found[2]
            elif segment:
                segment.keywords[found[1]] = found[2]
        elif segment:
            yield State(number, line.split(), segment)


class _XmlReader:
    """expat, because it streams and knows its line. It fetches nothing."""

    def __init__(self, path: Path) -> None:
        self._path, self._parser = path, expat.ParserCreate(namespace_separator=" ")
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._text: list[str] = []
        self._parser.CharacterDataHandler = self._text.append
        self._open: list[str] = []
        self._leaves: dict[str, str] = {}
        self._ready: list[State] = []
        self._version, self._line, self._segment = "", 0, Metadata(0, {})

    def states(self) -> Iterator[State]:
        with self._path.open("rb") as file:
            while True:
                data = file.read(1 << 16)
                try:
                    self._parser.Parse(data, not data)
                except (expat.ExpatError, ValueError, LookupError) as error:
                    raise BadInput(f"{self._path}: not readable XML: {error}") from None
                yield from self._ready
                self._ready.clear()
                if not data:
                    return

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._open.append(tag := name.split()[-1])
        self._text.clear()
        if tag == "aem":
            self._version = attributes.get("version", "")
        elif tag in ("metadata", "attitudeState"):
            self._leaves, self._line = {}, self._parser.CurrentLineNumber

    def _end(self, _: str) -> None:
        tag, leaves = self._open.pop(), self._leaves
        if tag == "metadata":
            keywords = {key: value.upper() for key, value in leaves.items()}
            # Tags name the components, so they are put in one order whatever the file declares.
            keywords |= {"CCSDS_AEM_VERS": self._version, "QUATERNION_TYPE": "FIRST"}
            self._segment = Metadata(self._line, keywords)
        elif tag == "attitudeState":
            values = [leaves[name] for name in _XML_VALUES if name in leaves]
            self._ready.append(State(self._line, [leaves.get("EPOCH", ""), *values], self._segment))
        elif self._open:
            name = f"{self._open[-1]}.{tag}" if tag.startswith("rotation") else tag
            leaves[name] = "".join(self._text).strip()
        self._text.clear()
