"""Verdicts and numbers in words, for the terminal and the report."""

from typing import Any

from hil.bench.scoring.consistency import distrusted_sensors

LEFT_OUT_HEADS = ("Left out", "Because", "Count", "Rows")
PASS_RATE_HEADS = ("Requirement", "Passed", "95% interval", "Bound", "Worst")
WARNING_HEADS = ("Warning", "Runs", "For example")
CONSISTENCY_HEADS = ("Sensor", "Samples", "Rejected", "Inside the 95% bound", "Mean NIS, accepted")
_MOST_NAMED = 3


def measured_text(verdict: dict[str, Any]) -> str:
    """With as many digits as it takes to show on which side of its bounds it is."""
    if (measured := verdict["measured"]) is None:
        why = f": {reason}" if (reason := verdict.get("reason")) else ""
        return "never" if verdict["samples"] else f"no samples{why}"

    def sides(value: float) -> list[tuple[bool, bool]]:
        bounds = (verdict["above"], verdict["below"])
        return [(value < bound, value > bound) for bound in bounds if bound is not None]

    texts = (f"{measured:.{digits}g}" for digits in range(4, 18))
    return next(text for text in texts if sides(float(text)) == sides(measured))


def _exact_text(value: float) -> str:
    return repr(value).removesuffix(".0")


def bounds_text(verdict: dict[str, Any]) -> str:
    sides = ((">", verdict["above"]), ("<", verdict["below"]))
    bounds = " and ".join(f"{sign} {_exact_text(at)}" for sign, at in sides if at is not None)
    within = f" within {_exact_text(limit)}" if (limit := verdict.get("within")) else ""
    mode = f" in {verdict['mode']}" if verdict.get("mode") else ""
    return f"{verdict['statistic']}{within} {bounds}{mode}"


def share_text(share: float, decimals: int = 1) -> str:
    """Nearly all is not rounded to all, nor nearly none to none."""
    texts = (f"{share:.{more}%}" for more in range(decimals, 12))
    return next((t for t in texts if 0 < float(t[:-1]) < 100), f"{share:.{decimals}%}")


def status_word(outcome: dict[str, Any]) -> str:
    """A run in which nothing was judged has passed nothing."""
    judged = any(verdict["status"] == "pass" for verdict in outcome.get("requirements", ()))
    return "completed" if outcome["status"] == "passed" and not judged else str(outcome["status"])


def caveats_text(outcome: dict[str, Any]) -> str:
    """To follow the status."""
    caveats = ["no requirement judged"] if status_word(outcome) == "completed" else []
    if count := len(outcome.get("warnings", ())):
        caveats.append(f"{count} warning{'s' * (count > 1)}")
    return f"with {' and '.join(caveats)}" if caveats else ""


def value_text(value: float | str, unit: str = "") -> str:
    if not isinstance(value, str):
        value = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value} {unit}".strip()


def _is_one_sided(found: dict[str, Any]) -> bool:
    """It has no difference to show."""
    return bool(found["one_sided_ticks"] and not found["difference"])


def comparison_text(summary: dict[str, Any]) -> str:
    if not summary["ticks"]:
        return "Nothing was compared: no answered tick in that time can be replayed."
    text = "{ticks:,} ticks compared, {mismatches:,} mismatches.".format_map(summary)
    if first := summary["first_mismatch"]:
        text += " The first is at tick {tick} ({t_s:g} s), in {field}".format_map(first)
        both = ": the log has {recorded}, and the replay {replayed}" if "recorded" in first else ""
        text += f"{both.format_map(first)}."
    if names := [n for n, found in summary["largest_differences"].items() if _is_one_sided(found)]:
        more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
        text += f" Only one run has values for {', '.join(names[:_MOST_NAMED])}{more}"
        text += ", on some ticks or all."
    if summary.get("flown_commands"):
        text += (
            " The log's commands are those that really flew: this software's are set beside them,"
            " and are not expected to match."
        )
    if summary["software_changed"]:
        text += " The flight software has changed since this log was made."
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
        if not _is_one_sided(found)
    ]


