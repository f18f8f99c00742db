"""What a campaign's runs add up to."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from hil.jobs.campaigns.cases import Cases
from hil.jobs.campaigns.workers import Result

_Z_95 = 1.959964


class Run(NamedTuple):
    number: int
    status: str
    reason: str
    inputs: dict[str, Any]  # A number or a text for each column.
    verdicts: dict[str, dict[str, Any]]
    warnings: list[dict[str, str]]


def _columns(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and not isinstance(value[0], dict | str):
        symmetric = "inertia" in key and isinstance(value[0], list)
        for index, item in enumerate(value):
            yield from list(_columns(f"{key}[{index}]", item))[index if symmetric else 0 :]
    elif isinstance(value, datetime):
        yield key, value.isoformat()
    else:
        yield key, value if type(value) in (int, float, str) else json.dumps(value, default=str)


def gather(cases: Cases, results: dict[int, Result]) -> list[Run]:
    runs = []
    for number in range(len(cases)):
        case, result, verdicts = cases[number], results[number], {}
        inputs = {"seed": case.table.get("seed", "")}
        inputs |= dict(pair for item in case.values.items() for pair in _columns(*item))
        for place, verdict in enumerate(result["requirements"], start=1):
            verdicts[verdict["name"] + (f" ({place})" if verdict["name"] in verdicts else "")] = (
                verdict
            )
        status, reason, warnings = result["status"], result["reason"], result["warnings"]
        runs.append(Run(number, status, reason, inputs, verdicts, warnings))
    return runs


def pass_rate(passed: int, runs: int) -> dict[str, Any]:
    """With Wilson's 95% interval, which stays honest at 0 and at 100%."""
    spread = _Z_95 * math.sqrt(passed * (runs - passed) / runs + _Z_95**2 / 4)
    low, high = ((passed + _Z_95**2 / 2 + side) / (runs + _Z_95**2) for side in (-spread, spread))
    return {
        "passed": passed,
        "runs": runs,
        "rate": passed / runs,
        "interval_95": [low if passed else 0, high if passed < runs else 1],
    }


def requirement_names(runs: list[Run]) -> list[str]:
    return list(dict.fromkeys(name for run in runs for name in run.verdicts))


def excess(verdict: dict[str, Any]) -> float:
    """How far past its bound, as a share of it; negative within."""
    if (measured := verdict["measured"]) is None:
        return math.inf if verdict["status"] == "fail" else -math.inf
    sides = ((verdict["below"], 1), (verdict["above"], -1))
    return float(
        max(side * (measured - at) / (abs(at) or 1) for at, side in sides if at is not None)
    )


def _met_alike(name: str, runs: list[Run]) -> bool:
    excesses = {excess(run.verdicts[name]) for run in runs if name in run.verdicts}
    return len(excesses) == 1 and excesses.pop() < 0


def worst_runs(runs: list[Run], count: int) -> list[tuple[Run, str]]:
    """Each with what makes it bad. A margin that all runs share cannot tell them apart."""
    shared = {name for name in requirement_names(runs) if _met_alike(name, runs)}

    def badness(run: Run) -> tuple[float, str]:
        if run.status not in ("passed", "failed"):
            return math.inf, run.reason
        judged = {name for name, each in run.verdicts.items() if each["status"] != "not reached"}
        names = judged - shared or judged
        kinds = dict.fromkeys(warning["kind"] for warning in run.warnings)
        unjudged = (float(len(kinds)), ", ".join(kinds) or "no respect")
        return max(((excess(run.verdicts[name]), name) for name in names), default=unjudged)

    flown = (run for run in runs if run.status != "invalid")
    return [(run, badness(run)[1]) for run in sorted(flown, key=lambda r: -badness(r)[0])[:count]]


def _tally_warnings(runs: list[Run]) -> list[dict[str, Any]]:
    """For each kind, how many runs have it, and its first example."""
    kinds: dict[str, dict[str, Any]] = {}
    for run in runs:
        for kind, text in {each["kind"]: each["text"] for each in reversed(run.warnings)}.items():
            first = {"kind": kind, "runs": 0, "run": run.number, "text": text}
            kinds.setdefault(kind, first)["runs"] += 1
    return sorted(kinds.values(), key=lambda each: -each["runs"])


def summarise(runs: list[Run]) -> dict[str, Any]:
    """A run that did not finish counts against every requirement."""
    statuses, requirements, unreached = Counter(run.status for run in runs), [], []
    for name in requirement_names(runs):
        finished = [r.verdicts[name] for r in runs if name in r.verdicts and r.status != "aborted"]
        passed = sum(verdict["status"] == "pass" for verdict in finished)
        judged = len(runs) - sum(verdict["status"] == "not reached" for verdict in finished)
        if judged:
            bounds = next(run.verdicts[name] for run in runs if name in run.verdicts)
            nothing = {"measured": None, "samples": 0, "reason": "no run finished"}
            worst = max(finished, key=excess, default=bounds | nothing)
            requirements.append({"name": name, **pass_rate(passed, judged), "worst": worst})
        else:
            unreached.append(name)
    overall = pass_rate(statuses["passed"], len(runs))
    status = "passed" if statuses["passed"] == len(runs) else "failed"
    details = {"statuses": dict(statuses), "requirements": requirements, "not_reached": unreached}
    warned = {"warned": sum(bool(run.warnings) for run in runs), "warnings": _tally_warnings(runs)}
    return {"status": status, **overall, **details, **warned}
