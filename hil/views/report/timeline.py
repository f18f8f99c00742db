"""The time axis that a run's figures share, with its mode bands and event marks."""

from collections.abc import Sequence
from textwrap import wrap
from typing import Any

import numpy as np

from hil.views.report import style
from hil.views.report.history import History
from hil.views.report.style import Figure, Trace

# Beyond these, bands and marks would bury the signals. The mode figure still shows them all.
_MOST_BANDS, _MOST_MARKS = 300, 60


class Timeline:
    def __init__(
        self, history: History, mode_names: Sequence[str], events: Sequence[dict[str, Any]]
    ) -> None:
        self._modes = dict(sorted(history.modes.items(), key=lambda mode: mode[1].t_s[0]))
        self._mode_names, self._events = mode_names, events
        start_s, end_s = history.span_s or (0.0, 0.0)
        margin_s = 0.005 * (end_s - start_s) or 0.5
        self._range_s = [start_s - margin_s, end_s + margin_s]
        self._shapes = self._bands() + self._marks()

    def figure(self, traces: list[Trace], y_axis: dict[str, Any], **layout: Any) -> Figure:
        """A figure against time, which zooms with the others. `y_axis` must state its range."""
        time = style.axis("Time (s)", range=self._range_s, exponentformat="none", hoverformat=".2f")
        return style.figure(
            traces, time, y_axis, shapes=self._shapes, meta={"linked": True}, **layout
        )

    def mode_figure(self) -> Figure:
        """A row for each mode that was entered, under a row of events."""
        rows = ["events"] if self._events else []
        traces = [self._event_trace()] if self._events else []
        for code, curve in self._modes.items():
            name, on_row = self._mode_names[code], curve._replace(values=curve.values + len(rows))
            traces += style.curve_traces(on_row, name, style.colour(code), width=11.0)
            rows.append(name)
        y_axis = style.axis(
            "",
            range=[len(rows) - 0.4, -0.6],
            fixedrange=True,
            tickvals=list(range(len(rows))),
            ticktext=[style.plain(row) for row in rows],
        )
        traces = [{"hoverinfo": "x+name"} | trace for trace in traces]
        return self.figure(traces, y_axis, height=80 + 24 * len(rows), showlegend=False)

    def _event_trace(self) -> Trace:
        """Events at one time share a marker, or all but the last would be hidden."""
        lines: dict[float, list[str]] = {}
        for event in self._events:
            words = wrap(f"{event['name']}: {event['text']}", 90, max_lines=3)
            lines.setdefault(event["t_s"], []).extend(map(style.plain, words))
        return {
            "type": "scatter",
            "mode": "markers",
            "x": np.array(list(lines), float),
            "y": np.zeros(len(lines)),
            "hovertext": ["<br>".join(text) for text in lines.values()],
            "hoverinfo": "x+text",
            "marker": {"symbol": "diamond", "size": 8, "color": style.INK},
        }

    def _bands(self) -> list[dict[str, Any]]:
        stretches = {code: curve.stretches() for code, curve in self._modes.items()}
        if sum(map(len, stretches.values())) > _MOST_BANDS:
            return []
        return [
            _shape(
                "".join(f"M{start:f},0V1H{end:f}V0Z" for start, end in spans),
                fillcolor=style.colour(code),
                opacity=0.08,
                line={"width": 0},
            )
            for code, spans in stretches.items()
        ]

    def _marks(self) -> list[dict[str, Any]]:
        times_s = sorted({event["t_s"] for event in self._events if event["name"] != "mode"})
        if not 0 < len(times_s) <= _MOST_MARKS:
            return []
        path = "".join(f"M{t_s:f},0V1" for t_s in times_s)
        return [_shape(path, line={"color": style.MUTED, "width": 1, "dash": "dot"})]


def _shape(path: str, **look: Any) -> dict[str, Any]:
    return {"type": "path", "path": path, "xref": "x", "yref": "paper", "layer": "below"} | look
