"""An FMU's zip file."""

import lzma
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from zipfile import BadZipFile, ZipFile

from hil.base.errors import BadInput

DESCRIPTION = "modelDescription.xml"
_MOST_DESCRIPTION_BYTES = 2**27
_DAMAGE = (BadZipFile, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)


def refusal(path: Path, reason: str) -> BadInput:
    return BadInput(f"computer.fmu: {path}: {reason}")


@contextmanager
def _opened(path: Path) -> Iterator[ZipFile]:
    try:
        if path.exists() and not path.is_file():
            raise refusal(path, "is not a file; an FMU is a zip archive")
        with ZipFile(path) as archive:
            for name in archive.namelist():
                place = PureWindowsPath(name)  # It knows both kinds of slash.
                if place.anchor or ".." in place.parts:
                    raise refusal(path, f"holds {name!r:.80}, which is outside its own folder")
            yield archive
    except OSError as error:
        raise refusal(path, error.strerror or str(error)) from None
    except _DAMAGE as error:
        raise refusal(path, f"cannot be read as a zip archive ({error!s:.100})") from None


def description_bytes(path: Path) -> bytes:
    with _opened(path) as archive:
        if DESCRIPTION not in archive.namelist():
            raise refusal(path, f"has no {DESCRIPTION} at its top")
        if archive.getinfo(DESCRIPTION).file_size > _MOST_DESCRIPTION_BYTES:
            raise refusal(path, f"{DESCRIPTION} is over {_MOST_DESCRIPTION_BYTES >> 20} MB")
        return archive.read(DESCRIPTION)


def check_binary(path: Path, platform: str, file_name: str) -> None:
    with _opened(path) as archive:
        names = archive.namelist()
    if (wanted := f"binaries/{platform}/{file_name}") in names:
        return
    split = (name.split("/") for name in names if name.isprintable())
    others = {parts[1] for parts in split if parts[0] == "binaries" and any(parts[2:])} - {platform}
    reason = f"has no {wanted}" + (
        f", only binaries for {', '.join(sorted(others))}" * bool(others)
    )
    has_sources = any(name.startswith("sources/") for name in names)
    cure = "build its sources with `fmpy compile`" if has_sources else f"export it for {platform}"
    raise refusal(path, f"{reason}; {cure}")


def unpack(path: Path, folder: Path) -> None:
    with _opened(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > shutil.disk_usage(folder).free:
            raise refusal(path, f"unpacks to {size >> 20:,} MB, more than {folder.parent} has free")
        for member in archive.infolist():
            written = Path(archive.extract(member, folder))
            if member.external_attr >> 16 & 0o100:  # Some units start a program of their own.
                written.chmod(0o700)
