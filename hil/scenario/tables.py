"""Nested tables, as TOML gives them: merging, and reaching into them by dotted key."""

import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

Path = Sequence[str | int]

MOST_LEVELS = 32
LONGEST_KEY = 1000
TOO_DEEP = f"nested deeper than the limit of {MOST_LEVELS} levels"
_TOO_LONG = f"a key is longer than the limit of {LONGEST_KEY:,} characters"


def check_shape(value: Any, level: int = 0) -> None:
    """Refuses what the recursive code that copies, validates and prints a table cannot take."""
    if level > MOST_LEVELS:
        raise ValueError(TOO_DEEP)
    if isinstance(value, Mapping):
        if any(len(str(key)) > LONGEST_KEY for key in value):
            raise ValueError(_TOO_LONG)
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            check_shape(item, level + 1)


def shortened(text: str) -> str:
    """As much of a key or a value as belongs in an error's one line."""
    line = text.partition("\n")[0][:80]
    return line if line == text else f"{line}..."


def merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; anything else, arrays included, is replaced."""
    result = deepcopy(base)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both_tables else deepcopy(value)
    return result


def split_key(key: str) -> list[str | int]:
    """`a.b[2].c` or `a.b.2.c` as a path. Indices count from 0."""
    if key.count(".") + key.count("[") >= MOST_LEVELS:
        raise ValueError(TOO_DEEP)
    if len(key) > LONGEST_KEY:
        raise ValueError(_TOO_LONG)
    if not re.fullmatch(r"[\w-]+(\.[\w-]+|\[\d+\])*", key, re.ASCII):
        raise ValueError("not a key like fsw.dump.gain_per_s or cmg.gimbal_deg[0]")
    return [int(part) if part.isdigit() else part for part in re.findall(r"[\w-]+", key)]


def join_key(path: Path) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]


def lookup(table: Any, path: Path) -> Any:
    """The value at a path, or None."""
    for part in path:
        try:
            table = table[part]
        except (KeyError, IndexError, TypeError):
            return None
    return table


def assign(table: dict[str, Any], path: Path, value: Any) -> None:
    """Set a value in place, making the tables on the way."""
    holder: Any = table
    for depth, part in enumerate(path):
        where = join_key(path[:depth]) or "the scenario"
        if isinstance(part, int) and not (isinstance(holder, list) and part < len(holder)):
            raise ValueError(f"{where} has no item {part}")
        if isinstance(part, str) and not isinstance(holder, dict):
            raise ValueError(f"{where} is not a table")
        if depth < len(path) - 1:
            holder = holder[part] if isinstance(part, int) else holder.setdefault(part, {})
    old = lookup(holder, path[-1:])
    both_tables = isinstance(old, dict) and isinstance(value, dict)
    holder[path[-1]] = merged(old, value) if both_tables else deepcopy(value)
