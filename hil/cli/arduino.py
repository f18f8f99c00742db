"""The command that hands out the Arduino library."""

from pathlib import Path
from typing import Annotated

from typer import Option

from hil.cli.output import say


def arduino(
    out: Annotated[
        Path, Option(metavar="DIR", help="A new folder, such as ~/Arduino/libraries/Gyrostat.")
    ],
) -> None:
    """Write the Arduino library for device boards, with an example sketch."""
    from hil.jobs.sdk.arduino import write_arduino_library

    write_arduino_library(out)
    say(f"Wrote the library to {out}. A sketch and its scenario are in {out / 'examples'}.")


COMMANDS = (arduino,)
