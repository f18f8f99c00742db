"""Commands for real telemetry."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hil.cli.options import AsJson, Assignments, Params, overrides_of
from hil.cli.output import say, say_json, say_toml

_SHOWN_RUNS = 8


def import_(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="CSV, xlsx, AEM, STK attitude or CCSDS packet files."),
    ],
    map_path: Annotated[
        Path | None, Option("--map", metavar="FILE", help="Which columns hold what.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="LOG", help="By default the first file's name.")
    ] = None,
    draft: Annotated[
        bool, Option("--draft", help="Guess a map from the header: print it, or write it to --map.")
    ] = False,
    assignments: Assignments = None,
    params: Params = None,
    as_json: AsJson = False,
) -> None:
    """Turn real telemetry into a log, joining its files on time. The estimator runs on it."""
    from hil.base.files import writing
    from hil.cli import display
    from hil.jobs.importing.drafting import draft_map
    from hil.jobs.importing.importer import import_table
    from hil.views.report import wording

    if draft:
        text = draft_map(*files)
        if map_path:
            with writing(map_path) as file:
                file.write(text.encode())
            say(map_path)
        else:
            say_toml(text)
        return
    out = out or Path(f"{files[0].stem}.mcap")
    with display.progress_bar() as progress:
        account = import_table(files, map_path, out, overrides_of(assignments, params), progress)
    if as_json:
        say_json(account | {"log": out})
        return
    say(wording.import_text(account), "")
    display.print_table(wording.LEFT_OUT_HEADS, wording.left_out_rows(account, _SHOWN_RUNS))
    say("", wording.known_text(account["estimator"]))
    if rows := wording.consistency_rows(account["estimator"]):
        display.print_table(wording.CONSISTENCY_HEADS, rows)
    if account["nadir"]:
        say("", wording.nadir_text(account["nadir"]))
    say("", f"Log {out}")


COMMANDS = (import_,)
