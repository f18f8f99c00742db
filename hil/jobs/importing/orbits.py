"""The orbit of an import: the element sets nearest its data, or its own positions."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from fsw.models.coasting import nearest
from fsw.models.sky import LOOKAHEAD_S
from fsw.models.units import DAY, HOUR
from fsw.runtime.structs import Floats, Table
from hil.formats.scenario.element_age import STALE_DAYS, check_reach
from hil.formats.scenario.element_sets import read_history
from hil.formats.spool import Spool
from hil.jobs.importing.ledger import Books

_LONGEST_COAST_S = 3 * HOUR


def _spans_served(known_s: Floats, ticks: Spool, zero_s: float) -> dict[int, tuple[float, float]]:
    """By the place of each known time that is nearest to any tick, the first and last of those."""
    spans: dict[int, tuple[float, float]] = {}
    for block in ticks.blocks():
        t_s = block[:, 0] - zero_s
        places, firsts, counts = np.unique(nearest(known_s, t_s), True, return_counts=True)
        for place, first, count in zip(places.tolist(), firsts, counts, strict=True):
            spans[place] = spans.get(place, (t_s[first],))[0], t_s[first + count - 1]
    return spans


def _farthest_s(known_s: Floats, spans: dict[int, tuple[float, float]]) -> float:
    return float(max(abs(t_s - known_s[place]) for place, span in spans.items() for t_s in span))


def orbit_of_elements(
    tle: Any, epoch: datetime, ticks: Spool, zero_s: float, books: Books
) -> dict[str, Any]:
    """Only the sets that some tick is nearest to. Raises ValueError."""
    by_epoch = {each.epoch: each for each in reversed(read_history(tle))}
    sets = [by_epoch[moment] for moment in sorted(by_epoch)]
    epochs_s = np.array([(each.epoch - epoch).total_seconds() for each in sets])
    spans = _spans_served(epochs_s, ticks, zero_s)
    used = [sets[place].lines() for place in spans]
    if len(used) > 1:  # The scenario checks a single one itself.
        for lines, (first_s, last_s) in zip(used, spans.values(), strict=True):
            check_reach(lines, epoch + timedelta(seconds=first_s), last_s - first_s + LOOKAHEAD_S)
        books.note(f"Each time has its nearest TLE, of which {len(used):,} are used.")
    if (age := _farthest_s(epochs_s, spans) / DAY) > STALE_DAYS:
        data = "the data" if len(used) == 1 else "some of the data"
        books.note(f"The nearest TLE is {age:,.0f} days from {data}: distrust the orbit.")
    return {"tle": used[0]} if len(used) == 1 else {"tle_history": used}


def orbit_of_states(states: Table, ticks: Spool, zero_s: float, books: Books) -> dict[str, Any]:
    spans = _spans_served(states[:, 0], ticks, zero_s)
    if (far_s := _farthest_s(states[:, 0], spans)) > _LONGEST_COAST_S:
        books.note(f"Some data is {far_s / HOUR:,.0f} hours from any position: distrust the orbit.")
    return {"states": states[list(spans)].tolist()}
