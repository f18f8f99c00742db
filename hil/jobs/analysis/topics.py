"""Runs the analyses that apply to a scenario."""

from collections.abc import Sequence
from typing import Any

from hil.base.errors import BadInput
from hil.base.progress import Progress
from hil.bench.fleet import open_fleet
from hil.formats.scenario.diagnosis import check_choices
from hil.formats.scenario.schema import Scenario
from hil.jobs.analysis import cluster, loop, rods, slosh, turn
from hil.jobs.analysis.findings import Answer
from hil.views.report.page import Page
from hil.views.report.wording import value_text

TOPICS = {
    "loop": ("Pointing loop", loop),
    "turn": ("Dual-spin turn", turn),
    "cmg": ("CMG singularities", cluster),
    "rods": ("Rod mounting", rods),
    "slosh": ("Slosh resonance", slosh),
}


def analyse(
    scenario: Scenario, asked: Sequence[str], progress: Progress
) -> tuple[list[dict[str, Any]], Page]:
    """A row for each finding, and the report. With no topic named, all that apply are run."""
    check_choices(asked, TOPICS, "topic")
    lacking = {topic: TOPICS[topic][1].lacks(scenario) for topic in asked or TOPICS}
    if (any if asked else all)(lacking.values()):
        needs = "; ".join(f"{topic} needs {what}" for topic, what in lacking.items() if what)
        raise BadInput(f"{scenario.name}: {needs}")

    rows: list[dict[str, Any]] = []
    page = Page(f"Analysis of {scenario.name}")
    with open_fleet(progress) as fleet:
        for topic in (topic for topic, what in lacking.items() if not what):
            progress.stage, module = TOPICS[topic]
            answer: Answer = module.analyse(scenario, fleet)
            rows += [{"topic": topic} | finding._asdict() for finding in answer.findings]
            page.heading(progress.stage)
            page.paragraph(answer.method)
            cells = [(name, value_text(value, unit)) for name, value, unit in answer.findings]
            page.table(("Quantity", "Value"), cells)
            for title, figure in answer.figures.items():
                page.figure(title, figure)
    return rows, page
