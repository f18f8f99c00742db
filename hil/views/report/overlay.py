"""The report of a replay: the recorded signals, with the new ones drawn over them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fsw.devices.signals import unit_of
from hil.formats.log.stream import LogStream
from hil.formats.scenario.columns import signal_of
from hil.views.report.history import read_history
from hil.views.report.page import Page, Status
from hil.views.report.panels import Panel, Signal
from hil.views.report.plotting import add_panel, has_content
from hil.views.report.timeline import Timeline
from hil.views.report.wording import comparison_text, difference_rows

_MOST_EVENTS = 300
_ALWAYS_SHOWN = "true.knowledge_error_deg"


def write_overlay(
    old: LogStream, new: LogStream, summary: dict[str, Any], notes: Sequence[str], path: Path
) -> None:
    verdict = "differs" if summary["mismatches"] else "passed" if summary["ticks"] else "failed"
    page = Page(f"Replay of {old.description['scenario']['name']}", Status(verdict))
    for text in (comparison_text(summary), *notes):
        page.paragraph(text)
    if damage := summary["damage"]:
        page.paragraph(f"Damage: {'; '.join(damage[:20])}.", "warning")

    names = [_ALWAYS_SHOWN, *map(signal_of, summary["largest_differences"] or old.columns.commands)]
    panels = [
        _panel(name, "flown_commands" in summary) for name in dict.fromkeys(names) if name != "mode"
    ]
    history, replayed = (
        read_history(log, [p._replace(signals=(p.signals[side],)) for p in panels])
        for side, log in enumerate((old, new))
    )
    history.curves.update(replayed.curves)
    timeline = Timeline(history, old.description["modes"], [])
    page.heading("Both runs")
    for title, side, log in (("recorded", history, old), ("replayed", replayed, new)):
        if side.modes:
            modes = Timeline(side, log.description["modes"], log.survey.events[:_MOST_EVENTS])
            page.figure(f"Modes and events, {title}", modes.mode_figure())
    for panel in (panel for panel in panels if has_content(panel, history)):
        add_panel(page, panel, history, timeline)
    if rows := difference_rows(summary):
        page.heading("Largest differences")
        page.table(("Signal", "Difference", "At", ""), rows)
    page.write(path)


def _panel(name: str, flown_commands: bool) -> Panel:
    old = "flown" if flown_commands and name.startswith("command.") else "recorded"
    both = (Signal(name, old), Signal(name, "replayed", draw="dashed"))
    unit = unit_of(name) or "unitless"
    return Panel(name, unit, both, "log" if "error" in name else "linear")
