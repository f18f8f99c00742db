"""Reads CSV and xlsx files as people save them, a row of text at a time."""

import codecs
import csv
import io
import warnings
import weakref
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from hil.base.errors import BadInput
from hil.base.files import UNDECODED, describe, encoding_of, plain_text, read_bytes
from hil.jobs.importing.ledger import Rows
from hil.jobs.importing.mapping import TableFormat

LIMIT_MB = 500  # Of a workbook once unpacked, and of a pipe, which has to be held in memory.
HEADER_WITHIN_ROWS = 200
_SHEET_ROWS, _MOST_COLUMNS = 1_048_576, 16_384  # Excel's own limits.
_LONGEST_ROW = 1_000_000
LONGEST_VALUE = 200  # A longer cell is no number or date, and the parsers are slow to find that.
_CHUNK_BYTES = 1 << 16

Opener = Callable[[], BinaryIO]


class Reading(NamedTuple):
    """One way to read a file: a sheet, or an encoding and a separator."""

    rows: Callable[[], Rows]
    sheet: str = ""


def readings_of(path: Path, form: TableFormat) -> list[Reading]:
    opener = _opener(path)
    with opener() as file:
        start = file.read(_CHUNK_BYTES)
    if start.startswith(b"PK\x03\x04"):
        return _sheets(path, opener())
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInput(f"{path}: an old or encrypted workbook; save it as .xlsx or CSV")
    encodings = [form.encoding or encoding_of(start)]
    # A guess is safe here: it is used only if the column names match.
    if encodings == ["utf-8"] and UNDECODED in start.decode(errors="replace"):
        encodings.append("cp1252")
    return [
        Reading(partial(_text_rows, path, opener, encoding, separator))
        for encoding in encodings
        for separator in form.separator or ",;\t| "
    ]


def _opener(path: Path) -> Opener:
    if not path.is_file():
        return partial(io.BytesIO, read_bytes(path, LIMIT_MB))

    def opened() -> BinaryIO:
        try:
            return path.open("rb")
        except OSError as error:
            raise BadInput(describe(path, error)) from None

    return opened


def _check_size(where: object, number: int, characters: int, columns: int = 0) -> None:
    if characters > _LONGEST_ROW:
        raise BadInput(f"{where}: row {number} is over the limit of {_LONGEST_ROW:,} characters")
    if columns > _MOST_COLUMNS:
        raise BadInput(f"{where}: row {number} is over the limit of {_MOST_COLUMNS:,} columns")


def _lines(path: Path, opener: Opener, encoding: str) -> Iterator[str]:
    decoder, rest = codecs.getincrementaldecoder(encoding)("replace"), ""
    with opener() as file:
        while len(rest) <= _LONGEST_ROW and (data := file.read(_CHUNK_BYTES)):
            try:
                text = rest + decoder.decode(data)
            except UnicodeError as error:
                raise BadInput(f"{path}: cannot be read as {encoding}: {error}") from None
            whole = text.rstrip("\r")  # Its line feed may be in the next chunk.
            *lines, rest = plain_text(whole, path).split("\n")
            rest += text[len(whole) :]
            yield from lines
    if rest := rest.rstrip("\r\x1a"):
        yield rest


def _text_rows(path: Path, opener: Opener, encoding: str, separator: str) -> Rows:
    """Line by line, so that a stray quote costs one row and not the rest of the file."""
    for number, text in enumerate(_lines(path, opener, encoding), start=1):
        _check_size(path, number, len(text))
        line = (text.strip() if separator == " " else text).lstrip("\ufeff")
        if '"' not in line or len(line) > csv.field_size_limit():
            cells = line.split() if separator == " " else line.split(separator)
        else:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        _check_size(path, number, 0, len(cells))
        yield number, cells


def _sheet_rows(path: Path, sheet: Any) -> Rows:
    """openpyxl makes up the rows that a sheet skips, so they wait until a real one bounds them."""
    where, given = f"{path}: sheet {sheet.title}", 0
    try:
        sheet.reset_dimensions()
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            if number > _SHEET_ROWS:
                raise BadInput(f"{where}: has a row past Excel's limit of {_SHEET_ROWS:,}")
            if values:
                cells = ["" if value is None else str(value) for value in values]
                _check_size(where, number, sum(map(len, cells)), len(cells))
                yield from ((skipped, []) for skipped in range(given + 1, number))
                yield (given := number), cells
    except BadInput:
        raise
    except Exception as error:
        raise BadInput(f"{where} is damaged: {error}") from None


def _sheets(path: Path, file: BinaryIO) -> list[Reading]:
    from openpyxl import load_workbook

    try:
        if sum(part.file_size for part in zipfile.ZipFile(file).filelist) > LIMIT_MB * 1e6:
            raise ValueError(f"it unpacks to more than the limit of {LIMIT_MB} MB")
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(file, read_only=True, data_only=True)
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        file.close()
        raise BadInput(f"{path}: not a readable .xlsx workbook: {error}") from None
    weakref.finalize(book, file.close)
    return [Reading(partial(_sheet_rows, path, sheet), sheet.title) for sheet in book.worksheets]
