"""Commands for setting up hardware."""

from typing import Annotated

from typer import Argument, Option

from hil.cli.options import AsJson
from hil.cli.output import say, say_json


def ports(
    port: Annotated[str | None, Argument(help="Probe this port or pyserial URL.")] = None,
    baud: Annotated[int, Option(min=50, max=10**8, help="For the probe.")] = 115_200,
    wait_s: Annotated[float, Option(help="How long the board may take to boot.")] = 5.0,
    as_json: AsJson = False,
) -> None:
    """List the serial ports, or probe one. A probe gives identity, round trip and errors."""
    from hil.cli import display
    from hil.links.ports import list_ports
    from hil.links.probe import probe

    found = list_ports() if port is None else probe(port, baud, wait_s)
    if as_json:
        say_json(found)
    elif isinstance(found, dict):
        facts = found.pop("identity") | found
        if round_trip_s := facts.pop("round_trip_s"):
            facts["round_trip"] = f"{1e3 * round_trip_s:.2f} ms"
        display.print_table(("", ""), [(str(key), str(value)) for key, value in facts.items()])
    elif found:
        display.print_table(("Port", "Description", "Hardware"), [[*p.values()] for p in found])
    else:
        say("No serial ports found. Pseudo-terminals are not listed, but can be probed by name.")


COMMANDS = (ports,)
