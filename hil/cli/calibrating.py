"""The command that takes a flight back to the model."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from hil.cli.options import AsJson, LogPath
from hil.cli.output import say_json, say_toml


class Target(StrEnum):
    MODEL = "model"
    PLANT = "plant"
    BOTH = "both"


def calibrate(
    log: LogPath,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the parameters here, for --params.")
    ] = None,
    target: Annotated[
        Target,
        Option("--as", help="Set what the software is told, the simulated spacecraft, or both."),
    ] = Target.MODEL,
    reference: Annotated[
        str | None, Option(metavar="SENSOR", help="Measure alignments from this sensor.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit sensor errors, wheel friction, inertia and residual dipole, as far as a log shows."""
    from hil.base.files import writing
    from hil.formats.log.stream import LogStream
    from hil.jobs.calibrating import calibration
    from hil.jobs.calibrating.parameters import parameters_toml

    fit = calibration.calibrate(LogStream(log), reference)
    text = parameters_toml(fit, target)
    if out:
        with writing(out) as file:
            file.write(text.encode())
    if as_json:
        say_json(fit)
    else:
        say_toml(text)


COMMANDS = (calibrate,)
