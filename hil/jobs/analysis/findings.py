"""What an analysis returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hil.views.report.style import Figure


class Finding(NamedTuple):
    quantity: str
    value: float | str
    unit: str = ""


@dataclass
class Answer:
    method: str
    findings: list[Finding] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)

    def add(self, quantity: str, value: float | str, unit: str = "") -> None:
        self.findings.append(Finding(quantity, value, unit))
