"""Joins records that have the same time."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fsw.runtime.structs import Table
from hil.base.errors import BadInput
from hil.formats.spool import Spool
from hil.jobs.importing.ledger import Books, sheet_and_row
from hil.jobs.importing.mapping import Channel
from hil.jobs.importing.records import ORIGIN, TIME, VALUES

Indices = NDArray[np.intp]


def moments(blocks: Iterable[Table], within_s: float) -> Iterator[tuple[Table, Indices]]:
    """Sorted blocks, cut so that none splits a moment, each with the rows that start one."""
    held: Table | None = None
    for new in filter(len, blocks):
        block = new if held is None else np.vstack([held, new])
        starts = _starts(block[:, TIME], within_s)
        held = block[starts[-1] :]
        if len(starts) > 1:
            yield block[: starts[-1]], starts[:-1]
    if held is not None:
        yield held, np.zeros(1, np.intp)


def _starts(times_s: NDArray[np.float64], within_s: float) -> Indices:
    """A moment lasts `within_s` from its first row, however densely others follow."""
    nexts, starts = np.searchsorted(times_s, times_s + within_s, "right").tolist(), [0]
    while nexts[starts[-1]] < len(nexts):
        starts.append(nexts[starts[-1]])
    return np.array(starts, np.intp)


def givers(values: Table, starts: Indices) -> Indices:
    """For each moment and column, the first row with a number; or else with a cell; or any row."""
    rank = (~np.isfinite(values)).astype(np.intp) + np.isnan(values)
    keys = rank * len(values) + np.arange(len(values))[:, None]
    return np.asarray(np.minimum.reduceat(keys, starts) % len(values))


def joined_samples(series: Iterable[Spool], channel: Channel, books: Books) -> Spool:
    """A row for each moment: its time, its values, and then the origin of each."""
    width = len(channel.names())
    records, sizes = Spool(2 + width), Counter[int]()
    spans_s: dict[bytes, list[tuple[float, float, int]]] = {}  # By the values that a series has.
    for spool in filter(len, series):
        first = spool.read(0, 1)[0]
        sheet, _ = sheet_and_row(first[ORIGIN])
        sizes[sheet] += len(spool)
        spans_s.setdefault(np.isnan(first[VALUES]).tobytes(), []).append((*spool.span(), sheet))
        for block in spool.blocks():
            records.append(block)

    for spans in spans_s.values() if channel.time.zero_s() is None else ():
        for (_, end_s, one), (start_s, _, other) in pairwise(sorted(spans)):
            if start_s < end_s:
                books.note(
                    f"{books.names[one]} and {books.names[other]} overlap in time, and are "
                    "interleaved. If the uptime restarted between them, import them separately."
                )

    samples, clashes = Spool(1 + 2 * width), Counter[tuple[int, int]]()
    for block, starts in moments(records.sorted().blocks(), channel.time.within_s):
        rows = givers(block[:, VALUES], starts)
        values = np.take_along_axis(block[:, VALUES], rows, axis=0)
        origins = np.where(np.isnan(values), np.nan, block[rows, ORIGIN])
        samples.append(np.column_stack([block[starts, TIME], values, origins]))

        spare = np.setdiff1d(np.arange(len(block)), rows[~np.isnan(values)])
        moment = np.searchsorted(starts, spare, "right") - 1
        own = block[spare, VALUES]
        differs = np.isfinite(own) & ~np.isclose(own, values[moment], rtol=1e-4, atol=0)
        clash = differs.any(axis=1)
        books.mistime(channel.label, "repeated time", block[spare[~clash], ORIGIN])
        books.mistime(channel.label, "repeated time, other values", block[spare[clash], ORIGIN])
        rivals = origins[moment, differs.argmax(axis=1)]
        for loser, winner in zip(block[spare[clash], ORIGIN], rivals[clash], strict=True):
            clashes[sheet_and_row(loser)[0], sheet_and_row(winner)[0]] += 1
    for (loser, winner), count in clashes.items():
        if loser != winner and count > max(2, sizes[loser] / 2):
            raise BadInput(
                f"{books.names[loser]}: has other values of {', '.join(channel.table.columns)} "
                f"than {books.names[winner]} at the same times; choose with {channel.key}.file, or "
                "import them separately"
            )
    return samples
