"""Accounts for every row and reading that an import leaves out."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any


class Ledger:
    """Rows are numbered as an editor or a spreadsheet shows them."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, str], list[int]] = defaultdict(list)
        self.notes: list[str] = []

    def leave_out(self, what: str, reason: str, rows: Iterable[int]) -> None:
        """`what` is "row", or the name of a sensor."""
        self._rows[what, reason].extend(map(int, rows))

    def entries(self) -> list[dict[str, Any]]:
        return [
            {"what": what, "reason": reason, "count": len(rows), "rows": _runs(sorted(rows))}
            for (what, reason), rows in self._rows.items()
            if rows
        ]


def _runs(rows: list[int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for row in rows:
        if runs and row == runs[-1][1] + 1:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    return runs
