"""Between SI units and the whole counts that a board's drivers use."""

from collections import Counter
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
        self._tables = [table for table in tables if table]
        self.saturated = Counter[str]()  # How many conversions, for each signal.

    def to_counts(self, values: Floats) -> Floats:
        if not self._places:
            return values
        counts = values.copy()
        wanted = values[self._places] * self._per_unit + self._offset
        counts[self._places] = self._fit(wanted)
        self._note_saturation(wanted, at_ends=False)
        return counts

    def to_si(self, counts: Floats, measured: bool = False) -> Floats:
        """A `measured` count at an end of its width has saturated already, in the device."""
        if not self._places:
            return counts
        values = counts.copy()
        values[self._places] = (self._fit(counts[self._places]) - self._offset) / self._per_unit
        self._note_saturation(counts[self._places], at_ends=measured)
        return values

    def _note_saturation(self, counts: Floats, at_ends: bool) -> None:
        whole = np.rint(counts)
        full = (whole < self._lowest) | (whole > self._highest)
        if at_ends:
            full |= ((whole == self._lowest) | (whole == self._highest)) & (whole != self._offset)
        places = np.flatnonzero(full & np.isfinite(counts))
        self.saturated.update({self._tables[place].signal for place in places})

    def _fit(self, counts: Floats) -> Floats:
        """An infinity is a fault to be noticed, so it must not pass for full scale."""
        whole = np.clip(np.rint(counts), self._lowest, self._highest) + 0.0  # No negative zero.
        return np.where(np.isfinite(counts), whole, counts)
