"""Nested tables, as TOML gives them: merging, and reaching into them by dotted key."""

import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from itertools import zip_longest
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


def changes(base: dict[str, Any], result: dict[str, Any]) -> dict[str, Any]:
    """The least that can be merged over `base` to give `result`, which has all of its keys."""
    return {
        key: changes(base[key], value)
        if isinstance(value, dict) and isinstance(base.get(key), dict)
        else value
        for key, value in result.items()
        if value != base.get(key)
    }


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def overlaid(plant: dict[str, Any], model: dict[str, Any]) -> dict[str, Any]:
    """As `merged`, but several units merge one by one, and a single table applies to them all."""
    result = merged(plant, model)
    for key, value in model.items():
        units = [plant[key]] if isinstance(plant.get(key), dict) else plant.get(key, [])
        if _is_tables(value) and _is_tables(units):
            result[key] = [merged(one or {}, over or {}) for one, over in zip_longest(units, value)]
        elif isinstance(value, dict) and _is_tables(plant.get(key)):
            result[key] = [merged(unit, value) for unit in units]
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


def overlaps(key: Path, path: Path) -> bool:
    """Whether one lies within the other. A key with no index reaches each of several tables."""
    if not key or not path:
        return True
    if isinstance(key[0], str) and isinstance(path[0], int):
        return overlaps(key, path[1:])
    return key[0] == path[0] and overlaps(key[1:], path[1:])


def lookup(table: Any, path: Path) -> Any:
    """The value at a path, or None."""
    for part in path:
        try:
            table = table[part]
        except (KeyError, IndexError, TypeError):
            return None
    return table


def _list_beliefs(table: dict[str, Any], path: Path) -> None:
    """Give `fsw.model` a table for each of the plant's units, so that one can be picked."""
    units, believed = table.get(str(path[-1])), lookup(table, path) or {}
    if isinstance(units, list) and isinstance(believed, dict):
        assign(table, path, [deepcopy(believed) for _ in units])
    elif isinstance(units, list) and isinstance(believed, list):
        believed.extend({} for _ in units[len(believed) :])


def assign(table: dict[str, Any], path: Path, value: Any) -> None:
    """Set a value in place, making the tables on the way.

    A key with no index is set in each of several tables.
    """
    if tuple(path[:2]) == ("fsw", "model") and len(path) > 3 and isinstance(path[3], int):
        _list_beliefs(table, path[:3])
    holder: Any = table
    for depth, part in enumerate(path):
        where = join_key(path[:depth]) or "the scenario"
        if isinstance(part, int) and not (isinstance(holder, list) and part < len(holder)):
            raise ValueError(f"{where} has no item {part}")
        if isinstance(part, str) and _is_tables(holder):
            for each in holder:
                assign(each, path[depth:], value)
            return
        if isinstance(part, str) and not isinstance(holder, dict):
            raise ValueError(f"{where} is not a table")
        if depth < len(path) - 1:
            holder = holder[part] if isinstance(part, int) else holder.setdefault(part, {})
    old = lookup(holder, path[-1:])
    both_tables = isinstance(old, dict) and isinstance(value, dict)
    holder[path[-1]] = merged(old, value) if both_tables else deepcopy(value)
