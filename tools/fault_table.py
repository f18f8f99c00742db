"""Rewrites the table in docs/faults.md from fresh runs: `make docs`."""

import re
from pathlib import Path

from hil.base.progress import Progress
from hil.bench.fleet import open_fleet
from hil.jobs.verification.failures import case, cases, outcome

_HEAD = "| Fault | Found in (s) | Evidence | Worst error | Last error |\n|---|---|---|---|---|\n"


def _when(found_s: float | None) -> str:
    return "not isolated" if found_s is None else f"{found_s:.1f}"


def main() -> None:
    with open_fleet(Progress()) as fleet:
        outcomes = fleet.measure({key: case(*key) for key in cases()}, outcome, every=5)
    rows = "".join(
        f"| {' '.join(key).replace('_', ' ')} | {_when(found.found_s)} | "
        f"{found.evidence.partition(': ')[2] or found.evidence} | {found.worst_deg:.2f}° | "
        f"{found.final_deg:.3f}°{'' if found.mode == 'nadir' else f' in {found.mode}'} |\n"
        for key, found in zip(cases(), outcomes, strict=True)
    )
    page = Path("docs", "faults.md")
    text = re.sub(r"\| Fault \|.*\n(\|.*\n)*", lambda _: _HEAD + rows, page.read_text("utf-8"))
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
