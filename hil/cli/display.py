"""What the terminal shows: progress on standard error, results on standard output."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from hil.base.errors import Aborted
from hil.base.progress import Progress
from hil.base.terminal import printable
from hil.cli.output import say
from hil.formats.log.folder import LOG_NAME, PRINTED_NAME, REPORT_NAME
from hil.views.report.wording import bounds_text, caveats_text, measured_text, status_word

_COLOURS = {"pass": "green", "passed": "green", "fail": "red", "failed": "red", "aborted": "red"}
_MOST_EVENTS = 24

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    progress = Progress()

    def draw() -> Table:
        line = Table.grid(padding=(0, 1))
        bar = ProgressBar(progress.total or None, progress.done, 40, pulse=not progress.done)
        counts = f"{progress.done:,} of {progress.total:,}" if progress.done else ""
        line.add_row(Text(printable(progress.stage)), bar, counts)
        return line

    try:
        if err.is_terminal:
            with Live(get_renderable=draw, console=err, transient=True, refresh_per_second=4):
                yield progress
        else:
            yield progress
    except KeyboardInterrupt:
        raise Aborted("interrupted") from None


def announce(notice: str) -> None:
    for line in notice.split("\n"):
        err.print(printable(line))


def print_files(folder: Path, report: bool = True) -> None:
    files = {"Log": LOG_NAME} | ({"Report": REPORT_NAME} if report else {})
    for title, name in files.items():
        written = (folder / name).is_file()
        say(f"{title} {folder / name}" if written else f"The {title.lower()} was not written.")
    if (printed := folder / PRINTED_NAME).is_file():
        say(f"What the computer printed {printed}")


def status_text(status: str) -> Text:
    return Text(status, style=_COLOURS.get(status, "yellow"))


def print_table(heads: Sequence[str], rows: Sequence[Sequence[str | Text]]) -> None:
    if not rows:
        return
    table = Table(box=None, show_header=any(heads), header_style="bold", pad_edge=False)
    for head in heads:
        table.add_column(head, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) if isinstance(cell, str) else cell for cell in row))
    # A pipe has no width, and wrapped cells are hard to search.
    (out if out.is_terminal else Console(width=240)).print(table)


def _count_text(what: str, count: int) -> str:
    if what == "missed":
        what = "reply missed its deadline" if count == 1 else "replies missed their deadline"
    return f"{count:,} {what.replace('_', ' ')}"


def _pace_text(timing: dict[str, Any], ticks: int) -> str:
    count = f"{timing['overruns']:,} of {ticks:,} ticks" if timing["overruns"] else "No tick"
    worst_ms = 1e3 * timing["worst_lateness_s"]
    figures = f"{count} started over a period late, and the worst delay was {worst_ms:.2f} ms."
    if timing["kept_rate"]:
        return f"This machine kept the rate. {figures}"
    return f"This machine did not keep the rate. {figures} Lower rate_hz or --speed."


def print_summary(summary: dict[str, Any]) -> None:
    events = summary["events"]
    if events:
        rows = [(f"{e['t_s']:9.1f} s", e["name"], e["text"]) for e in events[:_MOST_EVENTS]]
        if len(events) > _MOST_EVENTS:
            rows.append(("", "", f"and {len(events) - _MOST_EVENTS} more in the report"))
        print_table(("", "", ""), rows)
        out.print()
    if summary["requirements"]:
        print_table(
            ("Requirement", "Bound", "Ticks", "Measured", ""),
            [
                (
                    r["name"],
                    bounds_text(r),
                    f"{r['samples']:,}",
                    measured_text(r),
                    status_text(r["status"]),
                )
                for r in summary["requirements"]
            ],
        )
        out.print()
    if summary["warnings"]:
        say(*(f"Warning: {warning['text']}" for warning in summary["warnings"]), "")
    for name, counts in summary.get("links", {}).items():
        troubles = ", ".join(_count_text(what, n) for what, n in counts.items() if n)
        out.print(f"Link to {name}: {troubles or 'no errors'}")
    if timing := summary.get("realtime"):
        out.print(_pace_text(timing, summary["ticks"]))
    wall_s = summary["loop_wall_s"]
    speed = f", {summary['simulated_s'] / wall_s:,.1f} times real time" if wall_s else ""
    out.print(
        f"{printable(summary['scenario'])}:",
        status_text(status_word(summary)),
        *filter(None, [caveats_text(summary)]),
        f"after {summary['ticks']:,} ticks ({summary['simulated_s']:g} s) "
        f"in {wall_s:.1f} s over {summary['link']}{speed}",
    )
