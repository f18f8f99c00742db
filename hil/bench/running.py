"""One run from start to finish: set up, fly, and leave a log, a summary and a report."""

import json
import os
import re
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from hil.bench.loop import Sink, World, fly
from hil.bench.progress import Progress
from hil.bench.simulation import Simulation
from hil.bench.wiring import Rig, Wiring
from hil.errors import Aborted, BadInput
from hil.files import writing
from hil.interrupts import tidied_before_death
from hil.links.clocks import WallClock, undisturbed
from hil.live.station import Live, Station
from hil.log.columns import columns_for
from hil.log.format import describe_run
from hil.log.reader import Log
from hil.log.recorder import Recorder
from hil.scenario.loading import Overrides, load_scenario
from hil.scenario.schema import Scenario
from hil.scoring.troubles import trouble, troubles_in

LOG_NAME, SUMMARY_NAME, REPORT_NAME = "run.mcap", "summary.json", "report.html"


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
) -> Run:
    """Fly a bundled scenario or a TOML file. `overrides` maps dotted keys to values.
    A `speed` implies `realtime`.

    Raises `BadInput` before anything is written, or `Aborted` after the log has been closed.
    """
    loaded = load_scenario(os.fspath(scenario), overrides)
    folder = None if out is None else Path(out)
    wiring = Wiring(link, endpoint, 1.0 if realtime and speed is None else speed)
    result = record_run(loaded, wiring, folder, Progress(), report)
    if result.summary["status"] == "aborted":
        raise Aborted(f"{result.summary['reason']} (the log is {result.folder / LOG_NAME})")
    return result


def output_folder(out: Path | None, name: str) -> Path:
    """The folder given, if it holds no run; or else a new one under `runs`."""
    if out is None:
        stem = re.sub(r"[^\w-]+", "-", name)[:60] + f"-{datetime.now():%Y%m%d-%H%M%S}"
        candidates = (Path("runs", f"{stem}-{n}" if n > 1 else stem) for n in count(1))
        return next(folder for folder in candidates if not folder.exists())
    for file_name in (LOG_NAME, SUMMARY_NAME, REPORT_NAME):
        if os.path.lexists(out / file_name):
            raise BadInput(f"{out}: already holds a run ({file_name}); choose another folder")
    if out.exists() and not out.is_dir():
        raise BadInput(f"{out}: not a folder")
    return out


def write_summary(folder: Path, summary: Any, replace: bool = False) -> None:
    with writing(folder / SUMMARY_NAME, replace) as file:
        file.write(json.dumps(summary, indent=2).encode() + b"\n")


def record_run(
    scenario: Scenario,
    wiring: Wiring,
    out: Path | None,
    progress: Progress,
    report: bool = True,
    live: Live | None = None,
) -> Run:
    folder = output_folder(out, scenario.name)
    open_log = partial(Recorder, folder / LOG_NAME)
    summary = conduct(scenario, wiring, open_log, progress, (live, folder) if live else None)
    try:
        write_summary(folder, summary)
        if report:
            from hil.log.stream import LogStream
            from hil.report.run import write_report

            progress.stage = "writing the report"
            write_report(LogStream(folder / LOG_NAME), folder / REPORT_NAME)
    except BadInput as error:
        summary |= _aborted(summary["reason"], str(error))
        with suppress(BadInput):
            write_summary(folder, summary, replace=True)
    return Run(folder, summary)


def _aborted(*reasons: str) -> dict[str, str]:
    return {"status": "aborted", "reason": "; ".join(dict.fromkeys(filter(None, reasons)))}


def conduct(
    scenario: Scenario,
    wiring: Wiring,
    open_sink: Callable[[dict[str, Any]], Sink] | None,
    progress: Progress,
    live: tuple[Live, Path] | None = None,
) -> dict[str, Any]:
    """Fly the scenario and return its summary. `open_sink` is given the run's description."""
    progress.stage, progress.done, progress.total = "compiling", 0, scenario.ticks
    with tidied_before_death(), ExitStack() as cleanup:
        rig = Rig(scenario, wiring._replace(monitored=bool(live)), cleanup)
        world = Simulation(scenario, rig, cleanup)
        description = describe_run(scenario, columns_for(scenario, bool(rig.monitor)), wiring.link)
        description["realtime"] = bool(wiring.speed)
        station = Station(*live, scenario, description, cleanup) if live else None
        sink = open_sink(description) if open_sink else None
        flown: World = world
        if station and sink:
            flown, sink = station.attach(world, rig, sink)
            wiring.announce(station.notice)
        reason, started = fly_rig(flown, rig, sink, progress, scenario.name, world.stop)
        outcome = _outcome(scenario, world, rig.journal.history, progress.done, reason)
        outcome |= rig.monitor.summary() if rig.monitor else {}
        try:
            if sink:
                sink.close(outcome)
        except Aborted as error:
            outcome |= _aborted(reason, str(error))
        wall_s = time.perf_counter() - started
    return outcome | {"link": wiring.link, "loop_wall_s": wall_s, "events": rig.journal.history}


def fly_rig(
    world: World,
    rig: Rig,
    sink: Sink | None,
    progress: Progress,
    stage: str,
    make_safe: Callable[[], str] = str,
) -> tuple[str, float]:
    """Greet, fly and part. Returns why it stopped early, if it did, and when the loop began."""
    reason, started = "the bench failed", None
    try:
        rig.greet(progress)
        progress.stage, started = stage, time.perf_counter()
        with undisturbed() if isinstance(rig.clock, WallClock) else nullcontext():
            fly(world, rig.clock, rig.session, sink, progress)
        reason = ""
    except BadInput as error:
        reason = str(error)
        if sink:
            sink.discard()
        raise
    except Aborted as error:
        reason = str(error)
    except KeyboardInterrupt:
        reason = "interrupted"
    finally:
        reason = "; ".join(filter(None, (reason, make_safe())))
        rig.part(reason)
    return reason, started or time.perf_counter()


def _outcome(
    scenario: Scenario, world: Simulation, events: list[dict[str, Any]], ticks: int, reason: str
) -> dict[str, Any]:
    verdicts = world.scorer.verdicts()
    failed = any(verdict["status"] == "fail" for verdict in verdicts)
    doubts = [trouble("doubtful input", text) for text in scenario.warnings()]
    unjudged = [
        trouble("requirement not judged", f"{verdict['name']} is not judged: {verdict['reason']}.")
        for verdict in verdicts
        if verdict["status"] == "not reached"
    ]
    return {
        "scenario": scenario.name,
        "status": "aborted" if reason else "failed" if failed else "passed",
        "reason": reason,
        "ticks": ticks,
        "simulated_s": ticks / scenario.rate_hz,
        "requirements": verdicts,
        "warnings": [*doubts, *troubles_in(events), *world.scorer.troubles(), *unjudged],
    }
