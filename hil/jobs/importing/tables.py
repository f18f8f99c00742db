"""Reads CSV and xlsx files as people save them, into columns of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

from hil.base.errors import BadInput
from hil.base.files import UNDECODED, decode_text, read_bytes
from hil.formats.scenario.diagnosis import check_choices, suggestion
from hil.jobs.importing.ledger import Ledger
from hil.jobs.importing.mapping import TableFormat

LIMIT_MB = 500
HEADER_WITHIN_ROWS = 200
_SHEET_ROWS, _MOST_COLUMNS = 1_048_576, 16_384  # Excel's own limits.
_LONGEST_ROW = 1_000_000
LONGEST_VALUE = 200  # A longer cell is no number or date, and the parsers are slow to find that.
_COMMENT_MARKS = ("#", "//", "%")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")

Rows = Iterator[tuple[int, list[str]]]


class Reading(NamedTuple):
    """One way to read a file: a sheet, or an encoding and a separator."""

    rows: Callable[[], Rows]
    sheet: str = ""


class Cells(NamedTuple):
    rows: list[int]
    columns: dict[str, list[str]]
    total_rows: int


def readings_of(path: Path, form: TableFormat) -> list[Reading]:
    data = read_bytes(path, LIMIT_MB)
    if data.startswith(b"PK\x03\x04"):
        return _sheets(path, data, form.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInput(f"{path}: an old or encrypted workbook; save it as .xlsx or CSV")
    if form.encoding:
        data = data.decode(form.encoding, "replace").encode()
    texts = [decode_text(data, path)]
    if UNDECODED in texts[0]:  # A guess is safe here: it is used only if the column names match.
        texts.append(decode_text(data.decode("cp1252", "replace").encode(), path))
    separators = form.separator or ",;\t| "
    return [Reading(partial(_text_rows, path, text, mark)) for text in texts for mark in separators]


def _check_size(where: object, number: int, characters: int, columns: int = 0) -> None:
    if characters > _LONGEST_ROW:
        raise BadInput(f"{where}: row {number} is over the limit of {_LONGEST_ROW:,} characters")
    if columns > _MOST_COLUMNS:
        raise BadInput(f"{where}: row {number} is over the limit of {_MOST_COLUMNS:,} columns")


def _text_rows(path: Path, text: str, separator: str) -> Rows:
    """Line by line, so that a stray quote costs one row and not the rest of the file."""
    for number, found in enumerate(_LINE.finditer(text), start=1):
        line = found[0].strip() if separator == " " else found[0].rstrip("\n")
        _check_size(path, number, len(line))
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


def _sheets(path: Path, data: bytes, wanted: str | None) -> list[Reading]:
    from openpyxl import load_workbook

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).filelist)
            > LIMIT_MB * 1e6
        ):
            raise ValueError(f"it unpacks to more than the limit of {LIMIT_MB} MB")
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise BadInput(f"{path}: not a readable .xlsx workbook: {error}") from None
    check_choices([wanted] if wanted else [], book.sheetnames, f"sheet in {path}")
    sheets = (sheet for sheet in book.worksheets if wanted in (None, sheet.title))
    return [Reading(partial(_sheet_rows, path, sheet), sheet.title) for sheet in sheets]


def plain_name(name: str) -> str:
    return re.sub(
        r"[\s_]+", " ", normalize("NFKC", name).strip().strip("#%/'\ufeff\u200b").casefold()
    ).strip()


def _find_header(
    path: Path, form: TableFormat, names: Sequence[str]
) -> tuple[Reading, int, list[str]]:
    wanted, readings = {plain_name(name) for name in names}, readings_of(path, form)
    candidates = [
        (len(wanted & set(map(plain_name, set(cells)))), reading, number, cells)
        for reading in readings
        for number, cells in islice(reading.rows(), HEADER_WITHIN_ROWS)
    ]
    if not candidates:
        raise BadInput(f"{path}: is empty")
    found, reading, number, cells = max(candidates, key=lambda each: each[0])
    header = [plain_name(cell) for cell in cells]
    for name in names:
        if header.count(plain_name(name)) > 1:
            raise BadInput(f"{path}: row {number} has two columns called {name}")
        if plain_name(name) not in header:
            hint = suggestion(name, map(str.strip, cells)) if found else ""
            if UNDECODED in "".join(cells):
                hint = "; the header is not UTF-8, so set table.encoding in the map"
            where = f"row {number}" if found else f"the first {HEADER_WITHIN_ROWS} rows"
            raise BadInput(f"{path}: no column {name} in {where}{hint}")
    sheets = {each.sheet for count, each, *_ in candidates if count == found}
    if len(sheets) > 1:
        raise BadInput(f"{path}: sheets {', '.join(sorted(sheets))} all fit; set table.sheet")
    return reading, number, header


def read_cells(path: Path, form: TableFormat, names: Sequence[str], ledger: Ledger) -> Cells:
    reading, header_row, header = _find_header(path, form, names)
    places = {name: header.index(plain_name(name)) for name in names}
    first_place = places[names[0]]
    rows, columns = [], {name: list[str]() for name in places}
    number = 0
    for number, cells in reading.rows():
        cells += [""] * (len(header) - len(cells))
        if number < header_row:
            reason = "above the header"
        elif plain_name(cells[first_place]) == header[first_place]:
            reason = "header"
        elif cells[0].lstrip().startswith(_COMMENT_MARKS) and not cells[0].startswith("#N/A"):
            reason = "comment"
        elif not any(map(str.strip, cells)):
            reason = "blank"
        elif any(map(str.strip, cells[len(header) :])):
            reason = "more cells than the header"
        else:
            rows.append(number)
            for name, place in places.items():
                columns[name].append(cells[place].strip())
            continue
        ledger.leave_out("row", reason, [number])
    if not rows:
        wide = any(entry["reason"].startswith("more cells") for entry in ledger.entries())
        cause = " with as few cells; are its commas also decimal marks?" if wide else ""
        raise BadInput(f"{path}: has no rows under its header{cause}")
    return Cells(rows, columns, number)
