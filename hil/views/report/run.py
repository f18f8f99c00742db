"""The report of one run."""

import json
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from hil.bench.diagnosis.nadir import nadir_offsets
from hil.bench.scoring.consistency import estimator_consistency
from hil.formats.log.stream import LogStream
from hil.formats.scenario.loading import logged_scenario
from hil.views.report import wording
from hil.views.report.history import History, read_history
from hil.views.report.page import Page, Status, check_replaceable
from hil.views.report.panels import Panel, sections
from hil.views.report.plotting import add_panel, has_content
from hil.views.report.remarks import friction_remark, margin_remark
from hil.views.report.timeline import Timeline

_MOST_EVENTS, _MOST_EVENT_CHARACTERS, _MOST_DAMAGE_NOTES, _MOST_RUNS = 1000, 500, 10, 40


def write_report(log: LogStream, path: Path) -> None:
    """Write the report, replacing an earlier report but no other file."""
    check_replaceable(path)
    scenario, outcome = log.description["scenario"], log.survey.outcome or {}
    panels = sections(log.columns.visible(), scenario)
    history = read_history(log, chain(*panels.values()))
    page = Page(scenario["name"], Status(wording.status_word(outcome) if outcome else "unfinished"))
    _add_overview(page, log, history)
    _add_warnings(page, outcome)
    _add_requirements(page, outcome.get("requirements", []))
    if account := log.description.get("import"):
        _add_import(page, log, account)
    if history.span_s and not history.has_truth:
        _add_consistency(page, estimator_consistency(log))
    _add_figures(page, log, history, panels)
    _add_events(page, log.survey.events)
    page.heading("Set-up")
    versions = log.description["versions"]
    page.folded("Versions", "\n".join(f"{name} {number}" for name, number in versions.items()))
    page.folded("Resolved scenario", "\n".join(_settings(scenario)))
    page.write(path)


def _add_overview(page: Page, log: LogStream, history: History) -> None:
    if description := log.description["scenario"].get("description"):
        page.paragraph(description)
    facts = [f"{log.survey.ticks:,} ticks", f"source: {log.description['source']}"]
    if history.span_s:
        facts.insert(1, "{:,.1f} to {:,.1f} s".format(*history.span_s))
    page.paragraph(" · ".join(facts), "muted")
    if reason := (log.survey.outcome or {}).get("reason"):
        page.paragraph(f"Aborted: {reason}", "bad")
    if damage := log.damage:
        if len(damage) > _MOST_DAMAGE_NOTES:
            damage[_MOST_DAMAGE_NOTES - 1 : -1] = [
                f"{len(damage) - _MOST_DAMAGE_NOTES:,} more gaps"
            ]
        page.paragraph(f"Damage: {'; '.join(damage)}.", "warning")
    if not history.span_s:
        page.paragraph("The log holds no ticks to plot.", "warning")
    elif not history.has_truth:
        page.paragraph("The log holds no truth, so the plots show measurements and estimates.")


def _add_warnings(page: Page, outcome: dict[str, Any]) -> None:
    if outcome and (caveats := wording.caveats_text(outcome)):
        page.heading("Warnings")
        page.paragraph(f"The run ended {caveats}.")
        for warning in outcome.get("warnings", ()):
            page.paragraph(warning["text"], "warning")


def _add_requirements(page: Page, verdicts: Sequence[dict[str, Any]]) -> None:
    if verdicts:
        page.heading("Requirements")
        page.table(
            ("Requirement", "Signal", "Bound", "Ticks", "Measured", "Verdict"),
            [
                (
                    v["name"],
                    v["signal"],
                    wording.bounds_text(v),
                    f"{v['samples']:,}",
                    wording.measured_text(v),
                    Status(v["status"]),
                )
                for v in verdicts
            ],
        )


def _add_import(page: Page, log: LogStream, account: dict[str, Any]) -> None:
    page.heading("Import")
    page.paragraph(wording.import_text(account))
    if account.get("orbit"):
        scenario = logged_scenario(log.path, log.description)
        if nadir := nadir_offsets(log, scenario):
            page.paragraph(wording.nadir_text(nadir))
    page.table(wording.LEFT_OUT_HEADS, wording.left_out_rows(account, _MOST_RUNS))


def _add_consistency(page: Page, consistency: dict[str, Any]) -> None:
    page.heading("Consistency")
    page.paragraph(wording.known_text(consistency))
    if rows := wording.consistency_rows(consistency):
        page.paragraph("Each innovation, against the spread that the estimator expected of it:")
        page.table(wording.CONSISTENCY_HEADS, rows)


def _add_figures(
    page: Page, log: LogStream, history: History, parts: dict[str, tuple[Panel, ...]]
) -> None:
    events = [_shortened(event) for event in log.survey.events[:_MOST_EVENTS]]
    timeline = Timeline(history, log.description["modes"], events)
    if history.span_s and (history.modes or events):
        page.heading("Timeline")
        page.paragraph(
            "Drag across any plot to zoom them all, and double-click to go back. Bands are modes "
            "and dotted lines are events. Long signals are thinned to their local extremes.",
            "muted",
        )
        if log.thin > 1:
            page.paragraph(
                f"This log has truth and telemetry on one tick in {log.thin:,}, so the plots may "
                "miss a brief spike. The requirements were judged on every tick.",
                "muted",
            )
        page.figure("Modes and events", timeline.mode_figure())
    for heading, panels in parts.items():
        shown = [panel for panel in panels if has_content(panel, history)]
        remark = friction_remark(panels, history) or margin_remark(panels, history)
        if shown or remark:
            page.heading(heading)
        if remark:
            page.paragraph(remark)
        for panel in shown:
            add_panel(page, panel, history, timeline)


def _add_events(page: Page, events: Sequence[dict[str, Any]]) -> None:
    if not events:
        return
    page.heading("Events")
    shown = map(_shortened, events[:_MOST_EVENTS])
    page.table(
        ("Time (s)", "Source", "Event", "Detail"),
        [(f"{e['t_s']:.2f}", e["source"], e["name"], e["text"]) for e in shown],
    )
    if (left_out := len(events) - _MOST_EVENTS) > 0:
        page.paragraph(f"{left_out:,} later events are left out; the log has them all.", "warning")


def _shortened(event: dict[str, Any]) -> dict[str, Any]:
    return event | {
        key: text[:_MOST_EVENT_CHARACTERS] + "…"
        for key, text in event.items()
        if isinstance(text, str) and len(text) > _MOST_EVENT_CHARACTERS
    }


def _settings(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    """A line for each setting, under the key that `--set` takes."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{key}.")
        elif value and isinstance(value, list) and isinstance(value[0], dict):
            for index, row in enumerate(value):
                yield from _settings(row, f"{prefix}{key}[{index}].")
        else:
            yield f"{prefix}{key} = {json.dumps(value, ensure_ascii=False)}"
