"""The scenario that flies a kit: the one it was made for, with the kit's program as computer."""

import os
from pathlib import Path

import tomli_w

from hil.base.errors import BadInput
from hil.base.files import home_expanded
from hil.formats.scenario.bundle import bundled
from hil.formats.scenario.computer import KINDS, PORT
from hil.formats.scenario.loading import Layer, Overrides, overrides_as_table, read_layers, resolve
from hil.formats.scenario.schema import Scenario
from hil.formats.scenario.tables import lookup

_PROGRAM = ["build/computer", PORT]
_OF_OTHER_SOFTWARE = (*KINDS, "folder", "parameters", "variables")
_ADVICE = """\
# Declare what is your own, as below, and then run `make refresh`.
# modes = ["waiting", "pointing"]
# signals = { q_nb = 4, error_b_rad = 3 }
# telecommands = { bandwidth_rad_s = 1 }
"""


def _layers(source: str) -> list[Layer]:
    layers = read_layers(source)
    return [*layers, Layer(layers[-1].origin, {"computer": {"command": _PROGRAM, "enabled": True}})]


def load_with_computer(source: str, overrides: Overrides) -> Scenario:
    if any(key.startswith("computer") for key in overrides):  # They may name other software.
        overrides = {**overrides, "computer.command": _PROGRAM}
    scenario = resolve(_layers(source), overrides)
    if not scenario.computer:
        raise BadInput("--set computer.enabled: a kit is a computer, so it cannot be false")
    return scenario


def scenario_text(source: str, overrides: Overrides, name: str, folder: Path) -> str:
    """It keeps the overrides, so that it describes the same spacecraft as the header."""
    parent = source
    if source not in bundled():
        parent = "./" + os.path.relpath(home_expanded(source).resolve(), folder.resolve())
    changes = overrides_as_table(_layers(source), overrides)
    declared = changes.pop("computer", {})
    computer = {k: v for k, v in declared.items() if k not in _OF_OTHER_SOFTWARE}
    if any(lookup(layer.table, ["computer", "enabled"]) is False for layer in read_layers(source)):
        computer["enabled"] = True
    head = {"extends": parent.replace("./../", "../", 1), "name": f"{name}-kit"} | changes
    program = f'[computer]\ncommand = ["{_PROGRAM[0]}", "{PORT}"]\n'
    rest = tomli_w.dumps({"computer": computer}).removeprefix("[computer]\n")
    return f"{tomli_w.dumps(head)}\n{program}{_ADVICE}{rest}"
