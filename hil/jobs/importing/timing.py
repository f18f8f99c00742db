"""Chooses the records whose times can be trusted, in the order to fly them."""

import mmap
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np

from fsw.models.units import DAY
from fsw.runtime.structs import Floats, Table
from hil.formats.spool import Spool, median, scratch_file
from hil.jobs.importing.ledger import Books, sheet_and_row
from hil.jobs.importing.mapping import Channel
from hil.jobs.importing.records import ORIGIN, TIME, Records

ERA_GAP_S = 365 * DAY
_EARLIEST_SET_CLOCK_S = datetime(1981, 1, 1, tzinfo=UTC).timestamp()  # After Unix's and GPS's zero.
_LATEST_S = datetime(2200, 1, 1, tzinfo=UTC).timestamp()
_NEIGHBOURS, _TWIN_ROWS = 3, 20


class Timekeeper:
    """Of one channel. `elapsed` times count from an epoch, and may be an uptime."""

    def __init__(self, channel: Channel, elapsed: bool, has_orbit: bool, books: Books) -> None:
        self._channel, self._elapsed, self._has_orbit = channel, elapsed, has_orbit
        self._books = books

    def trusted(self, records: Records) -> Iterator[Spool]:
        """Each series, with times that strictly rise."""
        starts_s, main = self._eras(records.spool)
        for series in records.series:
            blocks = (self._in_era(block, starts_s, main) for block in records.blocks(series))
            spool = self._in_order(Spool(records.spool.width, blocks))
            if self._elapsed:
                spool = Spool(spool.width, self._joined_over_resets(spool))
            yield self._longest_rise(spool)

    def _leave_out(self, reason: str, block: Table) -> None:
        self._books.mistime(self._channel.label, reason, block[:, ORIGIN])

    def _eras(self, spool: Spool) -> tuple[Floats, int]:
        """When each starts, and which counts. One years from the rest is a clock that was reset."""
        days: Floats = np.empty(0)
        counts: Any = np.empty(0)
        for block in spool.blocks():
            new = block[np.abs(block[:, TIME]) < _LATEST_S, TIME] // DAY
            days, places = np.unique(np.append(days, new), return_inverse=True)
            counts = np.bincount(places, np.append(counts, np.ones(len(new))))
        firsts = np.flatnonzero(np.diff(days, prepend=-np.inf) * DAY > ERA_GAP_S)
        starts_s, sizes = days[firsts] * DAY, np.add.reduceat(counts, firsts)
        is_set = (starts_s > _EARLIEST_SET_CLOCK_S) & (not self._elapsed)
        return starts_s, max(range(len(sizes)), key=lambda n: (is_set[n], sizes[n]), default=0)

    def _in_era(self, block: Table, starts_s: Floats, main: int) -> Table:
        readable = np.abs(block[:, TIME]) < _LATEST_S
        self._leave_out("no readable time", block[~readable])
        block = block[readable]
        eras = np.searchsorted(starts_s, block[:, TIME], "right") - 1
        for era in np.unique(eras[eras != main]):
            year = 1970 + int(starts_s[era] / (365.25 * DAY) + 0.01)
            reason = "time out of order" if self._elapsed else f"clock reset to {year}"
            self._leave_out(reason, block[eras == era])
        return np.compress(eras == main, block, axis=0)

    def _in_order(self, spool: Spool) -> Spool:
        if self._channel.time.sort:
            return spool.sorted()
        if sum(np.sign(steps_s).sum() for steps_s in spool.steps()) >= 0:
            return spool
        self._books.note("The newest row comes first, so the table was read from the bottom.")
        return Spool(spool.width, spool.backwards())

    def _joined_over_resets(self, spool: Spool) -> Iterator[Table]:
        """An uptime that falls to under half, and stays there, has restarted."""
        usual_s = median((steps_s[steps_s > 0] for steps_s in spool.steps()), 1.0)
        shift_s, lost = 0.0, False
        for window, own in spool.windows(_NEIGHBOURS):
            uptime_s, block = window[:, TIME].copy(), window[own]
            block[:, TIME] += shift_s
            kept = 0 if lost else len(block)
            falls = np.diff(uptime_s, prepend=-np.inf)[own] < -_NEIGHBOURS * usual_s
            for row in np.flatnonzero(falls[:kept]).tolist():
                before, after = np.split(uptime_s, [own.start + row])
                if np.median(after[:_NEIGHBOURS]) >= np.median(before[-_NEIGHBOURS:]) / 2:
                    continue
                if self._has_orbit:
                    kept, lost = row, True
                    break
                block[row:, TIME] += (jump_s := before[-1] + usual_s - after[0])
                shift_s += jump_s
                _, number = sheet_and_row(block[row, ORIGIN])
                self._books.note(f"Clock reset at row {number}: joined one step later.")
            self._leave_out("clock reset, so its place in orbit is unknown", block[kept:])
            yield block[:kept]

    def _longest_rise(self, spool: Spool) -> Spool:
        """The most rows that rise strictly, so that one wild time costs one row, not the rest."""
        if all((steps_s > 0).all() for steps_s in spool.steps()):
            return spool
        lengths, wanted = _rise_lengths(spool)
        marks = Spool(1)
        for block in lengths.backwards():
            chosen = np.zeros_like(block)
            for row, length in enumerate(block[:, 0].tolist()):
                if length == wanted > 0:
                    chosen[row], wanted = 1, wanted - 1
            marks.append(chosen)
        pairs = zip(spool.blocks(), marks.backwards(), strict=True)
        marked = Spool(spool.width + 1, map(np.hstack, pairs))
        rising = Spool(spool.width)
        for window, own in marked.windows(_TWIN_ROWS):
            places = np.flatnonzero(window[:, -1])
            block, dropped = window[own, :-1], window[own, -1] == 0
            rising.append(block[~dropped])
            has_twin = np.zeros(len(block), bool)
            if places.size:
                twins = places.take(
                    np.searchsorted(window[places, TIME], block[:, TIME]), mode="clip"
                )
                near = np.abs(twins - own.start - np.arange(len(block))) < _TWIN_ROWS
                has_twin = near & (window[twins, TIME] == block[:, TIME])
            self._leave_out("repeated time", block[dropped & has_twin])
            self._leave_out("time out of order", block[dropped & ~has_twin])
        return rising


def _rise_lengths(spool: Spool) -> tuple[Spool, int]:
    """The longest rise that ends at each row (0 if an earlier row does as well), and of all.

    The earliest end of a rise of each length is in a file, mapped anew for each block so that only
    the pages in use are in memory.
    """
    lengths, longest = Spool(1), 0
    file = scratch_file(lengths)
    file.truncate(8 * len(spool))
    for block in spool.blocks():
        found = np.zeros((len(block), 1))
        with mmap.mmap(file.fileno(), 0) as pages, memoryview(pages).cast("d") as ends_s:
            for row, t_s in enumerate(block[:, TIME].tolist()):
                extends = not longest or t_s > ends_s[longest - 1]
                place = longest if extends else bisect_left(ends_s, t_s, 0, longest)
                if extends or ends_s[place] != t_s:
                    ends_s[place], found[row], longest = t_s, place + 1, longest + extends
        lengths.append(found)
    return lengths, longest
