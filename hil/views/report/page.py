"""A self-contained HTML page. Every string given to it is shown as text, never as markup."""

import base64
import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil.base.errors import BadInput
from hil.base.files import describe, writing
from hil.views.report.style import Figure

Tone = Literal["plain", "muted", "good", "warning", "bad"]

_MARKER = '<meta name="generator" content="Gyrostat report">'
_MARKER_WITHIN_BYTES = 200
_STATUS_TONES = {"pass": "good", "passed": "good", "fail": "bad", "failed": "bad", "aborted": "bad"}


class Status(NamedTuple):
    """A verdict, shown as a coloured badge."""

    word: str


class Page:
    def __init__(self, title: str, status: Status | None = None) -> None:
        self._title, self._status = title, status
        self._headings: list[str] = []
        self._parts: list[str] = []
        self._has_figures = False

    def heading(self, text: str) -> None:
        self._parts.append(f'<h2 id="part-{len(self._headings)}">{escape(text)}</h2>')
        self._headings.append(text)

    def paragraph(self, text: str, tone: Tone = "plain") -> None:
        self._parts.append(f'<p class="{tone}">{escape(text)}</p>')

    def table(self, heads: Sequence[str], rows: Iterable[Sequence[str | Status]]) -> None:
        body = "\n".join(_row("td", row) for row in rows)
        self._parts.append(f'<div class="table"><table>{_row("th", heads)}{body}</table></div>')

    def figure(self, title: str, figure: Figure, note: str = "") -> None:
        """Plotly reads markup in a figure's own labels: pass them through `style.plain`."""
        data = json.dumps(figure, default=_packed, separators=(",", ":"), allow_nan=False)
        data = data.replace("<", r"\u003c")
        self._has_figures = True
        self._parts.append(
            f'<figure><figcaption>{escape(title)} <span class="muted">{escape(note)}</span>'
            f'</figcaption><div class="plot" style="height:{figure["layout"]["height"]:d}px"></div>'
            f'<script type="application/json">{data}</script></figure>'
        )

    def folded(self, title: str, text: str) -> None:
        self._parts.append(
            f"<details><summary>{escape(title)}</summary><pre>{escape(text)}</pre></details>"
        )

    def write(self, path: Path) -> None:
        check_replaceable(path)
        scripts = (_plotly_js(), _asset("page.js")) if self._has_figures else ()
        html = Template(_asset("page.html")).substitute(
            marker=_MARKER,
            title=escape(self._title),
            badge=_inline(self._status or ""),
            style=_asset("page.css"),
            contents="".join(
                f'<a href="#part-{number}">{escape(text)}</a>'
                for number, text in enumerate(self._headings)
            ),
            body="\n".join(self._parts),
            scripts="\n".join(f"<script>{script}</script>" for script in scripts),
        )
        with writing(path, replace=True) as file:
            file.write(html.encode(errors="replace"))


def check_replaceable(path: Path) -> None:
    """Refuse a path that holds anything but an earlier report."""
    start = b""
    try:
        if not path.exists() and not path.is_symlink():
            return
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(_MARKER_WITHIN_BYTES)
    except OSError as error:
        raise BadInput(describe(path, error)) from None
    if _MARKER.encode() not in start:
        raise BadInput(f"{path}: exists and is not a Gyrostat report; choose another name")


def _inline(content: str | Status) -> str:
    if isinstance(content, Status):
        tone = _STATUS_TONES.get(content.word, "warning")
        return f'<span class="badge {tone}">{escape(content.word)}</span>'
    return escape(content)


def _row(tag: str, cells: Sequence[str | Status]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_inline(cell)}</{tag}>" for cell in cells) + "</tr>"


def _packed(values: NDArray[Any]) -> dict[str, str]:
    """An array in base64, in single precision where no zoom would show the difference."""
    sizes = np.abs(values[np.isfinite(values)])
    single = not sizes.size or sizes.max() < min(1e38, 10.0 * float(np.ptp(sizes)))
    dtype = "f4" if single else "f8"
    return {
        "dtype": dtype,
        "bdata": base64.b64encode(values.astype(f"<{dtype}").tobytes()).decode(),
    }


def _asset(name: str) -> str:
    return (files("hil.views.report") / "assets" / name).read_text("utf-8")


def _plotly_js() -> str:
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())
