"""Lays the samples of all the sensors and commands on one line of time."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from fsw.runtime.structs import Table
from hil.base.errors import BadInput
from hil.formats.spool import Spool, median, merged
from hil.jobs.importing.joining import givers, moments
from hil.jobs.importing.ledger import Books
from hil.jobs.importing.samples import Track

_GAP_STEPS = 2.5


class Ticks:
    """A row for each time at which anything has a sample, with NaN for what has none."""

    def __init__(self, tracks: Sequence[Track], within_s: float, books: Books) -> None:
        self.tracks = [track for track in tracks if track.channel.unit or track.channel.command]
        starts = list(accumulate((len(t.channel.table.columns) for t in self.tracks), initial=1))
        self.places = list(map(slice, starts, starts[1:]))
        self.spool = Spool(starts[-1])
        streams = list(map(self._widened, self.tracks, self.places))
        for block, firsts in moments(merged(streams), within_s):
            self.spool.append(np.take_along_axis(block, givers(block, firsts), axis=0))
        if len(self.spool) < 2:
            raise BadInput(f"{books.names[0]}: needs samples at two times, not at one")

        # Where sensors have clocks of their own, the steps between ticks are nobody's period.
        self.periods_s: dict[str, float] = {}
        if len({str(track.clock) for track in self.tracks}) > 1:
            self.periods_s = {
                track.channel.label: median(track.samples.steps())
                for track in self.tracks
                if track.channel.unit and len(track.samples) > 1
            }
        self.step_s = min(self.periods_s.values(), default=0.0) or median(self.spool.steps())
        self._note_gaps(books)

    def _widened(self, track: Track, places: slice) -> Iterator[Table]:
        for block in track.samples.blocks():
            wide = np.full((len(block), self.spool.width), np.nan)
            wide[:, 0], wide[:, places] = block[:, 0], track.values(block)
            yield wide

    def _note_gaps(self, books: Books) -> None:
        count, longest_s = 0, 0.0
        for steps_s in self.spool.steps():
            count += int(np.sum(steps_s > _GAP_STEPS * self.step_s))
            longest_s = max(longest_s, steps_s.max())
        if count:
            books.note(f"Gaps in time: {count:,}, the longest of {longest_s:,g} s.")