def import_text(account: dict[str, Any]) -> str:
    text = "{used:,} of {rows:,} rows used".format_map(account)
    if account.get("ticks", account["used"]) != account["used"]:
        text += ", for {ticks:,} ticks".format_map(account)
    sentences = [f"{text}."]
    if dates := account.get("dates"):
        sentences.append("They run from {} to {} UTC.".format(*dates))
    elif "dates" in account:
        sentences.append("Their times have no date.")
    if orbit := account.get("orbit"):
        heights = " to ".join(dict.fromkeys(f"{km:,.0f}" for km in orbit["height_km"]))
        sentences.append(
            f"The orbit is from the map's {orbit['source']}: {heights} km high, and inclined "
            f"at {orbit['inclination_deg']:.1f}°."
        )
    return " ".join([*sentences, *account["notes"]])


def left_out_rows(account: dict[str, Any], most_runs: int) -> list[tuple[str, str, str, str]]:
    """One line for each reason, whichever files it arose in."""
    by_reason: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for entry in account["left_out"]:
        by_reason.setdefault((entry["what"], entry["reason"]), []).append(entry)
    return [
        (*key, f"{sum(entry['count'] for entry in entries):,}", _rows_text(entries, most_runs))
        for key, entries in by_reason.items()
    ]


def _rows_text(entries: list[dict[str, Any]], most_runs: int) -> str:
    shown: list[str] = []
    unshown = sum(entry["count"] for entry in entries)
    for entry in entries:
        source = f"{entry['source']}: " if "source" in entry else ""
        for first, last in entry["rows"][: most_runs - len(shown)]:
            shown.append(f"{source}{first}" + (f"–{last}" if last > first else ""))
            source, unshown = "", unshown - (last - first + 1)
    return ", ".join(shown) + (f" and {unshown:,} more" if unshown else "")


def nadir_text(nadir: dict[str, Any]) -> str:
    sentences = [
        f"The {whose} {found['axis']} axis is "
        + " and ".join(
            f"{found[kind]['median_deg']:.2g}° from the {kind} nadir at the median "
            f"({found[kind]['worst_deg']:.2g}° at worst)"
            for kind in ("geodetic", "geocentric")
        )
        + "."
        for whose, found in nadir.items()
    ]
    return " ".join(sentences)


def known_text(consistency: dict[str, Any]) -> str:
    share = share_text(consistency["attitude_known_share"], 0)
    text = f"The estimator claims an attitude on {share} of ticks."
    causes = [cause["text"] for cause in consistency["causes"]]
    for name in distrusted_sensors(consistency):
        text += f" Distrust it: the {name} disagrees."
        text += "" if causes else " Check its calibration, axes and noise."
    return " ".join([text, *causes])


def consistency_rows(consistency: dict[str, Any]) -> list[tuple[str, ...]]:
    return [
        (
            name,
            f"{found['samples']:,}",
            share_text(found["rejected_share"]),
            share_text(found["within_95_share"]),
            f"{found['mean_accepted_nis']:.2f} (ideally {found['expected_nis']})",
        )
        for name, found in consistency["sensors"].items()
    ]


def _interval_text(rate: dict[str, Any]) -> str:
    return " to ".join(map(share_text, rate["interval_95"]))


def campaign_text(summary: dict[str, Any]) -> str:
    counts = ", ".join(f"{count:,} {status}" for status, count in summary["statuses"].items())
    unreached = "".join(f" No run lasts long enough to judge {n}." for n in summary["not_reached"])
    unreached += f" Runs with warnings: {summary['warned']:,}." if summary["warned"] else ""
    earlier = summary["runs"] - summary["flown_now"]
    rate = f"The pass rate is {_interval_text(summary)}, with 95% confidence."
    if not summary["requirements"]:
        counts, rate = counts.replace("passed", "completed"), "No requirement was judged."
    flown = f" {earlier:,} were flown earlier." if earlier else ""
    return f"{summary['runs']:,} runs: {counts}. {rate}{flown}{unreached}"


def worst_text(worst: dict[str, Any]) -> str:
    """What puts a run among a campaign's worst."""
    finished = worst["status"] in ("passed", "failed")
    return f"{'worst in' if finished else 'because'} {worst['cause']}"


def warning_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    return [
        (each["kind"], f"{each['runs']:,}", "Run {run}: {text}".format_map(each))
        for each in summary["warnings"]
    ]


def pass_rate_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    return [
        (
            each["name"],
            "{passed:,} of {runs:,}".format_map(each),
            _interval_text(each),
            bounds_text(each["worst"]),
            measured_text(each["worst"]),
        )
        for each in summary["requirements"]
    ]
