"""The `gyrostat` command. Each command imports what it needs when it runs, to keep help quick."""

import os
import sys
import warnings
from typing import Annotated

import typer

from hil.base.errors import Aborted, BadInput
from hil.base.interrupts import interrupt_on_stop_signals
from hil.base.terminal import tolerate_any_encoding
from hil.cli import (
    arduino,
    calibrating,
    campaigns,
    firmware,
    flying,
    ground,
    hardware,
    live,
    logs,
    sdk,
    studies,
    telemetry,
)
from hil.cli.output import say

app = typer.Typer(
    help="A hardware-in-the-loop bench for spacecraft attitude control.",
    epilog="Exit status: 0 success, 1 a requirement or comparison failed, 2 bad input, 3 aborted.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _group in (
    flying,
    live,
    ground,
    hardware,
    sdk,
    firmware,
    arduino,
    logs,
    telemetry,
    calibrating,
    studies,
    campaigns,
):
    for _command in _group.COMMANDS:
        app.command(_command.__name__.rstrip("_"))(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"gyrostat {version('gyrostat')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # The matrices are tiny, so BLAS threads would only compete with the loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    interrupt_on_stop_signals()
    tolerate_any_encoding()
    warnings.showwarning = lambda message, *_: say(f"gyrostat: {message}", error=True)
    try:
        app(prog_name="gyrostat")
    except (BadInput, Aborted) as error:
        say("gyrostat: " + str(error).replace("\n", " "), error=True)
        sys.exit(error.exit_status)
