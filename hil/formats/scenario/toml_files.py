"""Reads TOML as editors and word processors save it."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hil.base.errors import BadInput
from hil.base.files import UNDECODED, decode_text, read_bytes
from hil.formats.scenario.tables import MOST_LEVELS, TOO_DEEP, check_shape, shortened

_LIMIT_MB = 5
_MOST_DOTS = 100_000
# Each closing quote is optional, so that one pass is enough for broken text too.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]+|\\.|"(?!""))*"{0,5}|"(?:[^"\\\n]+|\\.)*"?'
    r"|'''(?:[^']+|'(?!''))*'{0,5}|'[^'\n]*'?|#[^\n]*",
    re.DOTALL,
)
# No number or time has two dots.
_DOTTED = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{2,{MOST_LEVELS}}}")
_HINTS = (
    (UNDECODED, "save the file as UTF-8"),
    ("^```", "remove the ``` lines"),
    ("[“”‘’]", "replace the curly quotes with straight ones"),
    ("[−–—]", "replace the dash with a plain minus sign"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    (r'=\s*"[^"]*\\', "put a path with backslashes in single quotes"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
)


class _OverLimit(ValueError):
    """Perhaps valid TOML, but more than is read."""


def _parse(text: str) -> dict[str, Any]:
    """Dotted keys are measured first, for tomllib's memory grows as their length squared."""
    bare, dots = _STRING_OR_COMMENT.sub(lambda s: "_" + "\n" * s[0].count("\n"), text), 0
    for key in _DOTTED.finditer(bare):
        dots += (count := key[0].count("."))
        if count >= MOST_LEVELS or dots > _MOST_DOTS:
            many = f"past the limit of {_MOST_DOTS:,} dots in all keys"
            line = bare.count("\n", 0, key.start()) + 1
            raise _OverLimit(f"the key on line {line} is {many if dots > _MOST_DOTS else TOO_DEEP}")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise _OverLimit(TOO_DEEP) from None
    try:
        check_shape(table)
    except ValueError as error:
        raise _OverLimit(error) from None
    return table


def read_toml(path: Path) -> dict[str, Any]:
    text = decode_text(read_bytes(path, _LIMIT_MB), path)
    text = text.replace("\u00a0", " ").replace("\u200b", "")
    try:
        table = _parse(text)
    except _OverLimit as error:
        raise BadInput(f"{path}: {error}") from None
    except ValueError as error:
        place = re.search(r"at line (\d+), column \d+\)$", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        hint = next((f"; {advice}" for sign, advice in _HINTS if re.search(sign, line)), "")
        raise BadInput(f"{path}: not valid TOML: {error}{hint}") from None
    if UNDECODED in repr(table):
        lines = enumerate(text.split("\n"), start=1)
        number = next((n for n, line in lines if UNDECODED in line.partition("#")[0]), 1)
        raise BadInput(f"{path}: line {number} is not UTF-8; save the file as UTF-8")
    return table


def parse_value(text: str) -> Any:
    """A TOML value; a bare word is a string."""
    try:
        table = _parse(f"value = {text}")
    except ValueError as error:
        if text.lstrip().startswith(("[", "{", '"', "'")):
            reason = f"{shortened(text)} is not a TOML value"
            raise ValueError(error if isinstance(error, _OverLimit) else reason) from None
        return text
    if len(table) > 1:
        raise ValueError("give one value")
    return table["value"]


def parse_assignments(assignments: Iterable[str], flag: str = "--set ") -> dict[str, Any]:
    """KEY=VALUE words, in the order in which their keys were last given."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        try:
            if not equals:
                raise ValueError("write it as KEY=VALUE")
            values.pop(key.strip(), None)
            values[key.strip()] = parse_value(value.strip())
        except ValueError as error:
            raise BadInput(f"{flag}{shortened(key)}: {error}") from None
    return values
