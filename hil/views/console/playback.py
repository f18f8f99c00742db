"""The console for a finished log."""

import secrets
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hil.formats.log.stream import LogStream
from hil.formats.log.stretch import keeps
from hil.views.console.history import History
from hil.views.console.server import Console
from hil.views.live.track import Track
from hil.views.report.decimation import Array, joined

_MOST_ROWS = 400_000


def console_for(log: LogStream, port: int) -> Console:
    return Console(port, secrets.token_urlsafe(18), history_of(log))


def history_of(log: LogStream, capacity: int = _MOST_ROWS) -> History:
    history = History(log.description, capacity)
    history.events, history.state = log.survey.events, "playback"
    rate_hz = log.description["scenario"].get("rate_hz")
    thin, rate_hz = (log.thin, rate_hz) if isinstance(rate_hz, int | float) else (1, 0)

    # A thinned log has truth on few ticks, telemetry on more, and the frames on all.
    finer = []
    for payload in (log.columns.sensors + log.columns.commands, log.columns.telemetry):
        names = [name for name in history.plotted if thin > 1 and name in payload]
        history.plot_from(names, track := Track(1 + len(names), len(names), capacity))
        finer.append(([history.columns.index(name) for name in ("t_s", *names)], track))

    mode = history.columns.index("mode")
    for rows, is_break in _broken_at_gaps(log.blocks(history.columns)):
        is_whole = keeps(np.rint(rows[:, 0] * rate_hz), False, thin)[0] | is_break
        history.add(rows[is_whole])
        logged = (rows, rows[is_whole | np.isfinite(rows[:, mode])])
        for (places, track), kept in zip(finer, logged, strict=True):
            if len(places) > 1:
                track.add(kept[:, places])
    return history


def _broken_at_gaps(blocks: Iterator[Array]) -> Iterator[tuple[Array, NDArray[np.bool_]]]:
    """An empty row ends each gap in time, so that no line is drawn across it. They are marked."""
    last_s = np.nan
    for block in blocks:
        if not len(rows := block[np.isfinite(block[:, 0])]):
            continue
        follows = joined(rows[:, 0], last_s)
        follows[0] |= np.isnan(last_s)
        gaps, last_s = np.flatnonzero(~follows), rows[-1, 0]
        breaks = np.full((len(gaps), rows.shape[1]), np.nan)
        breaks[:, 0] = np.nextafter(rows[gaps, 0], -np.inf)
        yield np.insert(rows, gaps, breaks, axis=0), np.insert(np.zeros_like(follows), gaps, True)
