"""Turns a panel and a run's history into traces and a vertical axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hil.views.report import style
from hil.views.report.decimation import Array, Curve
from hil.views.report.history import History
from hil.views.report.levels import level_curves, level_note, level_traces
from hil.views.report.page import Page
from hil.views.report.panels import Panel, Scale, Signal
from hil.views.report.style import Trace
from hil.views.report.timeline import Timeline

_ROUND_OFF = 1e-9  # In any panel's unit, a signal that stays below this is zero.
_LARGEST = 1e300
_MOST_DECADES = 8
_BAND_POINTS = 400
_SETTLED_QUANTILE, _SETTLED_HEADROOM = 0.9, 2.0


def add_panel(page: Page, panel: Panel, history: History, timeline: Timeline) -> None:
    curves = panel_curves(panel, history) + level_curves(panel, history)
    y_axis, cropped = value_axis(panel, curves)
    note = panel.note + level_note(panel, history)
    note += " Peaks run off the scale: zoom in on them." if cropped else ""
    title = panel.title if history.has_truth else panel.title_without_truth or panel.title
    page.figure(title, timeline.figure(panel_traces(panel, history), y_axis), note.strip())


def has_content(panel: Panel, history: History) -> bool:
    if any(signal.draw == "band" for signal in panel.signals):
        # An estimate that never moves, with a spread that never does, was told and not learnt.
        curves = [c for signal in panel.signals for c in history.curves.get(signal, {}).values()]
        moves = any(np.nanmax(c.values) > np.nanmin(c.values) + _ROUND_OFF for c in curves)
        return moves and panel.signals[0] in history.curves
    return any(np.nanmax(np.abs(c.values)) > _ROUND_OFF for c in panel_curves(panel, history))


def panel_curves(panel: Panel, history: History) -> list[Curve]:
    return [
        drawn
        for signal in panel.signals
        for curve in _curves(panel, signal, history).values()
        for drawn in ((curve, _mirrored(curve)) if signal.draw == "bounds" else (curve,))
    ]


def panel_traces(panel: Panel, history: History) -> list[Trace]:
    """A vector is coloured by component, and a single column by its place in the panel."""
    traces = []
    for place, signal in enumerate(panel.signals):
        for number, (component, curve) in enumerate(_curves(panel, signal, history).items()):
            name = f"{signal.label} {component}".strip() or signal.name
            traces += _traces(signal, curve, name, style.colour(number if component else place))
    return traces + level_traces(panel, history)


def value_axis(panel: Panel, curves: Sequence[Curve]) -> tuple[dict[str, Any], bool]:
    """The axis for some curves, and whether their peaks run off it."""
    samples = [c.values[np.isfinite(c.values)].clip(-_LARGEST, _LARGEST) for c in curves]
    low, high = _limits(panel.scale, samples)
    margin = 0.06 * (high - low) if high - low > _ROUND_OFF else 0.1 * abs(high) or 1.0
    limits = [low - margin, high + margin]
    if panel.scale == "log":
        ticks = {"dtick": 1} if high - low > 2 else {}
        return style.axis(panel.axis, type="log", range=limits, **ticks), False
    cropped = any(values.min() < limits[0] or values.max() > limits[1] for values in samples)
    return style.axis(panel.axis, range=limits), cropped


def _limits(scale: Scale, samples: Sequence[Array]) -> tuple[float, float]:
    low, high = float(min(map(np.min, samples))), float(max(map(np.max, samples)))
    if scale == "log":
        least, most = np.log10(np.maximum([low, high], _ROUND_OFF)).tolist()
        return max(least, most - _MOST_DECADES), most
    if scale == "settled":
        usual = max(float(np.quantile(np.abs(values), _SETTLED_QUANTILE)) for values in samples)
        if usual > _ROUND_OFF:
            return max(low, -_SETTLED_HEADROOM * usual), min(high, _SETTLED_HEADROOM * usual)
    return low, high


def _curves(panel: Panel, signal: Signal, history: History) -> dict[str, Curve]:
    curves = history.curves.get(signal, {})
    if signal.draw != "band":
        return curves
    centres = history.curves.get(panel.signals[0], {})
    return {part: _outline(centre, curves.get(part)) for part, centre in centres.items()}


def _outline(centre: Curve, spread: Curve | None) -> Curve:
    """Out along the top of a band and back along its bottom, for each stretch of its centre."""
    times_s, values = [], []
    stretches = centre.stretches()
    whole_s = float(np.ptp(stretches)) or 1.0
    for start_s, end_s in stretches:
        t_s = np.linspace(start_s, end_s, 2 + int(_BAND_POINTS * abs(end_s - start_s) / whole_s))
        middle, half = _sampled(centre, t_s), _sampled(spread, t_s) if spread else 0.0
        times_s += [t_s, t_s[::-1], t_s[:1]]
        values += [middle + half, (middle - half)[::-1], np.full(1, np.nan)]
    return Curve(np.concatenate(times_s), np.concatenate(values), centre.mean)


def _sampled(curve: Curve, t_s: Array) -> Array:
    present = np.isfinite(curve.values)
    values = curve.values[present].clip(-_LARGEST, _LARGEST)
    return np.asarray(np.interp(t_s, curve.t_s[present], values))


def _mirrored(curve: Curve) -> Curve:
    return Curve(curve.t_s, -curve.values, -curve.mean)


def _traces(signal: Signal, curve: Curve, name: str, shade: str) -> list[Trace]:
    if signal.draw == "bounds":
        upper, lower = (style.curve_traces(c, name, shade) for c in (curve, _mirrored(curve)))
        return upper + [trace | {"showlegend": False} for trace in lower]
    if signal.draw == "band":
        edge, *_ = style.curve_traces(curve, name, shade, width=0)
        fill = {"fill": "toself", "fillcolor": shade, "opacity": 0.13}
        return [edge | fill | {"showlegend": False, "hoverinfo": "skip"}]
    if signal.draw == "dots":
        # Decimation keeps extremes, so the dots alone would say little about the average.
        line, *_ = style.curve_traces(curve, f"{name} (mean {curve.mean:.3g})", shade)
        return [line | {"mode": "markers", "marker": {"color": shade, "size": 3, "opacity": 0.6}}]
    return style.curve_traces(curve, name, shade, "dash" if signal.draw == "dashed" else "solid")
