"""Builds a scenario's flight software in a scratch folder, and then hands over the results."""

import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hil.base.errors import BadInput
from hil.base.files import read_bytes, writing
from hil.formats.scenario.diagnosis import check_choices
from hil.formats.scenario.loading import Overrides, load_scenario
from hil.formats.scenario.schema import Scenario
from hil.jobs import sdk
from hil.jobs.firmware.footprint import Footprint, measure
from hil.jobs.firmware.machine_code import object_code
from hil.jobs.firmware.sources import headers
from hil.jobs.firmware.targets import HOST, TARGETS, Target
from hil.jobs.sdk.scenario_file import load_with_computer

HEADER, ARCHIVE, SHARED = "gyrostat.h", "libgyrostat.a", "libgyrostat.so"
FIRMWARE, SEMIHOSTED = "gyrostat.elf", "semihosted/gyrostat.elf"
_HERE, _KIT = Path(__file__).parent, Path(sdk.__file__).parent
_SOFTWARE = ("flight", "wording", "event")
_LINK = ("uplink", "link", "greeting", "backlog", "items", "frame", "pack")
_BOARD = ("startup.c", "uart.c", "memory.ld")
_C_FLAGS = (
    *("-std=c99", "-ffp-contract=off", "-ffunction-sections", "-DGS_LARGEST_MESSAGE=8150"),
    '-DGS_NAME="gyrostat firmware"',
    "-DGS_LARGEST_REPLY=(8*(GS_COMMAND_VALUES+GS_TELEMETRY_VALUES)+3000)",
)
_MARK = "/* Written by `gyrostat build --target {}`, which will overwrite any change. */\n"
_LIMIT_MB = 10


class Build(NamedTuple):
    written: list[str]
    kept: list[str]  # The user's files that were there already.
    footprint: Footprint | None
    too_large: list[str]


def build(source: str, overrides: Overrides, target_name: str, folder: Path) -> Build:
    """Nothing is written unless all of it has been built."""
    check_choices([target_name], tuple(TARGETS), "--target")
    scenario, target = load_scenario(source, overrides), TARGETS[target_name]
    _check_is_all_ours(scenario)
    target.check_installed()
    ours = [HEADER, ARCHIVE, *([SHARED] if target is HOST else [FIRMWARE, SEMIHOSTED])]
    _check_room(folder, ours, mark := _MARK.format(target.name))
    theirs = [] if target is HOST else [f"board/{name}" for name in _BOARD]
    kept = [name for name in theirs if os.path.lexists(folder / name)]
    texts = headers(scenario, load_with_computer(source, overrides))
    with TemporaryDirectory() as name:
        scratch = Path(name)
        for part in (_KIT / "link", _KIT / "support", _HERE / "support"):
            shutil.copytree(part, scratch, copy_function=shutil.copyfile, dirs_exist_ok=True)
        for name, text in texts.items():
            (scratch / name).write_text(mark + text, "utf-8")
        for name in theirs:
            _copy((folder if name in kept else _HERE) / name, scratch / name)
        for path in sorted(folder.glob("board/*.[ch]")) if theirs else ():
            _copy(path, scratch / "board" / path.name)
        _make_library(target, scratch)
        sizes = {
            name: _make_program(target, scratch, name) for name in ours if name.endswith(".elf")
        }
        too_large = [name for name, size in sizes.items() if not size.fits]
        written = [name for name in ours + theirs if name not in kept + too_large]
        for name in written:
            _copy(scratch / name, folder / name)
    for name in too_large:  # An older one would pass for this build's.
        (folder / name).unlink(missing_ok=True)
    return Build(written, kept, sizes.get(FIRMWARE), too_large)


def _check_is_all_ours(scenario: Scenario) -> None:
    if scenario.computer:
        raise BadInput(
            "computer: only Gyrostat's own flight software is built; for yours, see `sdk`"
        )
    for key in scenario.fsw.plugins():
        cure = "leave it out, or write it in C with `sdk`"
        raise BadInput(f"fsw.{key}: Python cannot be built into firmware; {cure}")


def _check_room(folder: Path, names: list[str], mark: str) -> None:
    header = folder / HEADER
    if header.is_file() and read_bytes(header, _LIMIT_MB).startswith(mark.encode()):
        return
    for path in filter(os.path.lexists, (folder / name for name in names)):
        cure = "move it, or use another folder"
        raise BadInput(f"{path}: is not from a build for this target; {cure}")


def _copy(source: Path, to: Path) -> None:
    data = read_bytes(source, _LIMIT_MB)
    with writing(to, replace=os.path.lexists(to)) as file:
        file.write(data)


def _make_library(target: Target, scratch: Path) -> None:
    (scratch / "kernel.o").write_bytes(object_code(target))
    target.compile(*_C_FLAGS, "-c", *(f"{name}.c" for name in _SOFTWARE + _LINK), folder=scratch)
    software = [f"{name}.o" for name in ("kernel", *_SOFTWARE)]
    target.run("ar", "rcs", ARCHIVE, *software, *(f"{name}.o" for name in _LINK), folder=scratch)
    if target is HOST:
        whole = () if sys.platform == "darwin" else ("-Wl,--no-undefined",)
        target.compile("-shared", *whole, "-o", SHARED, *software, "-lm", folder=scratch)


def _make_program(target: Target, scratch: Path, name: str) -> Footprint:
    """It is linked even if it is too large, so that it can be measured."""
    board, program = Path("board"), scratch / name
    sources = [board / path.name for path in sorted(scratch.glob("board/*.c"))]
    if name == SEMIHOSTED:  # The emulator's board is ours, whatever the user has made of theirs.
        board = _HERE / "board"
        sources = [board / "startup.c", Path("semihosted.c")]
    program.parent.mkdir(exist_ok=True)
    linking = (
        "-nostartfiles",
        "--specs=nano.specs",
        "-Wl,--gc-sections",
        "-T",
        board / "memory.ld",
    )
    words: tuple[str | Path, ...] = (
        *_C_FLAGS,
        "-I.",
        *linking,
        "-o",
        name,
        *sources,
        ARCHIVE,
        "-lm",
    )
    try:
        target.compile(*words, folder=scratch)
    except BadInput as error:
        if "RAM' overflowed" not in str(error):
            raise
        target.compile(*words, "-Wl,--noinhibit-exec", folder=scratch)
    return measure(target, program)
