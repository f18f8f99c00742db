"""Commands that fly a scenario, or one end of it."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from hil.base.errors import EXIT_FAILED, Aborted, BadInput
from hil.cli.options import (
    AsJson,
    Assignments,
    Ccsds,
    CcsdsEvery,
    ConsolePort,
    NoReport,
    OutFolder,
    Params,
    Paused,
    Publish,
    RealTime,
    ScenarioName,
    Speed,
    Thin,
    WithConsole,
    overrides_of,
    speed_of,
)
from hil.cli.output import say, say_json, say_toml

if TYPE_CHECKING:
    from hil.bench.wiring import Wiring
    from hil.formats.scenario.schema import Scenario
    from hil.views.live.station import Live


class Link(StrEnum):
    ZMQ = "zmq"
    SERIAL = "serial"
    INPROC = "inproc"


def load(scenario: str, assignments: list[str] | None, params: Path | None = None) -> "Scenario":
    from hil.formats.scenario.loading import load_scenario

    return load_scenario(scenario, overrides_of(assignments, params))


def _live(
    console: bool,
    port: int | None,
    publish: str | None,
    paused: bool,
    ccsds: str | None,
    every: int | None,
) -> "Live | None":
    from hil.views.live.station import Live

    if every and ccsds is None:
        raise BadInput("--ccsds-every thins the packets of --ccsds PORT, which is not given")
    live = Live(publish, port or (0 if console or port == 0 else None), paused, ccsds, every or 1)
    return live if live != Live() else None


def _fly(
    scenario: "Scenario",
    wiring: "Wiring",
    live: "Live | None",
    out: Path | None,
    report: bool,
    thin: int,
    as_json: bool,
) -> None:
    from hil.cli import display
    from hil.jobs.running import record_run

    with display.progress_bar() as progress:
        result = record_run(scenario, wiring, out, progress, report, live, thin)
    if as_json:
        say_json(result.summary | {"folder": str(result.folder)})
    else:
        display.print_summary(result.summary)
        display.print_files(result.folder, report)
    if result.summary["status"] == "aborted":
        raise Aborted(result.summary["reason"])
    if not result.passed:
        raise Exit(EXIT_FAILED)


def run(
    scenario: ScenarioName,
    link: Annotated[
        Link | None, Option(help="How the plant reaches the flight software; by default zmq.")
    ] = None,
    endpoint: Annotated[
        str | None,
        Option(
            "--endpoint",
            "--port",
            help="Where ZeroMQ listens, or the serial port of a flight computer. By default a "
            "free loopback port, or a pair of pseudo-terminals.",
        ),
    ] = None,
    realtime: RealTime = False,
    speed: Speed = None,
    console: WithConsole = False,
    console_port: ConsolePort = None,
    publish: Publish = None,
    ccsds: Ccsds = None,
    ccsds_every: CcsdsEvery = None,
    paused: Paused = False,
    assignments: Assignments = None,
    params: Params = None,
    out: OutFolder = None,
    no_report: NoReport = False,
    thin: Thin = 1,
    as_json: AsJson = False,
) -> None:
    """Fly a scenario, and write its log and report."""
    from hil.bench.wiring import Wiring, link_for
    from hil.cli.display import announce

    name = link.value if link else link_for(endpoint or "")
    wiring = Wiring(name, endpoint, speed_of(realtime, speed), announce=announce)
    live = _live(console, console_port, publish, paused, ccsds, ccsds_every)
    _fly(load(scenario, assignments, params), wiring, live, out, not no_report, thin, as_json)


def plant(
    scenario: ScenarioName,
    listen: Annotated[
        str,
        Option(
            metavar="ENDPOINT",
            help="Such as 5555, tcp://127.0.0.1:5555, /dev/ttyUSB0, a pyserial URL, or pty for a "
            "new pseudo-terminal.",
        ),
    ],
    realtime: RealTime = False,
    speed: Speed = None,
    console: WithConsole = False,
    console_port: ConsolePort = None,
    publish: Publish = None,
    ccsds: Ccsds = None,
    ccsds_every: CcsdsEvery = None,
    paused: Paused = False,
    assignments: Assignments = None,
    params: Params = None,
    out: OutFolder = None,
    no_report: NoReport = False,
    thin: Thin = 1,
    as_json: AsJson = False,
) -> None:
    """Run the plant alone, and wait for a flight computer."""
    from hil.bench.wiring import Wiring, link_for
    from hil.cli.display import announce

    wiring = Wiring(link_for(listen), listen, speed_of(realtime, speed), True, announce)
    live = _live(console, console_port, publish, paused, ccsds, ccsds_every)
    _fly(load(scenario, assignments, params), wiring, live, out, not no_report, thin, as_json)


def fsw(
    scenario: ScenarioName,
    connect: Annotated[
        str, Option(metavar="ENDPOINT", help="Where the plant listens, or a serial port.")
    ],
    assignments: Assignments = None,
    params: Params = None,
) -> None:
    """Run the flight software alone, against a plant."""
    from hil.bench.flight_computer import serve

    loaded = load(scenario, assignments, params)
    try:
        computer = serve(loaded, connect)
    except KeyboardInterrupt:
        raise Aborted("interrupted") from None
    say(f"{loaded.name}: answered up to tick {computer.tick}")


def scenarios(
    name: Annotated[str | None, Argument(help="Print this one's TOML, to copy and edit.")] = None,
) -> None:
    """List the bundled scenarios, or print one."""
    from hil.cli.display import print_table
    from hil.formats.scenario.bundle import bundled
    from hil.formats.scenario.diagnosis import check_choices
    from hil.formats.scenario.toml_files import read_toml

    if name is None:
        rows = [(name, read_toml(path)["description"]) for name, path in bundled().items()]
        print_table(("", ""), rows)
    else:
        check_choices([name], bundled(), "scenario")
        say_toml(bundled()[name].read_text("utf-8"))


COMMANDS = (run, plant, fsw, scenarios)
