"""Commands that work on a log."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from hil.base.errors import EXIT_FAILED, BadInput
from hil.cli.options import (
    AsJson,
    Assignments,
    LogPath,
    Params,
    RealTime,
    Speed,
    overrides_of,
    speed_of,
)
from hil.cli.output import say, say_json

if TYPE_CHECKING:
    from fsw.models.inertial import Inertial
    from hil.formats.log.stream import LogStream


def warn_of_damage(log: "LogStream", notes: list[str] | None = None) -> None:
    for note in notes or log.damage:
        say(f"gyrostat: {log.path}: {note}", error=True)


def replay(
    log: LogPath,
    assignments: Assignments = None,
    params: Params = None,
    tolerance: Annotated[
        float, Option(help="Allow differences up to this × (1 + the value), such as 1e-9.")
    ] = 0.0,
    from_s: Annotated[
        float, Option(help="Compare from this time.", show_default=False)
    ] = -math.inf,
    until_s: Annotated[float, Option(help="Stop at this time.", show_default=False)] = math.inf,
    listen: Annotated[
        str | None, Option(metavar="ENDPOINT", help="Play to a flight computer on this link.")
    ] = None,
    realtime: RealTime = False,
    speed: Speed = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write a new log and a report; --set implies it.")
    ] = None,
    trust_code: Annotated[
        bool, Option("--trust-code", help="Run the class, program or library that the log names.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Fly a log's inputs again, and compare every command. It is open loop."""
    from hil.bench.wiring import Wiring, link_for
    from hil.cli import display
    from hil.formats.log.stream import LogStream
    from hil.jobs.replaying.replay import OPEN_LOOP, Plan, replay_log
    from hil.views.report.wording import comparison_text, difference_rows

    link = link_for(listen) if listen else "inproc"
    wiring = Wiring(link, listen, speed_of(realtime, speed), True, display.announce)
    plan = Plan(
        overrides_of(assignments, params), tolerance, from_s, until_s, out, trust_code, wiring
    )
    stream = LogStream(log)
    with display.progress_bar() as progress:
        result = replay_log(stream, plan, progress)
    warn_of_damage(stream, result.summary["damage"])
    if as_json:
        say_json(result.summary | {"folder": result.folder})
    else:
        if rows := difference_rows(result.summary):
            display.print_table(("Signal", "Largest difference", "At", ""), rows)
            say()
        say(comparison_text(result.summary))
        if result.folder:
            say(OPEN_LOOP)
            display.print_files(result.folder)
        elif result.summary["mismatches"]:
            say("Add --out DIR for a report that overlays both runs.")
    if (outcome := stream.survey.outcome or {}).get("status") == "aborted":
        say(f"The recorded run was aborted: {outcome.get('reason')}", error=as_json)
    if not result.passed:
        raise Exit(EXIT_FAILED)


def export(
    log: LogPath,
    csv: Annotated[Path | None, Option(metavar="FILE", help="A table, one row a tick.")] = None,
    parquet: Annotated[Path | None, Option(metavar="FILE", help="The same table.")] = None,
    mcap: Annotated[
        Path | None, Option(metavar="FILE", help="JSON messages, for Foxglove.")
    ] = None,
    aem: Annotated[
        Path | None, Option(metavar="FILE", help="The attitude, as a CCSDS ephemeris message.")
    ] = None,
    estimate: Annotated[
        bool, Option("--estimate", help="Put the estimate in the AEM, and not the truth.")
    ] = False,
    frame: Annotated[
        str | None,
        Option(metavar="teme|j2000", help="Inertial axes. By default teme, and j2000 in an AEM."),
    ] = None,
    health: Annotated[bool, Option("--health", help="Add a lockstep run's link signals.")] = False,
) -> None:
    """Write a log in other formats."""
    from hil.formats.log.stream import LogStream

    if not (csv or parquet or mcap or aem):
        raise BadInput("export: give --csv, --parquet, --mcap or --aem")
    if estimate and not aem:
        raise BadInput("--estimate: is for --aem; the other formats hold both attitudes")
    frames: dict[str, Inertial] = {"teme": "teme", "j2000": "j2000"}
    if frame is not None and frame.lower() not in frames:
        raise BadInput(f"--frame: must be teme or j2000, not {frame!r}")
    axes = frames[(frame or "teme").lower()]
    stream = LogStream(log)
    if aem:  # First, because a log with no attitude refuses it.
        from hil.jobs.exporting.aem import export_aem

        export_aem(stream, aem, axes if frame else "j2000", estimate)
    if csv:
        from hil.jobs.exporting.csv_table import export_csv

        export_csv(stream, csv, health, axes)
    if parquet:
        from hil.jobs.exporting.parquet import export_parquet

        export_parquet(stream, parquet, health, axes)
    if mcap:
        from hil.jobs.exporting.foxglove import export_foxglove

        export_foxglove(stream, mcap, health, axes)
    warn_of_damage(stream)
    say(*filter(None, (csv, parquet, mcap, aem)))


def report(
    log: LogPath,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="By default report.html beside the log.")
    ] = None,
) -> None:
    """Write a log's HTML report, which works offline."""
    from hil.formats.log.folder import LOG_NAME, REPORT_NAME
    from hil.formats.log.stream import LogStream
    from hil.views.report.run import write_report

    stream = LogStream(log)
    name = REPORT_NAME if stream.path.name == LOG_NAME else f"{stream.path.stem}.html"
    path = out or stream.path.with_name(name)
    write_report(stream, path)
    warn_of_damage(stream)
    say(path)


COMMANDS = (replay, export, report)
