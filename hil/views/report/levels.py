"""Draws the constants that a panel compares its first signal with: told, and true."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hil.views.report import style
from hil.views.report.decimation import Curve
from hil.views.report.history import History
from hil.views.report.panels import Panel
from hil.views.report.style import Trace

_NOTES = {"told": " Circles are as told.", "true": " Dashes are true, before any fault."}
_CIRCLES, _DASH_PX, _GAP_PX = 8, 9, 3
_LINE_POINTS = 100  # A zoom fits its scale to the points within it.


class _Level(NamedTuple):
    """Components take turns along the time axis, so that equal ones can all be seen."""

    word: str
    component: str
    turn: int
    turns: int
    curve: Curve


def level_curves(panel: Panel, history: History) -> list[Curve]:
    return [level.curve for level in _levels(panel, history)]


def level_note(panel: Panel, history: History) -> str:
    return "".join(dict.fromkeys(_NOTES[level.word] for level in _levels(panel, history)))


def level_traces(panel: Panel, history: History) -> list[Trace]:
    """Each has its component's colour, and shares its legend entry."""
    traces = []
    for word, component, turn, turns, curve in _levels(panel, history):
        name, shade = f"{panel.signals[0].label} {component}".strip(), style.colour(turn)
        line, *_ = style.curve_traces(curve, f"{name}, {word}", shade, _dashes(turn, turns), 1.8)
        if word == "told":
            circle = {"symbol": "circle-open", "size": 7, "color": shade, "line": {"width": 1.5}}
            line |= {"mode": "markers", "marker": circle}
        traces.append(line | {"legendgroup": style.plain(name), "showlegend": False})
    return traces


def _levels(panel: Panel, history: History) -> Iterator[_Level]:
    if not (history.span_s and panel.signals):
        return
    components = history.curves.get(panel.signals[0], {})
    turns = len(components)
    for turn, component in enumerate(components):
        if (told := panel.told.get(component)) is not None:
            t_s = np.linspace(*history.span_s, _CIRCLES * turns + 2)[1 + turn : -1 : turns]
            yield _Level("told", component, turn, turns, Curve(t_s, np.full_like(t_s, told), told))
        if history.has_truth and (true := panel.true.get(component)) is not None:
            t_s = np.linspace(*history.span_s, _LINE_POINTS)
            yield _Level("true", component, turn, turns, Curve(t_s, np.full_like(t_s, true), true))


def _dashes(turn: int, turns: int) -> str:
    """Lengths drawn and skipped in alternation. The first, of nothing, delays the dash."""
    step_px = _DASH_PX + _GAP_PX
    return f"0px,{turn * step_px}px,{_DASH_PX}px,{(turns - turn) * step_px - _DASH_PX}px"
