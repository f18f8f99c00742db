"""Commands that work on a log."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from hil.cli.options import AsJson, LogPath
from hil.errors import EXIT_FAILED

if TYPE_CHECKING:
    from hil.log.stream import LogStream


def _warn_of_damage(log: "LogStream") -> None:
    from hil.cli.display import err

    for note in log.damage:
        err.print(f"gyrostat: {log.path}: {note}")


def replay(log: LogPath, as_json: AsJson = False) -> None:
    """Feed a log's inputs to new flight software and compare every command, bit for bit."""
    from hil.cli import display
    from hil.log.stream import LogStream
    from hil.replaying.replay import replay_log

    stream = LogStream(log)
    with display.progress_bar() as progress:
        result = replay_log(stream, progress)
    _warn_of_damage(stream)
    if as_json:
        display.print_json(result.summary)
    else:
        print("{ticks:,} ticks compared, {mismatches:,} mismatches".format_map(result.summary))
        if first := result.summary["first_mismatch"]:
            print("The first is at tick {tick}, in {field}".format_map(first))
    if not result.passed:
        raise Exit(EXIT_FAILED)


def export(
    log: LogPath, csv: Annotated[Path, Option(metavar="FILE", help="A table, one row a tick.")]
) -> None:
    """Write a log in another format."""
    from hil.log.csv_export import export_csv
    from hil.log.stream import LogStream

    stream = LogStream(log)
    export_csv(stream, csv)
    _warn_of_damage(stream)
    print(csv)


def report(
    log: LogPath,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="By default report.html beside the log.")
    ] = None,
) -> None:
    """Write a log's HTML report, which works offline."""
    from hil.log.stream import LogStream
    from hil.report.run import write_report

    stream = LogStream(log)
    name = "report.html" if stream.path.name == "run.mcap" else f"{stream.path.stem}.html"
    path = out or stream.path.with_name(name)
    write_report(stream, path)
    _warn_of_damage(stream)
    print(path)


COMMANDS = (replay, export, report)
