"""Reads TOML as editors and word processors save it."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hil.errors import BadInput
from hil.files import UNDECODED, decode_text, read_bytes

_LIMIT_MB = 5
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


def read_toml(path: Path) -> dict[str, Any]:
    text = decode_text(read_bytes(path, _LIMIT_MB), path)
    text = text.replace("\u00a0", " ").replace("\u200b", "")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise BadInput(f"{path}: nested too deeply") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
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
        table = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        if text.lstrip().startswith(("[", "{", '"', "'")):
            raise ValueError(f"{text} is not a TOML value") from None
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
            raise BadInput(f"{flag}{key}: {error}") from None
    return values
