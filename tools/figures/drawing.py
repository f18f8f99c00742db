"""What the plots share: their runs, their axes and their files."""

from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from hil.bench.trace import Trace, trace
from hil.formats.scenario.loading import Overrides

FOLDER = Path(__file__).parents[2] / "docs" / "algorithms" / "plots"
GUIDE: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 1}
_STYLE = {"axes.grid": True, "grid.alpha": 0.3, "axes.xmargin": 0, "legend.fontsize": 9}


def fly(scenario: str, overrides: Overrides | None = None, every: int = 1) -> Trace:
    # A shortened run may end before the scenario's requirements begin.
    return trace(scenario, {"requirements": [], **(overrides or {})}, every)


def stacked(figure: Figure, x_label: str, *y_labels: str) -> list[Axes]:
    """One set of axes for each label, from the top down, over a shared x axis."""
    figure.set_size_inches(7.5, 2.2 + 1.2 * len(y_labels))
    rows = list(figure.subplots(len(y_labels), sharex=True, squeeze=False)[:, 0])
    for axes, label in zip(rows, y_labels, strict=True):
        axes.set_ylabel(label)
    rows[-1].set_xlabel(x_label)
    figure.align_ylabels()
    return rows


def length(vectors: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.linalg.norm(vectors, axis=1))


def shade(axes: Axes, times: NDArray[Any], where: NDArray[Any], label: str) -> None:
    full_height = axes.get_xaxis_transform()
    axes.fill_between(times, 0, 1, where.tolist(), color="0.9", transform=full_height, label=label)


def draw(page: str, plot: Callable[[Figure], None]) -> Path:
    with matplotlib.style.context(["default", _STYLE]):
        plot(figure := Figure(layout="constrained"))
        for axes in figure.axes:
            if axes.get_legend_handles_labels()[0]:
                # Above the axes, where it cannot hide a curve.
                axes.legend(
                    loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False, borderaxespad=0
                )
        figure.savefig(picture := BytesIO(), format="png", dpi=110)
    FOLDER.mkdir(exist_ok=True)
    # A palette makes the file less than half the size.
    paletted = Image.open(picture).convert("RGB").quantize()
    paletted.save(path := FOLDER / f"{page}.png", optimize=True)
    return path
