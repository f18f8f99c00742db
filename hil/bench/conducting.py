"""Sets a scenario up, flies it through the loop, and gives its verdict."""

import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from typing import Any, Protocol

from hil.base.errors import Aborted, BadInput
from hil.base.interrupts import tidied_before_death
from hil.base.progress import Progress
from hil.bench.express import Express
from hil.bench.loop import RunSink, Sink, World, fly
from hil.bench.scoring.troubles import trouble, troubles_in
from hil.bench.simulation import Simulation
from hil.bench.wiring import Rig, Wiring
from hil.formats.log.format import describe_run
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.schema import Scenario
from hil.links.clocks import WallClock, undisturbed


class Outlet(Protocol):
    """Opens a run to the outside, by wrapping its world and its sink."""

    notice: str

    def attach(self, world: Simulation, rig: Rig, sink: Sink) -> tuple[World, Sink]: ...


def aborted(*reasons: str) -> dict[str, str]:
    return {"status": "aborted", "reason": "; ".join(dict.fromkeys(filter(None, reasons)))}


def conduct(
    scenario: Scenario,
    wiring: Wiring,
    open_sink: Callable[[dict[str, Any]], RunSink] | None,
    progress: Progress,
    live: Callable[[dict[str, Any], ExitStack], Outlet] | None = None,
) -> dict[str, Any]:
    """Fly the scenario and return its summary. `open_sink` is given the run's description."""
    progress.stage, progress.done, progress.total = "compiling", 0, scenario.ticks
    with tidied_before_death(), ExitStack() as cleanup:
        rig = Rig(scenario, wiring._replace(monitored=bool(live)), cleanup)
        world = Simulation(scenario, rig, cleanup)
        description = describe_run(scenario, columns_for(scenario, bool(rig.monitor)), rig.link)
        description["realtime"] = bool(wiring.speed)
        station = live(description, cleanup) if live else None
        kept = open_sink(description) if open_sink else None
        if rig.computer and _is_plain(scenario, rig, world):
            world.express = Express(
                world.plant,
                rig.computer,
                world.scorer,
                kept.record_stretch if kept else None,
                progress,
            )
        flown: World = world
        sink: Sink | None = kept
        if station and sink:
            flown, sink = station.attach(world, rig, sink)
            wiring.announce(station.notice)
        reason, started = fly_rig(flown, rig, sink, progress, scenario.name, world.stop)
        outcome = _outcome(scenario, world, rig, progress.done, reason)
        outcome |= rig.monitor.summary() if rig.monitor else {}
        try:
            if sink:
                sink.close(outcome)
        except Aborted as error:
            outcome |= aborted(reason, str(error))
        wall_s = time.perf_counter() - started
        outcome |= {"printed": printed} if (printed := rig.output()) else {}
    return outcome | {"link": rig.link, "loop_wall_s": wall_s, "events": rig.journal.history}


def _is_plain(scenario: Scenario, rig: Rig, world: Simulation) -> bool:
    """Whether a tick can be all compiled code: no clock, board, viewer or Python of the user's."""
    return bool(world.plant.advance.address) and not (
        rig.monitor or scenario.computer or scenario.devices
    )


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
    scenario: Scenario, world: Simulation, rig: Rig, ticks: int, reason: str
) -> dict[str, Any]:
    verdicts, journal = world.scorer.verdicts(), rig.journal
    failed = any(verdict["status"] == "fail" for verdict in verdicts)
    doubts = [trouble("doubtful input", text) for text in scenario.warnings()]
    for board in rig.boards:
        doubts += [trouble("counts saturated", text) for text in board.plan.saturations()]
    unjudged = [
        trouble("requirement not judged", f"{verdict['name']} is not judged: {verdict['reason']}.")
        for verdict in verdicts
        if verdict["status"] == "not reached"
    ]
    if isinstance(clock := rig.clock, WallClock) and not clock.kept_rate():
        late = f"{clock.overruns:,} ticks started over a period late"
        doubts.append(trouble("rate not kept", f"This was not real time: {late}."))
    if journal.malformed > 1:
        unjudged.append(
            trouble("malformed reply", f"Malformed items in all: {journal.malformed:,}.")
        )
    return {
        "scenario": scenario.name,
        "status": "aborted" if reason else "failed" if failed else "passed",
        "reason": reason,
        "ticks": ticks,
        "simulated_s": ticks / scenario.rate_hz,
        "requirements": verdicts,
        "warnings": [*doubts, *troubles_in(journal.history), *world.scorer.troubles(), *unjudged],
    }
