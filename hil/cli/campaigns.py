"""The command for campaigns."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from hil.base.errors import EXIT_FAILED
from hil.cli.options import AsJson, Assignments, overrides_of
from hil.cli.output import say, say_json, say_toml

_SHOWN_WORST = 3


def campaign(
    file: Annotated[
        str | None, Argument(help="A TOML file or a bundled name. Without one, lists those.")
    ] = None,
    runs: Annotated[int | None, Option(min=1, help="Draws at each point of the sweeps.")] = None,
    seed: Annotated[
        int | None, Option(min=0, max=2**63 - 1, help="Chooses the draws, in place of the file's.")
    ] = None,
    assignments: Assignments = None,
    workers: Annotated[int | None, Option(min=1, help="By default one for each core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Of a Dask cluster.")] = None,
    case: Annotated[int | None, Option(metavar="N", help="Only print run N's scenario.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Output folder, or one to resume.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fly many dispersed runs, and report pass rates."""
    from hil.cli import display
    from hil.formats.log.folder import REPORT_NAME
    from hil.jobs.campaigns import conducting, schema
    from hil.jobs.campaigns.cases import Cases
    from hil.views.report import wording

    if file is None:
        listed = schema.bundled_campaigns().items()
        display.print_table(("", ""), [(n, schema.load_campaign(p).description) for n, p in listed])
        return
    settings = schema.load_campaign(path := schema.locate_campaign(file))
    given = {key: value for key, value in (("runs", runs), ("seed", seed)) if value is not None}
    settings = settings.model_copy(update=given)
    cases = Cases(settings, path, overrides_of(assignments, None))
    if case is not None:
        say_toml(conducting.scenario_toml(cases, case))
        return
    with display.progress_bar() as progress:
        summary = conducting.conduct_campaign(cases, out, workers, scheduler, progress)
    if as_json:
        say_json(summary)
    else:
        display.print_table(wording.PASS_RATE_HEADS, wording.pass_rate_rows(summary))
        if warnings := wording.warning_rows(summary):
            say()
            display.print_table(wording.WARNING_HEADS, warnings)
        say("", wording.campaign_text(summary))
        for worst in summary["worst"][:_SHOWN_WORST]:
            run = "Run {run} ({status})".format_map(worst)
            say(f"{run}, {wording.worst_text(worst)}:", f"  {worst['command']}")
        say(f"Report {Path(summary['folder'], REPORT_NAME)}")
    if summary["status"] != "passed":
        raise Exit(EXIT_FAILED)


COMMANDS = (campaign,)
