"""The command that starts a user's own flight software."""

from pathlib import Path
from typing import Annotated

from typer import Option

from hil.base.terminal import shell_word
from hil.cli.options import Assignments, Params, ScenarioName, overrides_of
from hil.cli.output import say


def sdk(
    scenario: ScenarioName,
    out: Annotated[Path, Option("--out", metavar="DIR", help="A new folder, or a kit to refresh.")],
    assignments: Assignments = None,
    params: Params = None,
) -> None:
    """Write a C kit for your own flight software: a header, the link, and a law to replace."""
    from hil.jobs.sdk.kit import SCENARIO_NAME, write_kit

    kit = write_kit(scenario, overrides_of(assignments, params), out)
    kept = f", and kept your {', '.join(kit.kept)}" if kit.kept else ""
    folder, flown = (shell_word(str(path)) for path in (out, out / SCENARIO_NAME))
    say(f"Wrote the kit in {out}{kept}.", *kit.notes)
    say(f"Next: make -C {folder} && gyrostat run {flown}")


COMMANDS = (sdk,)
