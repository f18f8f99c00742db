"""Commands that fly many cases and report on them."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from hil.base.errors import EXIT_FAILED, BadInput
from hil.cli.flying import load
from hil.cli.options import AsJson, Assignments, OutFolder, ScenarioName
from hil.cli.output import say, say_json

if TYPE_CHECKING:
    from hil.views.report.page import Page


def _save(folder: Path, rows: list[dict[str, Any]], page: "Page") -> Path:
    from hil.formats.log.folder import REPORT_NAME, write_summary

    write_summary(folder, rows)
    page.write(folder / REPORT_NAME)
    return folder / REPORT_NAME


def verify(
    papers: Annotated[
        list[str] | None,
        Argument(
            metavar="[PAPER]...",
            help="dst, cmg-failure, dump, slosh, lqg, or one of our own, such as gyrostat-cmg; "
            "by default all.",
        ),
    ] = None,
    grid_deg: Annotated[
        float, Option(help="The finest grid of the singular-share table: down to 0.5.")
    ] = 2.0,
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Fly the published cases, and compare with the papers."""
    from collections import Counter

    from hil.cli import display
    from hil.formats.log.folder import output_folder
    from hil.jobs.verification import papers as studies

    if math.isnan(grid_deg):
        raise BadInput("--grid-deg: must be a number, not nan")
    folder = output_folder(out, "verify")
    with display.progress_bar() as progress:
        rows, page = studies.verify(papers or [], grid_deg, progress)
    report = _save(folder, rows, page)
    counts = Counter(row["status"] for row in rows)
    if as_json:
        say_json(rows)
    else:
        table = [(r["paper"], *studies.cells(r), display.status_text(r["status"])) for r in rows]
        display.print_table(("", *studies.HEADS), table)
        for paper, note in dict.fromkeys((r["paper"], r["note"]) for r in rows if r["note"]):
            say("", f"{paper} differs: {note}")
        say("", f"{counts['pass']} pass, {counts['differs']} differ, {counts['fail']} fail")
        say(f"Report {report}")
    if counts["fail"]:
        raise Exit(EXIT_FAILED)


def analyze(
    scenario: ScenarioName,
    topics: Annotated[
        list[str] | None,
        Argument(
            metavar="[TOPIC]...",
            help="loop, turn, cmg, rods or slosh; by default all that apply.",
        ),
    ] = None,
    assignments: Assignments = None,
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Answer design questions. They cover loop margins, turns, CMGs, rods and slosh."""
    from hil.cli import display
    from hil.formats.log.folder import output_folder
    from hil.jobs.analysis.topics import analyse
    from hil.views.report.wording import value_text

    loaded = load(scenario, assignments)
    folder = output_folder(out, f"analyze-{loaded.name}")
    with display.progress_bar() as progress:
        rows, page = analyse(loaded, topics or [], progress)
    report = _save(folder, rows, page)
    if as_json:
        say_json(rows)
    else:
        table = [(r["topic"], r["quantity"], value_text(r["value"], r["unit"])) for r in rows]
        display.print_table(("", "", ""), table)
        say("", f"Report {report}")


COMMANDS = (verify, analyze)
