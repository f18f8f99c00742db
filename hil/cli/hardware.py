"""Commands for setting up hardware."""

import math
from collections import Counter
from typing import Annotated, Any

from typer import Argument, Exit, Option

from hil.base.errors import EXIT_FAILED, Aborted, BadInput
from hil.cli.options import AsJson
from hil.cli.output import say, say_json


def ports(
    port: Annotated[str | None, Argument(help="Probe this port or pyserial URL.")] = None,
    baud: Annotated[int, Option(min=50, max=10**8, help="For the probe.")] = 115_200,
    wait_s: Annotated[
        float | None,
        Option(help="How long the board may take to boot: 5 s, or 120 s to check on pty."),
    ] = None,
    as_json: AsJson = False,
    check: Annotated[
        bool,
        Option(
            "--check",
            help="Put a board or flight computer through the protocol. It drives the actuators "
            "a little. The port pty makes a pseudo-terminal for a program.",
        ),
    ] = False,
    just_reset: Annotated[
        bool, Option("--just-reset", help="For --check: nothing has greeted it since its reset.")
    ] = False,
) -> None:
    """List the serial ports, or probe one. A probe gives identity, round trip and errors."""
    if check:
        return _check(port, baud, wait_s, just_reset, as_json)
    if just_reset:
        raise BadInput("--just-reset: needs --check")
    if wait_s is not None and not 0 <= wait_s < math.inf:
        raise BadInput(f"--wait-s: must be finite and 0 or more, not {wait_s:g}")

    from hil.cli import display
    from hil.links.ports import list_ports
    from hil.links.probe import probe

    found = list_ports() if port is None else probe(port, baud, 5.0 if wait_s is None else wait_s)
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


def _check(
    port: str | None, baud: int, wait_s: float | None, just_reset: bool, as_json: bool
) -> None:
    if port is None:
        raise BadInput("--check: name a port, or pty for a program on this machine")
    from hil.cli.display import announce
    from hil.jobs.checking.checker import check

    try:
        report = check(port, baud, wait_s, just_reset, announce)
    except KeyboardInterrupt:
        raise Aborted("interrupted") from None
    if as_json:
        say_json(report)
    else:
        _print_check(report)
    if report["status"] == "failed":
        raise Exit(EXIT_FAILED)


def _print_check(report: dict[str, Any]) -> None:
    from hil.cli.display import print_table, status_text

    rows = []
    for row in report["rules"]:
        rows.append((status_text(row["result"]), row["name"], row["rule"]))
        if row["detail"]:
            rows.append((status_text(""), "", f"  ({row['detail']})"))
    print_table(("", "", ""), rows)
    counts = Counter(row["result"] for row in report["rules"])
    tally = ", ".join(f"{count} {result}" for result, count in counts.most_common())
    peer = " ".join(
        filter(None, (report["peer"] or "peer", report["name"] and f"“{report['name']}”"))
    )
    broken = ", ".join(row["name"] for row in report["rules"] if row["result"] == "fail")
    say("", f"The {peer} on {report['port']}: {tally}." + (broken and f" It breaks {broken}."))
    if report["zeroed"] is False:
        say("It did not answer the last request, of zeros. See that its actuators are off.")


COMMANDS = (ports,)
