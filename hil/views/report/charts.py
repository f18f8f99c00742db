"""Figures for studies, whose data is already in memory."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hil.views.report import style
from hil.views.report.decimation import Array
from hil.views.report.style import Figure

Lines = Mapping[str, tuple[ArrayLike, ArrayLike]]


def components(x: Array, columns: Array, names: Iterable[str]) -> Lines:
    return {name: (x, column) for name, column in zip(names, columns.T, strict=False)}


def _rule(level: float, **placing: str) -> dict[str, Any]:
    across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level}
    return across | {"line": {"color": style.INK, "dash": "dot", "width": 1}} | placing


def line_chart(
    x_title: str,
    y_title: str,
    lines: Lines,
    *,
    log: bool = False,
    level: float | None = None,
    dots: bool = False,
) -> Figure:
    """`level` draws a dotted line across, for a threshold."""
    traces = [
        {
            "type": "scatter",
            "name": style.plain(name),
            "x": np.asarray(x, float),
            "y": np.asarray(y, float),
            "mode": "lines+markers" if dots else "lines",
            "line": {"color": style.colour(number), "width": 1.3},
        }
        for number, (name, (x, y)) in enumerate(lines.items())
    ]
    y_axis = style.axis(y_title, **({"type": "log", "dtick": 1} if log else {}))
    shapes = [] if level is None else [_rule(level)]
    figure = style.figure(traces, style.axis(x_title), y_axis, height=300, shapes=shapes)
    figure["layout"]["margin"]["t"] = 48  # Room for a legend of two rows.
    return figure


def bode_chart(curves: Mapping[str, tuple[Array, Array, Array]], lowest_deg: float) -> Figure:
    """Gain above phase. Each curve is its frequencies in rad/s, its dB and its degrees."""
    traces = []
    for number, (name, (rad_s, gain_db, phase_deg)) in enumerate(curves.items()):
        line = {"type": "scatter", "mode": "lines", "x": rad_s}
        line |= {"name": style.plain(name), "legendgroup": style.plain(name)}
        line["line"] = {"color": style.colour(number), "width": 1.3}
        traces.append(line | {"y": gain_db, "yaxis": "y2"})
        traces.append(line | {"y": phase_deg, "showlegend": False})
    highest_deg = max(-90.0, *(float(phase.max()) for *_, phase in curves.values()))
    return style.figure(
        traces,
        style.axis("Frequency (rad/s)", type="log"),
        style.axis("Phase (deg)", domain=[0, 0.47], range=[lowest_deg, highest_deg + 10], dtick=45),
        yaxis2=style.axis("Gain (dB)", domain=[0.53, 1]),
        height=480,
        shapes=[_rule(0, yref="y2"), _rule(-180, yref="y")],
    )


def heat_map(
    x_title: str, y_title: str, x: Sequence[float], y: Sequence[float], rows: Array
) -> Figure:
    """Cells show their value, and are shaded by its logarithm."""
    cells = {
        "type": "heatmap",
        "x": [f"{value:,g}" for value in x],
        "y": [f"{value:,g}" for value in y],
        "z": np.log10(rows).round(3).tolist(),
        "text": [[f"{value:,.0f}" for value in row] for row in rows],
        "texttemplate": "%{text}",
        "hoverinfo": "x+y+text",
        "colorscale": [[0, "#f3f7fb"], [0.5, "#f3b562"], [1, "#b3261e"]],
        "showscale": False,
    }
    axes = (style.axis(title, type="category") for title in (x_title, y_title))
    return style.figure([cells], *axes, height=110 + 34 * len(y), showlegend=False)


def solid_and_cloud(surface: Array, points: Array, unit: str) -> Figure:
    """Two 3-D views side by side: a grid of points as a surface, and loose points."""
    look: dict[str, Any] = {"colorscale": "Viridis", "showscale": False}
    solid = dict(zip("xyz", np.moveaxis(surface, -1, 0).round(3).tolist(), strict=True))
    solid["surfacecolor"] = np.linalg.norm(surface, axis=-1).round(3).tolist()
    marker = look | {"size": 1.4, "color": np.linalg.norm(points, axis=1)}
    cloud = dict(zip("xyz", points.T, strict=True)) | {"mode": "markers", "marker": marker}
    reach = 1.05 * float(np.abs(surface).max())
    scene: dict[str, Any] = {
        f"{axis}axis": {"title": {"text": f"{axis} ({unit})"}, "range": [-reach, reach]}
        for axis in "xyz"
    }
    scene |= {"aspectmode": "cube", "camera": {"eye": {"x": 1.6, "y": 1.3, "z": 0.9}}}
    return style.figure(
        [{"type": "surface"} | look | solid, {"type": "scatter3d", "scene": "scene2"} | cloud],
        {},
        {},
        height=460,
        showlegend=False,
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
        scene=scene | {"domain": {"x": [0, 0.5]}},
        scene2=scene | {"domain": {"x": [0.5, 1]}},
    )


def histogram(x_title: str, values: Array) -> Figure:
    counts, edges = np.histogram(values, 30)
    bars = {"type": "bar", "x": (edges[1:] + edges[:-1]) / 2, "y": counts.tolist()}
    bars |= {"width": np.diff(edges).tolist(), "marker": {"color": style.colour(0)}}
    return style.figure(
        [bars], style.axis(x_title), style.axis("Runs"), height=220, showlegend=False
    )


def bar_chart(x_title: str, values: Mapping[str, float]) -> Figure:
    """Values from −1 to 1, the first on top."""
    bars: dict[str, Any] = {"type": "bar", "orientation": "h", "marker": {"color": style.colour(0)}}
    bars |= {"x": list(values.values()), "y": [style.plain(name) for name in values]}
    axes = style.axis(x_title, range=[-1, 1]), style.axis("", autorange="reversed", type="category")
    figure = style.figure([bars], *axes, height=90 + 22 * len(values), showlegend=False)
    figure["layout"]["margin"]["l"] = 300
    return figure


def scatter_chart(x_title: str, y_title: str, x: Sequence[Any], y: Array, passed: Any) -> Figure:
    traces = []
    for name, wanted, shade in (("passed", True, 0), ("failed", False, 1)):
        chosen = np.flatnonzero(passed[: len(x)] == wanted).tolist()
        places = [style.plain(x[at]) if isinstance(x[at], str) else x[at] for at in chosen]
        marker = {"color": style.colour(shade), "size": 5}
        dots = {"type": "scatter", "mode": "markers", "name": name, "marker": marker}
        traces.append(dots | {"x": places, "y": y[chosen]})
    return style.figure(
        traces, style.axis(x_title, hoverformat=""), style.axis(y_title), height=280
    )
