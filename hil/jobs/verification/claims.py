"""A paper's claims, each beside what was measured."""

import math
from typing import NamedTuple

from hil.views.report.page import Page
from hil.views.report.style import Figure


class Claim(NamedTuple):
    paper: str
    claim: str
    expected: float | str
    measured: float | str
    tolerance: str
    status: str
    note: str


class Dossier:
    """Collects one paper's claims and figures.

    A claim that does not hold fails, unless `known` gives the documented reason: then it `differs`.
    """

    def __init__(self, paper: str, grid_deg: float) -> None:
        self.paper, self.grid_deg = paper, grid_deg
        self.claims: list[Claim] = []
        self.notes: list[str] = []
        self._figures: list[tuple[str, Figure, str]] = []

    def judge(
        self,
        claim: str,
        expected: float | str,
        measured: float | str,
        holds: bool,
        tolerance: str = "",
        known: str = "",
    ) -> None:
        if not isinstance(measured, str):
            measured = float(measured) if math.isfinite(measured) else "never"
        status, note = ("pass", "") if holds else ("differs" if known else "fail", known)
        self.claims.append(Claim(self.paper, claim, expected, measured, tolerance, status, note))

    def near(
        self, claim: str, expected: float, measured: float, within: float, known: str = ""
    ) -> None:
        self.judge(
            claim, expected, measured, abs(measured - expected) <= within, f"±{within:g}", known
        )

    def close(
        self, claim: str, expected: float, measured: float, percent: float, known: str = ""
    ) -> None:
        holds = abs(measured - expected) <= abs(expected) * percent / 100
        self.judge(claim, expected, measured, holds, f"±{percent:g}%", known)

    def below(self, claim: str, limit: float, measured: float, known: str = "") -> None:
        self.judge(claim, limit, measured, measured < limit, "under", known)

    def above(self, claim: str, limit: float, measured: float) -> None:
        self.judge(claim, limit, measured, measured > limit, "over")

    def plot(self, title: str, figure: Figure, note: str = "") -> None:
        self._figures.append((title, figure, note))

    def draw(self, page: Page) -> None:
        for figure in self._figures:
            page.figure(*figure)
