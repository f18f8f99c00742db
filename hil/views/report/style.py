"""How every figure looks. Figures are plotly's own dictionaries, with numpy arrays as data."""

from html import escape
from typing import Any

from hil.views.report.decimation import Curve

Figure = dict[str, Any]
Trace = dict[str, Any]

# The first seven are Okabe and Ito's, which colour-blind readers can tell apart.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"),
    *("#7a4fbf", "#8c6d31", "#c2185b"),
)
INK, MUTED, _GRID = "#1f2933", "#7b8794", "rgba(31,41,51,0.09)"


def colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def plain(text: str) -> str:
    """Text that plotly will not take for markup."""
    return escape(text, quote=False)


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": plain(title), "standoff": 8},
        "gridcolor": _GRID,
        "zeroline": False,
        "exponentformat": "power",
        "minexponent": 5,
        "hoverformat": ".6~g",
    } | settings


def figure(
    traces: list[Trace], x_axis: dict[str, Any], y_axis: dict[str, Any], **layout: Any
) -> Figure:
    """Margins are fixed, so that the axes of stacked figures line up."""
    common = {
        "height": 250,
        "margin": {"l": 112, "r": 24, "t": 28, "b": 44, "autoexpand": False},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "tracegroupgap": 0},
        "hoverlabel": {"namelength": -1},
        "xaxis": x_axis,
        "yaxis": y_axis,
    }
    return {"data": traces, "layout": common | layout}


def curve_traces(
    curve: Curve, name: str, shade: str, dash: str = "solid", width: float = 1.3
) -> list[Trace]:
    """A line, and dots for the samples that a line cannot show. One legend entry rules both."""
    shared = {"type": "scatter", "name": plain(name), "legendgroup": plain(name)}
    line = {"color": shade, "dash": dash, "width": width}
    traces = [shared | {"x": curve.t_s, "y": curve.values, "mode": "lines", "line": line}]
    if (lone := curve.lone()).any():
        dots = {"x": curve.t_s[lone], "y": curve.values[lone], "mode": "markers"}
        marker = {"color": shade, "size": max(3.0, width)}
        traces.append(shared | dots | {"marker": marker, "showlegend": False})
    return traces
