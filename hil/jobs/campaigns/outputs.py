"""A campaign's table, JUnit file and report."""

import re
from typing import Any
from xml.etree import ElementTree

import numpy as np
from scipy.stats import spearmanr

from hil.jobs.campaigns.statistics import Run, requirement_names
from hil.jobs.exporting.csv_table import as_text
from hil.views.report import wording
from hil.views.report.charts import bar_chart, histogram, scatter_chart
from hil.views.report.page import Page, Status

_STRONGEST, _MOST_DOTS = 8, 3000
_ROUNDING = 1e-9
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def table_csv(runs: list[Run]) -> bytes:
    inputs = list(dict.fromkeys(name for run in runs for name in run.inputs))
    names = requirement_names(runs)
    rows: list[list[Any]] = [["run", "status", *inputs, *names, "first_trouble", "warnings"]]
    for run in runs:
        measured = [run.verdicts.get(name, {}).get("measured") for name in names]
        troubles = [run.reason, " ".join(warning["text"] for warning in run.warnings)]
        rows.append([run.number, run.status, *map(run.inputs.get, inputs), *measured, *troubles])

    def cell(value: Any) -> str:
        return "" if value is None else as_text(value) if isinstance(value, str) else repr(value)

    return "".join(",".join(map(cell, row)) + "\n" for row in rows).encode()


def junit_xml(name: str, runs: list[Run]) -> bytes:
    failures = sum(run.status == "failed" for run in runs)
    errors = sum(run.status != "passed" for run in runs) - failures
    counts = {"tests": str(len(runs)), "failures": str(failures), "errors": str(errors)}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name=name)
    for run in runs:
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=f"run {run.number}")
        missed = [
            f"{title}: {wording.measured_text(verdict)}, not {wording.bounds_text(verdict)}"
            for title, verdict in run.verdicts.items()
            if verdict["status"] == "fail"
        ]
        if run.status == "passed" and not any(v["samples"] for v in run.verdicts.values()):
            ElementTree.SubElement(case, "skipped", message="no requirement was reached")
        elif run.status != "passed":
            tag, message = (
                ("failure", "; ".join(missed)) if run.status == "failed" else ("error", run.reason)
            )
            detail = ElementTree.SubElement(case, tag, message=message, type=run.status)
            detail.text = "\n".join(f"{key} = {value}" for key, value in run.inputs.items())
    ElementTree.indent(root)
    return _NOT_XML.sub("?", ElementTree.tostring(root, "unicode", xml_declaration=True)).encode()


def report_page(summary: dict[str, Any], description: str, runs: list[Run]) -> Page:
    unjudged = summary["status"] == "passed" and not summary["requirements"]
    page = Page(
        f"Campaign {summary['campaign']}", Status("completed" if unjudged else summary["status"])
    )
    for text in filter(None, (description, wording.campaign_text(summary))):
        page.paragraph(text)
    page.heading("Pass rates")
    page.table(wording.PASS_RATE_HEADS, wording.pass_rate_rows(summary))
    if warnings := wording.warning_rows(summary):
        page.heading("Warnings")
        page.table(wording.WARNING_HEADS, warnings)
    page.heading("Worst runs")
    page.table(
        ("Run", "Status", "Why", "To fly it again, fully logged"),
        [
            (str(w["run"]), Status(w["status"]), wording.worst_text(w), w["command"])
            for w in summary["worst"]
        ],
    )
    page.heading("Spread and sensitivity")
    for name in requirement_names(runs):
        measured = [run for run in runs if run.verdicts.get(name, {}).get("measured") is not None]
        if measured:
            _add_requirement(page, name, measured)
    return page


def _add_requirement(page: Page, name: str, runs: list[Run]) -> None:
    verdicts = [run.verdicts[name] for run in runs]
    values = np.array([verdict["measured"] for verdict in verdicts])
    bound = wording.bounds_text(verdicts[0])
    if np.ptp(values) <= _ROUNDING * np.abs(values).max():
        measured = wording.measured_text(verdicts[0])
        page.paragraph(f"{name}: {measured} in every run that measured it. Required: {bound}.")
        return
    page.figure(name, histogram(name, values), f"Required: {bound}.")
    columns = {key: [run.inputs.get(key, "") for run in runs] for key in runs[0].inputs}
    varied = {
        key: column for key, column in columns.items() if len(set(column)) > 1 and key != "seed"
    }
    if not varied:
        return
    pull = {key: float(spearmanr(_ranks(column), values)[0]) for key, column in varied.items()}
    strongest = sorted(pull, key=lambda key: -abs(pull[key]))[:_STRONGEST]
    if len(strongest) > 1:
        chance = f"Under ±{2 / len(runs) ** 0.5:.2f} may be chance."
        chart = bar_chart("Rank correlation", {key: pull[key] for key in strongest})
        page.figure(f"{name}: what moves it", chart, chance)
    passed = np.array([verdict["status"] == "pass" for verdict in verdicts])
    chart = scatter_chart(strongest[0], name, varied[strongest[0]][:_MOST_DOTS], values, passed)
    page.figure(f"{name} against {strongest[0]}", chart)


def _ranks(column: list[Any]) -> list[Any]:
    """Texts, such as times in ISO form, go by their order."""
    if not any(isinstance(value, str) for value in column):
        return column
    order = {text: place for place, text in enumerate(sorted(set(map(str, column))))}
    return [order[str(value)] for value in column]
