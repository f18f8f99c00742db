"""Turns a validation failure into one line that names the key and, if it can, the cure."""

from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches

from pydantic import BaseModel, ValidationError

from fsw.models.settings import MANY, ONE, section_of
from hil.base.errors import BadInput
from hil.formats.scenario.orders import Order
from hil.formats.scenario.tables import Path, join_key, split_key

_PLAIN_WORDS = {
    "missing": "is required",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be an array",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "string_pattern_mismatch": "must be lower-case letters, digits and underscores",
    "finite_number": "must be a finite number",
}
# What a device is often called, where that is too far from its table's name to pass for a typo.
_TABLE_OF = {"rod": "torquers", "rods": "torquers", "reaction_wheels": "wheels", "gps": "gnss"}


def suggestion(word: str, choices: Iterable[str]) -> str:
    """ "; did you mean …?", or nothing if no choice is near."""
    choices = list(choices)
    near = get_close_matches(word.lower(), choices, n=1) or [
        choice for choice in choices if choice.startswith(word.lower())
    ]
    return f"; did you mean {near[0]}?" if word and near else ""


def check_choices(asked: Iterable[str], choices: Collection[str], kind: str) -> None:
    for word in asked:
        if word not in choices:
            hint = suggestion(word, choices) or f"; choose from {', '.join(choices)}"
            raise BadInput(f"{word}: no such {kind}{hint}")


def _all_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + (field.alias or name)
        if section := section_of(field.annotation):
            yield from _all_keys(section, f"{prefix}{name}.")


def _unknown_key(
    model: type[BaseModel], path: Path, prefix: Path, own_orders: Iterable[str]
) -> str:
    table = model
    for part in path[:-1]:
        if isinstance(part, str) and part in table.model_fields:
            table = section_of(table.model_fields[part].annotation) or table
    word = str(path[-1])
    misplaced = [key for key in _all_keys(model) if key.endswith(f".{word}") or key == word]
    names = [field.alias or name for name, field in table.model_fields.items()]
    if issubclass(table, Order):
        names = [*own_orders, *(name for name in names if name != "own")]
        if hint := suggestion(word, names):
            return f"unknown key{hint}"
    if _TABLE_OF.get(word) in names:
        return f"unknown key; did you mean {join_key([*prefix, *path[:-1], _TABLE_OF[word]])}?"
    lacks_its_unit = any(name.startswith(f"{word}_") for name in names)
    if len(misplaced) == 1 and not lacks_its_unit:
        return f"unknown key; did you mean {join_key([*prefix, misplaced[0]])}?"
    hint = suggestion(word, names)
    hint = hint.replace("mean ", "mean " + join_key([*prefix, *path[:-1], ""]))
    return "unknown key" + (hint or f"; this table takes {', '.join(names)}")


def _without_tags(location: Path) -> list[str | int]:
    """pydantic names the branch of each union: in a plug-in's parameters, after every key."""
    place = [part for part in location if part not in (ONE, MANY, "[key]")]
    if "parameters" in place:
        start = place.index("parameters") + 1
        place[start:] = place[start::2]
    return place


def diagnose(
    error: ValidationError,
    model: type[BaseModel],
    prefix: Path = (),
    own_orders: Iterable[str] = (),
) -> tuple[list[str | int], str]:
    """The path and the explanation of the first problem. A misspelling outranks its effects.

    `own_orders` are the telecommands that a computer declares.
    """
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    place = _without_tags(problem["loc"])
    path, kind = [*prefix, *place], problem["type"]
    if kind == "extra_forbidden":
        return path, _unknown_key(model, place, prefix, own_orders)
    if kind == "value_error":
        message = problem["msg"].removeprefix("Value error, ")
        key, colon, rest = message.partition(": ")
        if colon and " " not in key:
            return [*path, *split_key(key)], rest
        return path, message
    message = _PLAIN_WORDS.get(kind, problem["msg"].replace("Input should", "must"))
    return path, message if kind == "missing" else f"{message}, not {problem['input']!r:.60}"
