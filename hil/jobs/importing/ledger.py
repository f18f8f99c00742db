"""Accounts for every row and reading that an import leaves out, at a byte a row."""

import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.runtime.structs import Floats

Rows = Iterator[tuple[int, list[str]]]  # Each row's number in its file, and its cells.

_USED, _MOST_REASONS, _MOST_RUNS = 255, 253, 10_000
_ROWS_PER_SHEET = 2**32
JOINED = "joined to a packet that is left out"


class Ledger:
    """Of one file or sheet. Rows are numbered as an editor or a spreadsheet shows them."""

    def __init__(self) -> None:
        self._fates: dict[str, bytearray] = {"row": bytearray()}
        self._codes: dict[tuple[str, str], int] = {}
        self._joins = array("I")  # Pairs: a row, and the one that it is joined to.

    def leave_out(self, what: str, reason: str, rows: Iterable[int]) -> None:
        """`what` is "row", or the name of a sensor. A row that anything uses stays used."""
        numbers = rows if isinstance(rows, np.ndarray) else np.fromiter(rows, np.intp)
        if numbers.size:
            if (what, reason) not in self._codes and len(self._codes) >= _MOST_REASONS:
                reason = "another reason"
            code = self._codes.setdefault((what, reason), min(len(self._codes), _MOST_REASONS) + 1)
            fates = self._fates_of(what, numbers.max())
            fates[numbers[fates[numbers] != _USED]] = code

    def use(self, rows: NDArray[np.intp]) -> None:
        self._fates_of("row", rows.max(initial=0))[rows] = _USED

    def join(self, row: int, to: int) -> None:
        """It counts as used if the earlier row is."""
        self.leave_out("row", JOINED, [row])
        self._joins.extend((row, to))

    def use_joined(self) -> None:
        rows, leads = np.array(self._joins, np.intp).reshape(-1, 2).T
        self.use(rows[self._fates_of("row", 0)[leads] == _USED])

    def used(self) -> int:
        return self._fates["row"].count(_USED)

    def drop_echoes(self) -> None:
        """A row that is left out whole is not listed again, for the same reason, by a sensor."""
        for (what, reason), code in self._codes.items():
            if what != "row" and (whole := self._codes.get(("row", reason))):
                own = self._fates_of(what, 0)
                own[(own == code) & (self._fates_of("row", len(own))[: len(own)] == whole)] = 0

    def entries(self) -> list[dict[str, Any]]:
        """`count` is exact, and `rows` has the first runs of them."""
        return [
            {"what": what, "reason": reason, "count": count, "rows": _runs(self._fates[what], code)}
            for (what, reason), code in self._codes.items()
            if (count := self._fates[what].count(code))
        ]

    def _fates_of(self, what: str, last_row: int) -> NDArray[np.uint8]:
        fates = self._fates.setdefault(what, bytearray())
        fates.extend(bytes(max(last_row + 1 - len(fates), 0)))
        return np.frombuffer(fates, np.uint8)


def _runs(fates: bytearray, code: int) -> list[list[int]]:
    runs = re.finditer(re.escape(bytes([code])) + b"+", fates)
    return [[run.start(), run.end() - 1] for run in islice(runs, _MOST_RUNS)]


def origins_of(sheet: int, rows: Iterable[int]) -> Floats:
    """A number for each row that also tells its sheet, to travel with its values."""
    return np.asarray(np.fromiter(rows, float) + sheet * _ROWS_PER_SHEET)


def sheet_and_row(origin: float) -> tuple[int, int]:
    return divmod(int(origin), _ROWS_PER_SHEET)


class Books:
    """The ledgers of all the sheets, reached by rows' origins, and the import's notes."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.ledgers: list[Ledger] = []
        self.notes: list[str] = []

    def add(self, name: str, ledger: Ledger) -> None:
        self.names.append(name)
        self.ledgers.append(ledger)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def leave_out(self, what: str, reason: str, origins: Floats) -> None:
        for ledger, rows in self._by_sheet(origins):
            ledger.leave_out(what, reason, rows)

    def mistime(self, what: str, reason: str, origins: Floats) -> None:
        """The whole row goes for this reason, unless another sensor can use it."""
        self.leave_out("row", reason, origins)
        self.leave_out(what, reason, origins)

    def use(self, origins: Floats) -> None:
        for ledger, rows in self._by_sheet(origins):
            ledger.use(rows)

    def account(self) -> dict[str, Any]:
        entries: list[dict[str, Any]] = []
        for name, ledger in zip(self.names, self.ledgers, strict=True):
            ledger.use_joined()
            ledger.drop_echoes()
            source = {"source": name} if len(self.names) > 1 else {}
            entries += [entry | source for entry in ledger.entries()]
        entries.sort(key=lambda entry: entry["what"] != "row")
        used = sum(ledger.used() for ledger in self.ledgers)
        unused = sum(entry["count"] for entry in entries if entry["what"] == "row")
        return {"rows": used + unused, "used": used, "left_out": entries, "notes": self.notes}

    def _by_sheet(self, origins: Floats) -> Iterator[tuple[Ledger, NDArray[np.intp]]]:
        sheets, rows = np.divmod(origins[~np.isnan(origins)].astype(np.intp), _ROWS_PER_SHEET)
        for sheet in np.unique(sheets):
            yield self.ledgers[sheet], rows[sheets == sheet]
