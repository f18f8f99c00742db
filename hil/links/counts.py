"""Between SI units and the whole counts that a board's drivers use."""

from collections.abc import Sequence

import numpy as np

from fsw.runtime.structs import Floats
from hil.links.settings import Counts


class Converter:
    """For one channel's values, going one way. A value without a table is left as it is."""

    def __init__(self, tables: Sequence[Counts | None]) -> None:
        self._places = [place for place, table in enumerate(tables) if table]
        rows = [(table.per_unit, table.offset, *table.limits()) for table in tables if table]
        self._per_unit, self._offset, self._lowest, self._highest = np.reshape(rows, (-1, 4)).T

    def to_counts(self, values: Floats) -> Floats:
        if not self._places:
            return values
        counts = values.copy()
        counts[self._places] = self._fit(values[self._places] * self._per_unit + self._offset)
        return counts

    def to_si(self, counts: Floats) -> Floats:
        if not self._places:
            return counts
        values = counts.copy()
        values[self._places] = (self._fit(counts[self._places]) - self._offset) / self._per_unit
        return values

    def _fit(self, counts: Floats) -> Floats:
        """An infinity is a fault to be noticed, so it must not pass for full scale."""
        whole = np.clip(np.rint(counts), self._lowest, self._highest) + 0.0  # No negative zero.
        return np.where(np.isfinite(counts), whole, counts)
