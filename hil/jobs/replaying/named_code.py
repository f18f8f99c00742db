"""The code that a log names: whether it may be run, and whether it is still there."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hil.base.errors import BadInput
from hil.formats.scenario.computer import Computer
from hil.formats.scenario.loading import Overrides
from hil.formats.scenario.schema import Scenario
from hil.formats.scenario.tables import assign, lookup, split_key


class _Code(NamedTuple):
    table: str
    kind: str
    name: str
    place: str  # What must exist. Empty for a module, which Python finds.
    way_to_move: str


def _of_computer(computer: Computer) -> _Code:
    kind, given = computer.kind, computer.command[0] if computer.command else computer.named()
    is_path = {"command": "/" in given, "class": ".py:" in given}.get(kind, True)
    place = str(computer.files()[0]) if is_path else computer.folder if computer.command else ""
    way = f"computer.{kind}=..." if Path(given).is_absolute() else "computer.folder=DIR"
    return _Code("computer", kind, computer.named(), place, way)


def _named_by_log(scenario: Scenario, overrides: Overrides) -> Iterator[_Code]:
    asked: dict[str, Any] = {}
    for key, value in overrides.items():
        with suppress(ValueError):
            assign(asked, split_key(key), value)
    named = []
    for key, plugin in scenario.fsw.plugins().items():
        place = plugin.source() if plugin.source().endswith(".py") else ""
        named.append(_Code(f"fsw.{key}", "class", plugin.class_, place, f"fsw.{key}.class=..."))
    if (computer := scenario.computer) and computer.kind:
        named.append(_of_computer(computer))
    return (code for code in named if lookup(asked, [*split_key(code.table), code.kind]) is None)


def refuse_untrusted(log: Path, scenario: Scenario, overrides: Overrides) -> None:
    """Code runs only if the user has named it, and then nothing in the log says where it is."""
    for code in _named_by_log(scenario, overrides):
        raise BadInput(
            f"{log}: was flown with the {code.kind} {code.name}; add --trust-code to run that, "
            f"or --set {code.table}.enabled=false to go without"
        )


def check_present(log: Path, scenario: Scenario, overrides: Overrides) -> None:
    for code in _named_by_log(scenario, overrides):
        if code.place and not os.path.lexists(code.place):
            raise BadInput(
                f"{log}: its {code.kind} needs {code.place}, which is not there; "
                f"if it has moved, give its new place with --set {code.way_to_move}"
            )
