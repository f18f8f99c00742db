"""Numbers as people write them: with either decimal mark, digits in groups, and units."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fsw.runtime.structs import Floats
from hil.formats.units import parse_unit
from hil.jobs.importing.evidence import Evidence, Witness
from hil.jobs.importing.tables import LONGEST_VALUE

_TIDY = str.maketrans("−–", "--", " '’")
_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}
_WITH_UNIT = re.compile(r"([-+−–]?[\d.,'’\s]*\d(?:[eE][-+]?\d+)?)\s*\[?((?:[^\W\d]|[°%])[^\]]*)\]?")

known_unit = lru_cache(256)(parse_unit)


def _tidy(cell: str) -> str:
    """Plain digits with no spaces, and an accountant's (1) or 1- as -1."""
    if len(cell.strip()) > LONGEST_VALUE:
        return ""
    text = unicodedata.normalize("NFKC", cell).translate(_TIDY)
    return re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)


def weigh_marks(
    where: str, rows: Sequence[int], cells: Sequence[str], marks: Evidence[str]
) -> None:
    """Notes the decimal mark that the numbers themselves prove. 1,234 proves nothing."""
    if "." in marks.proof and "," not in "".join(cells):
        return
    for row, cell in zip(rows, cells, strict=True):
        if "." in cell or "," in cell:
            text = _tidy(split_unit(cell)[0])
            fitting = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(text)]
            if len(fitting) == 1:
                marks.proof.setdefault(fitting[0], Witness(where, row, cell))
            elif not marks.doubt and "," in text and _EITHER.fullmatch(text):
                marks.doubt = Witness(where, row, cell)


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit after it; or the whole cell, if it ends in no known unit."""
    found = len(cell) <= LONGEST_VALUE and _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2]) if found and known_unit(found[2]) else (cell, "")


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


def loose_number(cell: str) -> float:
    """With either decimal mark and any unit, for when there is no map to say."""
    return parse_number(split_unit(cell.strip())[0].replace(",", "."), ".")


def loose_numbers(cells: Sequence[str]) -> Floats:
    return np.array([loose_number(cell) for cell in cells])


def count_numbers(cells: Sequence[str]) -> int:
    return sum(not math.isnan(loose_number(cell)) for cell in cells)
