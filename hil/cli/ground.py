"""The command that prepares a ground system."""

from pathlib import Path
from typing import Annotated

from typer import Option

from hil.base.errors import BadInput
from hil.cli.flying import load
from hil.cli.options import Assignments, Params, ScenarioName
from hil.cli.output import say

_RUN_PORT, _HTTP_PORT = "10015", 8090


def xtce(
    scenario: ScenarioName,
    out: Annotated[Path, Option("--out", metavar="FILE", help="A new file for the dictionary.")],
    yamcs: Annotated[
        Path | None, Option(metavar="DIR", help="Also write a Yamcs configuration, as DIR/etc.")
    ] = None,
    ccsds: Annotated[
        str | None,
        Option(metavar="[HOST:]PORT", help=f"Where Yamcs finds the run; by default {_RUN_PORT}."),
    ] = None,
    http_port: Annotated[
        int | None,
        Option(min=1, max=65535, metavar="PORT", help=f"Of Yamcs's page; by default {_HTTP_PORT}."),
    ] = None,
    assignments: Assignments = None,
    params: Params = None,
) -> None:
    """Write the XTCE dictionary of the space packets that a run with --ccsds sends and takes."""
    from hil.jobs.ground.configuring import Yamcs, write_ground_files

    if not yamcs and (ccsds or http_port):
        raise BadInput("--ccsds and --http-port configure Yamcs, so they need --yamcs DIR")
    server = Yamcs(yamcs, ccsds or _RUN_PORT, http_port or _HTTP_PORT) if yamcs else None
    write_ground_files(load(scenario, assignments, params), out, server)
    say(f"Wrote {out}.")
    if server:
        say(
            f"Wrote {server.etc}. Start Yamcs with it as --etc-dir, fly with --ccsds {server.run}, "
            f"and open http://127.0.0.1:{server.http_port}"
        )


COMMANDS = (xtce,)
