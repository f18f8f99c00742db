"""A requirement's verdict in words, for the terminal and the report."""

from typing import Any


def number_text(value: float | None) -> str:
    return "no samples" if value is None else f"{value:.4g}"


def bounds_text(verdict: dict[str, Any]) -> str:
    sides = ((">", verdict["above"]), ("<", verdict["below"]))
    bounds = " and ".join(f"{sign} {bound:g}" for sign, bound in sides if bound is not None)
    return f"{verdict['statistic']} {bounds}"


def value_text(value: float | str, unit: str = "") -> str:
    if not isinstance(value, str):
        value = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value} {unit}".strip()
