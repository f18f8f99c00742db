"""Verdicts and numbers in words, for the terminal and the report."""

from typing import Any

LEFT_OUT_HEADS = ("Left out", "Because", "Count", "Rows")
PASS_RATE_HEADS = ("Requirement", "Passed", "95% interval", "Bound", "Worst")
CONSISTENCY_HEADS = ("Sensor", "Samples", "Rejected", "Inside the 95% bound", "Mean NIS, accepted")


def measured_text(verdict: dict[str, Any]) -> str:
    if verdict["measured"] is None:
        return "never" if verdict["samples"] else "no samples"
    return f"{verdict['measured']:.4g}"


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


def import_text(account: dict[str, Any]) -> str:
    return " ".join(["{used:,} of {rows:,} rows used.".format_map(account), *account["notes"]])


def left_out_rows(account: dict[str, Any], most_runs: int) -> list[tuple[str, str, str, str]]:
    def where(runs: list[list[int]]) -> str:
        shown = ", ".join(f"{a}" if a == b else f"{a}–{b}" for a, b in runs[:most_runs])
        return shown + (f" and {len(runs) - most_runs:,} more" if len(runs) > most_runs else "")

    return [
        (e["what"], e["reason"], f"{e['count']:,}", where(e["rows"])) for e in account["left_out"]
    ]


def known_text(consistency: dict[str, Any]) -> str:
    text = (
        f"The estimator claims an attitude on {consistency['attitude_known_share']:.0%} of ticks."
    )
    for name, found in consistency["sensors"].items():
        if found["within_95_share"] < 0.8:
            text += f" Distrust it: the {name} disagrees. Check its calibration, axes and noise."
    return text


def consistency_rows(consistency: dict[str, Any]) -> list[tuple[str, ...]]:
    return [
        (
            name,
            f"{found['samples']:,}",
            f"{found['rejected_share']:.1%}",
            f"{found['within_95_share']:.1%}",
            f"{found['mean_accepted_nis']:.2f} (ideally {found['expected_nis']})",
        )
        for name, found in consistency["sensors"].items()
    ]


def _interval_text(rate: dict[str, Any]) -> str:
    return "{:.1%} to {:.1%}".format(*rate["interval_95"])


def campaign_text(summary: dict[str, Any]) -> str:
    counts = ", ".join(f"{count:,} {status}" for status, count in summary["statuses"].items())
    unreached = "".join(f" No run lasts long enough to judge {n}." for n in summary["not_reached"])
    earlier = summary["runs"] - summary["flown_now"]
    return (
        f"{summary['runs']:,} runs: {counts}. The pass rate is {_interval_text(summary)}, with 95% "
        "confidence." + (f" {earlier:,} were flown earlier." if earlier else "") + unreached
    )


def pass_rate_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    return [
        (
            each["name"],
            "{passed:,} of {runs:,}".format_map(each),
            _interval_text(each),
            *(
                text(each["worst"]) if each["worst"] else ""
                for text in (bounds_text, measured_text)
            ),
        )
        for each in summary["requirements"]
    ]
