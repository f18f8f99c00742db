"""Feeds a log's inputs to new flight software, and compares what it says with what was said."""

import math
import os
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fsw.software import FlightSoftware
from hil.base.errors import Aborted, BadInput
from hil.base.progress import Progress
from hil.bench.conducting import fly_rig
from hil.bench.wiring import Rig, Wiring
from hil.formats.log.folder import (
    LOG_NAME,
    REPORT_NAME,
    output_folder,
    write_printed,
    write_summary,
)
from hil.formats.log.format import describe_run, software_digest
from hil.formats.log.recorder import Recorder
from hil.formats.log.stream import LogStream
from hil.formats.scenario.columns import Columns, columns_for
from hil.formats.scenario.loading import Layer, Overrides, resolve
from hil.formats.scenario.schema import Scenario
from hil.formats.scenario.tables import lookup
from hil.jobs.replaying.comparison import Comparison
from hil.jobs.replaying.express import ReplayExpress
from hil.jobs.replaying.named_code import check_present, refuse_untrusted
from hil.jobs.replaying.recording import Recording

OPEN_LOOP = (
    "A replay is open loop: the sensors read what they read in the recording, whatever the new "
    "commands would have done."
)


@dataclass
class Replay:
    summary: dict[str, Any]
    folder: Path | None = None  # Of the new log and its report, if they were written.

    @property
    def passed(self) -> bool:
        """True if something was compared and nothing differed."""
        return bool(self.summary["ticks"] and not self.summary["mismatches"])


class Plan(NamedTuple):
    overrides: Overrides
    tolerance: float = 0.0
    from_s: float = -math.inf
    until_s: float = math.inf
    out: Path | None = None
    trust_code: bool = False
    wiring: Wiring = Wiring("inproc")


def replay(
    log: str | os.PathLike[str],
    overrides: Overrides | None = None,
    *,
    tolerance: float = 0.0,
    from_s: float = -math.inf,
    until_s: float = math.inf,
    out: str | os.PathLike[str] | None = None,
    trust_code: bool = False,
) -> Replay:
    """Fly a log's inputs, open loop, through the flight software as it is now.

    `overrides` changes `fsw.` and `computer.` keys. With those or `out`, a new log and a report
    are written. A log that names code of its own is refused without `trust_code`.
    """
    folder = None if out is None else Path(out)
    plan = Plan(overrides or {}, tolerance, from_s, until_s, folder, trust_code)
    return replay_log(LogStream(Path(log)), plan, Progress())


def replay_log(log: LogStream, plan: Plan, progress: Progress) -> Replay:
    scenario = _scenario(log, plan)
    columns = columns_for(scenario)
    folder = (
        output_folder(plan.out, f"{scenario.name}-replay") if plan.out or plan.overrides else None
    )
    flown = bool(lookup(log.description, ["import", "flown_commands"]))
    comparison = Comparison(log.columns, columns, plan.tolerance, flown, log.thin > 1)
    progress.stage, progress.total = "compiling", log.description.get("ticks", scenario.ticks)
    with ExitStack() as cleanup:
        rig = Rig(scenario, plan.wiring, cleanup)
        window_s, sink = (plan.from_s, plan.until_s), None
        world = Recording(log, scenario, rig, comparison, window_s, progress)
        if folder:
            description = describe_run(scenario, columns, f"open-loop replay of {log.path.name}")
            description |= {"ticks": progress.total, "realtime": bool(plan.wiring.speed)}
            description |= {"thin": log.thin} if log.thin > 1 else {}
            world.record_into(sink := Recorder(folder / LOG_NAME, description))
        elif rig.computer and _is_plain(rig, log.columns, columns):
            world.express = ReplayExpress(rig.computer, scenario.rate_hz)
        reason, started = fly_rig(world, rig, sink, progress, "replaying")
        wall_s = time.perf_counter() - started
        if sink:
            status = "aborted" if reason else "replayed"
            sink.close({"status": status, "reason": reason, "ticks": world.rows})
        if folder and (printed := rig.output()):
            write_printed(folder, printed)
    if reason:
        raise Aborted(reason)

    damage = log.damage
    summary = comparison.summary() | {
        "open_loop": True,
        "software_changed": log.description.get("software") != software_digest(scenario),
        "loop_wall_s": wall_s,
        "damage": damage,
    }
    if world.hole_at is not None:
        damage.append(f"nothing is compared from the hole at tick {world.hole_at} on")
    if folder:
        from hil.views.report.overlay import write_overlay

        progress.stage = "writing the report"
        write_summary(folder, summary)
        notes = [OPEN_LOOP, *(f"Changed: {key} = {value}" for key, value in plan.overrides.items())]
        write_overlay(log, LogStream(folder), summary, notes, folder / REPORT_NAME)
    return Replay(summary, folder)


def _is_plain(rig: Rig, recorded: Columns, replayed: Columns) -> bool:
    """Whether a tick can be all compiled code, and its frames compared as they stand."""
    software = rig.computer and rig.computer.software
    is_compiled = isinstance(software, FlightSoftware) and software.kernel.address
    return bool(is_compiled) and not rig.monitor and recorded[:3] == replayed[:3]


def _scenario(log: LogStream, plan: Plan) -> Scenario:
    if not 0 <= plan.tolerance < math.inf:
        raise BadInput(f"tolerance: must be 0 or more, not {plan.tolerance:g}")
    if not plan.from_s <= plan.until_s:
        raise BadInput(
            f"the window ends at {plan.until_s:g} s, before it starts at {plan.from_s:g}"
        )
    for key in plan.overrides:
        if key.partition(".")[0] not in ("fsw", "link", "computer"):
            raise BadInput(
                f"--set {key}: the plant is recorded, so a replay changes only fsw keys and the "
                "computer; what the software believes of the spacecraft is under fsw.model"
            )
    # The recorded run's boards and link faults have already had their effect.
    table = log.description["scenario"]
    patience = {key: lookup(table, ["link", key]) for key in ("timeout_s", "connect_timeout_s")}
    link = {key: s for key, s in patience.items() if s and "computer" in table}  # It may be slow.
    table = table | {"boards": [], "link": link, "requirements": []}
    table |= {"telecommands": []} if "computer" in table else {}  # Other software may lack them.
    scenario = resolve([Layer(str(log.path), table, logged=True)], plan.overrides)
    if plan.wiring.link == "inproc":
        if not plan.trust_code:
            refuse_untrusted(log.path, scenario, plan.overrides)
        check_present(log.path, scenario, plan.overrides)
    return scenario
