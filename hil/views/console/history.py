"""The signals that the page draws, kept so that any window of them can be served."""

import base64
import math
import threading
from typing import Any

import numpy as np

from hil.views.live.drawn import drawn_columns, own_charts, plotted_columns
from hil.views.live.track import Track, bucket_width_s, outline
from hil.views.report.decimation import Array

_MOST_BUCKETS, _SHOWN_EVENTS = 600, 100


class History:
    def __init__(
        self, description: dict[str, Any], capacity: int, reach_s: float = math.inf
    ) -> None:
        self.columns, self.plotted = drawn_columns(description), plotted_columns(description)
        self._lock = threading.Lock()
        self._track = Track(len(self.columns), len(self.plotted), capacity, reach_s)
        self._sources = [(self.plotted, self._track)]
        self.events: list[dict[str, Any]] = []
        self.state = "running"
        scenario = description["scenario"]
        self.about = {"name": scenario["name"], "duration_s": scenario["duration_s"]}
        self.about |= {"modes": description["modes"], "realtime": bool(description.get("realtime"))}
        self.about |= {"columns": self.columns, "own": own_charts(description)}

    def add(self, rows: Array) -> None:
        with self._lock:
            self._track.add(rows)

    def plot_from(self, names: list[str], track: Track) -> None:
        """For signals that are known on more ticks than the whole rows are."""
        self._sources.append((names, track))

    def window(self, at_s: float, span_s: float) -> dict[str, Any]:
        """The last row at or before `at_s`, and a curve for each plot over the span up to it."""
        with self._lock:
            tracks = [track.rows for _, track in self._sources if len(track.rows)]
            first_s = min((rows[0, 0] for rows in tracks), default=0.0)
            last_s = max((rows[-1, 0] for rows in tracks), default=0.0)
            end_s = max((_until(rows, at_s)[-1, 0] for rows in tracks), default=0.0)
            row = _packed(_until(self._track.rows, at_s)[-1:])
            curves: dict[str, str] = {}
            for names, track in self._sources:
                curves |= _curves(names, _until(track.rows, at_s), end_s - span_s)
        events = [event for event in self.events if event["t_s"] <= at_s][-_SHOWN_EVENTS:]
        times = {"end_s": end_s, "recorded_s": [first_s, last_s]}
        return {"row": row, "curves": curves, "events": events, "state": self.state} | times


def _until(rows: Array, at_s: float) -> Array:
    return rows[: max(int(np.searchsorted(rows[:, 0], at_s, "right")), 1)]


def _curves(names: list[str], rows: Array, start_s: float) -> dict[str, str]:
    """For each signal, the times of its outline and then the values."""
    rows = rows[np.searchsorted(rows[:, 0], start_s) :]
    if not len(rows):
        return dict.fromkeys(names, "")
    t_s = np.ascontiguousarray(rows[:, 0])
    width_s, curves = bucket_width_s(t_s, _MOST_BUCKETS), {}
    for column, name in enumerate(names, 1):  # One at a time, which stays in the cache.
        places = np.unique(outline(t_s, rows[None, :, column], width_s))
        curves[name] = _packed(np.stack([t_s[places], rows[places, column]]))
    return curves


def _packed(values: Array) -> str:
    return base64.b64encode(values.astype("<f8").tobytes()).decode()
