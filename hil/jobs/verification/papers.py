"""Runs the papers' studies and gathers their report."""

from collections.abc import Sequence
from typing import Any

from hil.base.progress import Progress
from hil.bench.fleet import open_fleet
from hil.formats.scenario.diagnosis import check_choices
from hil.jobs.verification import (
    agile_slews,
    cmg_failure,
    dual_spin,
    dumping,
    failures,
    lqg,
    magnetic_pointing,
    planned_recovery,
    predictive_dumping,
    shaped_slews,
    slosh,
    thrusters,
    tracking,
)
from hil.jobs.verification.claims import Dossier
from hil.views.report.page import Page, Status
from hil.views.report.wording import value_text

PAPERS = {"dst": dual_spin, "cmg-failure": cmg_failure, "dump": dumping, "slosh": slosh, "lqg": lqg}
OUR_OWN = {
    "gyrostat-agile": agile_slews,
    "gyrostat-cmg": planned_recovery,
    "gyrostat-dump": predictive_dumping,
    "gyrostat-track": tracking,
    "gyrostat-faults": failures,
    "gyrostat-magnetic": magnetic_pointing,
    "gyrostat-panels": shaped_slews,
    "gyrostat-thrusters": thrusters,
}
STUDIES = PAPERS | OUR_OWN
_NO_PAPER = "This project's own results, not a paper's."
HEADS = ("Claim", "Expected", "Measured", "Tolerance", "Status")


def cells(row: dict[str, Any]) -> list[str]:
    return [
        row["claim"],
        value_text(row["expected"]),
        value_text(row["measured"]),
        row["tolerance"],
    ]


def verify(
    asked: Sequence[str], grid_deg: float, progress: Progress
) -> tuple[list[dict[str, Any]], Page]:
    """A row for each claim, and the report."""
    check_choices(asked, STUDIES, "paper")
    dossiers = [Dossier(paper, grid_deg) for paper in dict.fromkeys(asked or STUDIES)]
    with open_fleet(progress) as fleet:
        for dossier in dossiers:
            progress.stage = dossier.paper
            STUDIES[dossier.paper].study(dossier, fleet)

    rows = [claim._asdict() for dossier in dossiers for claim in dossier.claims]
    failed = any(row["status"] == "fail" for row in rows)
    page = Page("Verification", Status("failed" if failed else "passed"))
    page.paragraph("“Differs” marks a disagreement with a paper whose reason is given beside it.")
    for dossier in dossiers:
        page.heading(dossier.paper)
        source = PAPERS[dossier.paper].CITATION if dossier.paper in PAPERS else _NO_PAPER
        for text in (source, *dossier.notes):
            page.paragraph(text)
        page.table(
            (*HEADS, "Reason"),
            [(*cells(c._asdict()), Status(c.status), c.note) for c in dossier.claims],
        )
        dossier.draw(page)
    return rows, page
