"""One run from start to finish: set up, fly, and leave a log, a summary and a report."""

import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from hil.base.errors import Aborted, BadInput
from hil.base.progress import Progress
from hil.bench.conducting import aborted, conduct
from hil.bench.wiring import Wiring
from hil.formats.log.folder import (
    LOG_NAME,
    REPORT_NAME,
    output_folder,
    write_printed,
    write_summary,
)
from hil.formats.log.reader import Log
from hil.formats.log.recorder import Recorder
from hil.formats.scenario.loading import Overrides, load_scenario
from hil.formats.scenario.schema import Scenario
from hil.views.live.station import Live, Station

_THINNEST = 10**6


@dataclass
class Run:
    """A finished run. Index it like its log: `run["true.pointing_error_deg"]`."""

    folder: Path
    summary: dict[str, Any]

    @property
    def passed(self) -> bool:
        return bool(self.summary["status"] == "passed")

    @cached_property
    def log(self) -> Log:
        return Log(self.folder / LOG_NAME)

    def __getitem__(self, signal: str) -> NDArray[Any]:
        return self.log[signal]


def run(
    scenario: str | os.PathLike[str],
    overrides: Overrides | None = None,
    *,
    link: str = "zmq",
    endpoint: str | None = None,
    realtime: bool = False,
    speed: float | None = None,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    thin: int = 1,
) -> Run:
    """Fly a bundled scenario or a TOML file. `overrides` maps dotted keys to values.
    A `speed` implies `realtime`. The log has truth and telemetry on one tick in `thin`.

    Raises `BadInput` before anything is written, or `Aborted` after the log has been closed.
    """
    loaded = load_scenario(os.fspath(scenario), overrides)
    folder = None if out is None else Path(out)
    wiring = Wiring(link, endpoint, 1.0 if realtime and speed is None else speed)
    result = record_run(loaded, wiring, folder, Progress(), report, thin=thin)
    if result.summary["status"] == "aborted":
        raise Aborted(f"{result.summary['reason']} (the log is {result.folder / LOG_NAME})")
    return result


def record_run(
    scenario: Scenario,
    wiring: Wiring,
    out: Path | None,
    progress: Progress,
    report: bool = True,
    live: Live | None = None,
    thin: int = 1,
) -> Run:
    if not isinstance(thin, int) or not 1 <= thin <= _THINNEST:
        raise BadInput(f"thin: must be a whole number from 1 to {_THINNEST:,}, not {thin!r:.40}")
    folder = output_folder(out, scenario.name)

    def open_log(description: dict[str, Any]) -> Recorder:
        return Recorder(folder / LOG_NAME, description | ({"thin": thin} if thin > 1 else {}))

    summary = conduct(
        scenario,
        wiring._replace(admits_class=True),
        open_log,
        progress,
        partial(Station, live, folder, scenario) if live else None,
    )
    summary |= {"thin": thin} if thin > 1 else {}
    printed = summary.pop("printed", "")
    try:
        write_summary(folder, summary)
        if printed:
            write_printed(folder, printed)
        if report:
            from hil.formats.log.stream import LogStream
            from hil.views.report.run import write_report

            progress.stage = "writing the report"
            write_report(LogStream(folder / LOG_NAME), folder / REPORT_NAME)
    except BadInput as error:
        summary |= aborted(summary["reason"], str(error))
        with suppress(BadInput):
            write_summary(folder, summary, replace=True)
    return Run(folder, summary)
