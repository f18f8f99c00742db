"""The signals that the page draws, kept so that any window of them can be served."""

import base64
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.formats.scenario.columns import own_signal_names

_DRAWN = (
    *("true.q_nb", "true.position_n_m", "true.sun_b", "true.field_b_t", "true.rate_b_rad_s"),
    *("true.pointing_error_deg", "true.knowledge_error_deg", "true.wheel_momentum_b_nms"),
    *("true.gimbal_rad", "true.dipole_am2", "fsw.q_nb", "fsw.attitude_known", "fsw.rate_b_rad_s"),
    *("fsw.excess_momentum_b_nms", "fsw.devices_out", "sensor.field_b_t", "link."),
)
_POINTS, _SHOWN_EVENTS, _MOST_OWN_CHARTS = 400, 100, 4


def _own_charts(description: dict[str, Any]) -> list[str]:
    return own_signal_names(description["scenario"])[:_MOST_OWN_CHARTS]


def drawn_columns(description: dict[str, Any], columns: Sequence[str]) -> list[str]:
    drawn = (*_DRAWN, *_own_charts(description))
    return ["t_s", "mode", *(name for name in columns if name.startswith(drawn))]


class History:
    """Rows in order of time. When it fills, the older half is dropped."""

    def __init__(self, description: dict[str, Any], columns: list[str], capacity: int) -> None:
        self.columns, self._lock = columns, threading.Lock()
        self._rows, self._count = np.empty((max(capacity, 2), len(columns))), 0
        self.events: list[dict[str, Any]] = []
        self.state = "running"
        scenario = description["scenario"]
        self.about = {"name": scenario["name"], "duration_s": scenario["duration_s"]}
        self.about |= {"modes": description["modes"], "realtime": bool(description.get("realtime"))}
        self.about |= {"columns": columns, "own": _own_charts(description)}

    def add(self, rows: NDArray[np.float64]) -> None:
        with self._lock:
            if self._count + len(rows) > len(self._rows):
                kept = self._count // 2
                self._rows[:kept], self._count = self._rows[self._count - kept : self._count], kept
            self._rows[self._count : self._count + len(rows)] = rows
            self._count += len(rows)

    def window(self, at_s: float, span_s: float) -> dict[str, Any]:
        """Evenly thinned, and ending on the last row at or before `at_s`."""
        with self._lock:
            times_s = self._rows[: self._count, 0]
            end = min(max(int(np.searchsorted(times_s, at_s, "right")), 1), self._count)
            start = int(np.searchsorted(times_s, times_s[end - 1] - span_s)) if end else 0
            stride = 1 + (end - start) // _POINTS
            rows = self._rows[[*range(start + -start % stride, end - 1, stride), *range(end)[-1:]]]
            span = times_s[[0, -1]].tolist() if end else [0, 0]
        events = [event for event in self.events if event["t_s"] <= at_s][-_SHOWN_EVENTS:]
        packed = base64.b64encode(rows.astype("<f8").tobytes()).decode()
        return {"rows": packed, "events": events, "state": self.state, "recorded_s": span}
