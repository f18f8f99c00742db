"""What a benchmark reports."""

from typing import NamedTuple


class Result(NamedTuple):
    name: str
    figures: str
    ratio: float
    limit: float
    at_least: bool = False

    @property
    def met(self) -> bool:
        return self.ratio >= self.limit if self.at_least else self.ratio <= self.limit

    def __str__(self) -> str:
        target = f"{'≥' if self.at_least else '≤'} {self.limit:g}"
        verdict = "met" if self.met else "MISSED"
        return f"{self.name:<46}{self.ratio:7.3g}  {target:<7}{verdict:<8}{self.figures}"
