"""Verdicts and numbers in words, for the terminal and the report."""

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


def comparison_text(summary: dict[str, Any]) -> str:
    if not summary["ticks"]:
        return "Nothing was compared: the log has no answered tick in that time."
    text = "{ticks:,} ticks compared, {mismatches:,} mismatches.".format_map(summary)
    if first := summary["first_mismatch"]:
        text += " The first is at tick {tick} ({t_s:g} s), in {field}.".format_map(first)
    return text


def difference_rows(summary: dict[str, Any]) -> list[tuple[str, str, str, str]]:
    return [
        (
            name,
            f"{found['difference']:.3g}",
            f"{found['t_s']:g} s",
            f"in one run only on {n:,} ticks" if (n := found["one_sided_ticks"]) else "",
        )
        for name, found in summary["largest_differences"].items()
    ]
