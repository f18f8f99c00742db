"""Numbers as people write them: with either decimal mark, and with digits in groups."""

import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fsw.runtime.structs import Floats
from hil.base.errors import BadInput
from hil.jobs.importing.tables import LONGEST_VALUE, Cells

_TIDY = str.maketrans("−–", "--", " '’")
_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}


def _tidy(cell: str) -> str:
    """Plain digits with no spaces, and an accountant's (1) or 1- as -1."""
    if len(cell.strip()) > LONGEST_VALUE:
        return ""
    text = unicodedata.normalize("NFKC", cell).translate(_TIDY)
    return re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)


def decimal_mark(path: Path, cells: Cells, names: Sequence[str]) -> str:
    """The mark that the numbers themselves prove. 1,234 proves nothing."""
    if not any("," in cell for name in names for cell in cells.columns[name]):
        return "."
    proof: dict[str, str] = {}
    doubt = ""
    for name in names:
        for row, cell in zip(cells.rows, cells.columns[name], strict=True):
            text = _tidy(cell)
            marks = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(text)]
            if len(marks) == 1:
                proof.setdefault(marks[0], f"{cell} in row {row}")
            elif not doubt and "," in text and _EITHER.fullmatch(text):
                doubt = f"{cell} in row {row}"
    if len(proof) > 1 or (doubt and not proof):
        cause = " and ".join(proof.values()) + " disagree" if proof else f"{doubt} reads two ways"
        raise BadInput(f'{path}: {cause}; set table.decimal to "." or "," in the map')
    return next(iter(proof), ".")


def parse_number(cell: str, mark: str) -> float:
    """NaN if it is not a number."""
    text = _tidy(cell)
    if any(map(str.isdigit, text)) and _WRITTEN_WITH[mark].fullmatch(text):
        try:
            return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        except ValueError:
            return math.nan
    return _WORDS.get(text.casefold(), math.nan)


def parse_numbers(cells: Sequence[str], mark: str) -> Floats:
    try:
        if mark == ".":
            return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        pass
    return np.array([parse_number(cell, mark) for cell in cells])
