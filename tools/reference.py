"""Writes the reference pages from the schemas: `make docs`."""

import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from fsw.models.settings import MANY, Optional, section_of
from hil.formats.scenario.schema import Scenario
from hil.jobs.campaigns.schema import Campaign
from hil.jobs.importing.mapping import MapWithSensors

_PREFACE = """# {} reference

Generated from the schema by `make docs`. {} explains how the files work.
A table marked *optional* is absent unless written{}.
"""


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [str(choice).lower() for choice in get_args(annotation)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _row(name: str, field: FieldInfo) -> str:
    default = field.get_default(call_default_factory=True)
    if isinstance(default, list) and len(default) == 1:
        default = default[0]
    shown = (
        "required"
        if field.is_required()
        else ""
        if default in (None, {})
        else f"`{json.dumps(default)}`"
    )
    meaning = field.description or ""
    if choices := _choices(field.annotation):
        meaning += " One of " + ", ".join(f"`{choice}`" for choice in choices) + "."
    return f"| `{name}` | {shown} | {meaning.replace('|', '&#124;')} |"


def _sections(model: type[BaseModel], heading: str, prefix: str) -> Iterator[str]:
    tables = {name: section_of(field.annotation) for name, field in model.model_fields.items()}
    rows = [
        _row(field.alias or name, field)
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
            several = f" or `[[{prefix}{name}]]`" if MANY in str(field.annotation) else ""
            yield from _sections(table, title + several + optional, f"{prefix}{name}.")


def references() -> dict[str, str]:
    """The text of each page, by its file's name."""
    pages: list[tuple[str, type[BaseModel], str, str]] = [
        (
            "Scenario",
            Scenario,
            "[Scenarios](scenarios.md)",
            ", and `enabled = false` removes it again",
        ),
        ("Campaign", Campaign, "[Campaigns](campaigns.md)", ""),
        ("Map", MapWithSensors, "[Importing telemetry](telemetry.md)", ""),
    ]
    return {
        f"{kind.lower()}-reference.md": "\n".join(
            [_PREFACE.format(kind, *words), *_sections(model, "Top level", "")]
        )
        for kind, model, *words in pages
    }


if __name__ == "__main__":
    for file_name, text in references().items():
        Path("docs", file_name).write_text(text, "utf-8")
