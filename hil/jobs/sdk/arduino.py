"""Lays out the board core and its link layer as an Arduino library."""

from pathlib import Path

from hil.base.errors import BadInput
from hil.base.files import describe, writing
from hil.base.versions import version

_SDK = Path(__file__).parent
_WRAPPER = _SDK / "board" / "arduino"
# Arduino puts src on every include path, where names such as port.h would clash.
_CORE = Path("src", "gyrostat")
_CORE_SOURCES = (
    "board/*.[ch]",
    "link/frame.[ch]",
    "link/pack.[ch]",
    "link/protocol.h",
    "link/single.h",
)


def _library_files() -> dict[Path, bytes]:
    files = {
        path.relative_to(_WRAPPER): path.read_bytes()
        for path in _WRAPPER.rglob("*")
        if path.is_file()
    }
    for pattern in _CORE_SOURCES:
        files |= {_CORE / path.name: path.read_bytes() for path in _SDK.glob(pattern)}
    files[Path("library.properties")] += f"version={version('gyrostat')}\n".encode()
    return files


def write_arduino_library(folder: Path) -> None:
    """`folder` becomes the library. It must be new or empty."""
    try:
        if folder.exists() and any(folder.iterdir()):
            raise BadInput(f"{folder}: is not empty; choose another folder or remove it")
    except OSError as error:
        raise BadInput(describe(folder, error)) from None
    for name, content in sorted(_library_files().items()):
        with writing(folder / name) as file:
            file.write(content)
