"""Reading users' text files, and creating ours without overwriting theirs."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hil.base.errors import BadInput

UNDECODED = "\ufffd"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def describe(path: Path, error: OSError) -> str:
    return f"{path}: {(error.strerror or str(error)).lower()}"


def home_expanded(name: str) -> Path:
    """As a shell does it: a `~` that names no user is left as it is."""
    return Path(os.path.expanduser(name))  # noqa: PTH111 (never raises for an unknown user)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit_mb * 10**6 + 1)
    except OSError as error:
        raise BadInput(describe(path, error)) from None
    except ValueError:
        raise BadInput(f"{path}: no file can have such a name") from None
    if len(data) > limit_mb * 10**6:
        raise BadInput(f"{path}: larger than the limit of {limit_mb} MB")
    return data


def encoding_of(start: bytes) -> str:
    """The Unicode encoding that a file's first bytes show."""
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None and start[:200].count(0) > len(start[:200]) // 4:
        return "utf-16-le" if start[1:200:2].count(0) > start[:200:2].count(0) else "utf-16-be"
    return encoding or "utf-8"


def plain_text(text: str, path: Path) -> str:
    """With plain newlines."""
    if "\0" in text:
        raise BadInput(f"{path}: not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def decode_text(data: bytes, path: Path) -> str:
    """Text with plain newlines, from any Unicode encoding.

    A legacy code page cannot be told from the bytes, so its letters become `UNDECODED`. They are
    harmless in a comment; a reader that meets one in a value says so.
    """
    text = data.decode(encoding_of(data), errors="replace")
    return plain_text(text.rstrip("\x1a").lstrip("\ufeff"), path)


def create(path: Path) -> BinaryIO:
    """Open a file that must not exist yet."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise BadInput(f"{path.parent}: {str(reason).lower()}") from None
    try:
        return path.open("xb", buffering=0)
    except FileExistsError:
        raise BadInput(f"{path}: already exists; choose another name or remove it") from None
    except OSError as error:
        raise BadInput(describe(path, error)) from None


@contextmanager
def writing(path: Path, replace: bool = False) -> Iterator[BinaryIO]:
    """Write a whole file or none of it. An existing one is kept unless `replace` is set."""
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        raise BadInput(f"{path}: is a folder")
    draft = path.with_name(f".{path.name}.part") if replace else path
    if replace:
        with suppress(OSError):  # If anything is wrong with the path, `create` says what.
            draft.unlink()
    create(draft).close()
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except BaseException as error:
        draft.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise BadInput(describe(path, error)) from None
        raise
