"""Writes a kit's folder. The user's files are written once, and ours every time."""

import os
from pathlib import Path
from typing import NamedTuple

from hil.base.errors import BadInput
from hil.base.files import read_bytes, writing
from hil.formats.scenario.loading import Overrides
from hil.formats.scenario.schema import Scenario
from hil.jobs.sdk.fmu import model_description
from hil.jobs.sdk.headers import identity_header, spacecraft_header
from hil.jobs.sdk.scenario_file import load_with_computer, scenario_text

SCENARIO_NAME = "scenario.toml"
_HERE, _OURS = Path(__file__).parent, "gyrostat"
_STARTERS = ("law.c", "Makefile")
_MARK = "Written by `gyrostat sdk`, which will overwrite any change."
_FIRST_LINES = {".mk": "# {}\n", ".xml": '<?xml version="1.0" encoding="UTF-8"?><!-- {} -->\n'}
_LIMIT_MB = 10


class Kit(NamedTuple):
    kept: list[str]  # The user's files that were there already.
    notes: list[str]


def write_kit(source: str, overrides: Overrides, folder: Path) -> Kit:
    """Nothing is written if any file is in the way."""
    scenario = load_with_computer(source, overrides)
    ours = {folder / _OURS / name: _marked(name, text) for name, text in _support(scenario).items()}
    theirs = {name: (_HERE / "starter" / name).read_text("utf-8") for name in _STARTERS}
    theirs[SCENARIO_NAME] = scenario_text(source, overrides, scenario.name, folder)
    kept = [name for name in theirs if os.path.lexists(folder / name)]
    if "Makefile" in kept and b"rules.mk" not in read_bytes(folder / "Makefile", _LIMIT_MB):
        advice = f"choose another folder, or add `include {_OURS}/rules.mk` to it"
        raise BadInput(f"{folder / 'Makefile'}: is not a kit's; {advice}")
    # One that has not changed keeps its time, so that make has nothing to do.
    files = {path: text for path, text in ours.items() if _our_old_text(path) != text.encode()}
    files |= {folder / name: text for name, text in theirs.items() if name not in kept}
    for path, text in files.items():
        with writing(path, replace=os.path.lexists(path)) as file:
            file.write(text.encode())

    notes = _doubts(scenario, folder / SCENARIO_NAME) if SCENARIO_NAME in kept else []
    if not scenario.wheels and "law.c" not in kept:
        notes.append(
            "This spacecraft has no wheels, so law.c only estimates, and commands nothing."
        )
    return Kit(kept, notes)


def _generated(scenario: Scenario) -> dict[str, str]:
    return {
        "identity.h": identity_header(scenario),
        "spacecraft.h": spacecraft_header(scenario),
        "modelDescription.xml": model_description(scenario),
    }


def _support(scenario: Scenario) -> dict[str, str]:
    copied = [path for part in ("support", "link") for path in (_HERE / part).glob("[a-z]*")]
    return {path.name: path.read_text("utf-8") for path in copied} | _generated(scenario)


def _marked(name: str, text: str) -> str:
    return _FIRST_LINES.get(Path(name).suffix, "/* {} */\n").format(_MARK) + text


def _our_old_text(path: Path) -> bytes | None:
    if not os.path.lexists(path):
        return None
    old = read_bytes(path, _LIMIT_MB) if path.is_file() else b""
    if _MARK.encode() not in old.partition(b"\n")[0]:
        raise BadInput(f"{path}: was not written by `gyrostat sdk`; move it, or use another folder")
    return old


def _doubts(scenario: Scenario, kept: Path) -> list[str]:
    try:
        if _generated(load_with_computer(str(kept.absolute()), {})) == _generated(scenario):
            return []
    except BadInput as error:
        return [f"{kept} cannot be flown: {error}"]
    return [f"{kept} describes another spacecraft, or other signals, than the header now does."]
