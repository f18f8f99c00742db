"""Writes the scenario reference from the schema: `python -m hil.scenario.reference`."""

import inspect
import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from fsw.models.settings import Optional
from hil.scenario.diagnosis import section_of
from hil.scenario.schema import Scenario

_PREFACE = """# Scenario reference

Generated from the schema by `make docs`. [Scenarios](scenarios.md) explains how the files work.
A table marked *optional* is absent unless written, and `enabled = false` removes it again.
"""


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _row(name: str, field: FieldInfo) -> str:
    default = field.get_default(call_default_factory=True)
    if isinstance(default, list) and len(default) == 1:
        default = default[0]
    shown = (
        "required" if field.is_required() else "" if default is None else f"`{json.dumps(default)}`"
    )
    meaning = field.description or ""
    if choices := _choices(field.annotation):
        meaning += " One of " + ", ".join(f"`{choice}`" for choice in choices) + "."
    return f"| `{name}` | {shown} | {meaning.replace('|', '&#124;')} |"


def _sections(model: type[BaseModel], heading: str, prefix: str) -> Iterator[str]:
    tables = {name: section_of(field.annotation) for name, field in model.model_fields.items()}
    rows = [
        _row(name, field)
        for name, field in model.model_fields.items()
        if not tables[name] and not (name == "enabled" and issubclass(model, Optional))
    ]
    head = [f"## {heading}", "", inspect.getdoc(model) or "", "", "| Key | Default | Meaning |"]
    yield "\n".join([*head, "|---|---|---|", *rows, ""])
    for name, table in tables.items():
        if table:
            field, title = model.model_fields[name], f"[{prefix}{name}]"
            title = f"`[{title}]`" if get_origin(field.annotation) is list else f"`{title}`"
            optional = ", optional" if field.default is None else ""
            yield from _sections(table, title + optional, f"{prefix}{name}.")


def reference() -> str:
    return "\n".join([_PREFACE, *_sections(Scenario, "Top level", "")])


if __name__ == "__main__":
    print(reference(), end="")
