"""A campaign from start to finish."""

import json
from contextlib import closing
from pathlib import Path
from typing import Any

import tomli_w

from hil.base.errors import Aborted, BadInput
from hil.base.files import writing
from hil.base.progress import Progress
from hil.base.terminal import shell_word
from hil.formats.log.folder import REPORT_NAME, SUMMARY_NAME
from hil.jobs.campaigns import outputs
from hil.jobs.campaigns.cases import Cases
from hil.jobs.campaigns.statistics import gather, summarise, worst_runs
from hil.jobs.campaigns.store import Store
from hil.jobs.campaigns.workers import on_cluster, on_this_machine

_WORST = 10


def scenario_toml(cases: Cases, number: int) -> str:
    """One run as a scenario that needs no other file."""
    if not 0 <= number < len(cases):
        raise BadInput(f"{cases.name}: has runs 0 to {len(cases) - 1}, not {number}")
    if (case := cases[number]).problem:
        raise BadInput(case.problem)
    return tomli_w.dumps(case.table | {"name": f"{cases.name}-{number}"})


def conduct_campaign(
    cases: Cases, out: Path | None, workers: int | None, scheduler: str | None, progress: Progress
) -> dict[str, Any]:
    """The default folder is named after the settings, so the same command resumes."""
    fingerprint = cases.fingerprint()
    folder = out or Path("runs", f"campaign-{cases.name}-{fingerprint}")
    store = Store(folder, fingerprint)
    to_fly = [number for number in range(len(cases)) if number not in store.results]
    progress.stage, progress.total, progress.done = cases.name, len(cases), len(cases) - len(to_fly)
    if to_fly:
        waiting = (cases[number] for number in to_fly)
        results = on_cluster(waiting, scheduler) if scheduler else on_this_machine(waiting, workers)
        try:
            with closing(results):
                store.collect(results, progress)
        except KeyboardInterrupt:
            raise Aborted(
                f"interrupted after {progress.done} runs; the same command resumes"
            ) from None

    progress.stage = "writing the report"
    runs = gather(cases, store.results)
    summary = {"campaign": cases.name, "flown_now": len(to_fly)} | summarise(runs)
    files, worst = (
        {"runs.csv": outputs.table_csv(runs), "junit.xml": outputs.junit_xml(cases.name, runs)},
        [],
    )
    for run, cause in worst_runs(runs, _WORST):
        files[name := f"worst/{run.number}.toml"] = scenario_toml(cases, run.number).encode()
        link = "" if "computer" in cases[run.number].table else " --link inproc"  # It may hang.
        command = f"gyrostat run {shell_word(str(folder / name))}{link}"
        worst.append({"run": run.number, "status": run.status, "cause": cause, "command": command})
    summary |= {"worst": worst, "folder": str(folder)}
    files[SUMMARY_NAME] = json.dumps(summary, indent=2).encode()
    for name, content in files.items():
        with writing(folder / name, replace=True) as file:
            file.write(content)
    outputs.report_page(summary, cases.campaign.description, runs).write(folder / REPORT_NAME)
    return summary
