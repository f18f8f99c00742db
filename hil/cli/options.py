"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A bundled name (see `scenarios`) or a TOML file.")
]
LogPath = Annotated[Path, Argument(metavar="LOG", help="A log, or the folder of a run.")]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key with a TOML value. Repeatable."),
]
Params = Annotated[
    Path | None, Option(metavar="FILE", help="A TOML file of overrides, such as a calibration.")
]
OutFolder = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Output folder; by default a new one in runs.")
]
Thin = Annotated[
    int,
    Option(metavar="N", help="Log truth and telemetry on one tick in N. It still replays exactly."),
]
NoReport = Annotated[
    bool, Option("--no-report", help="Skip the report; `gyrostat report` can write it later.")
]
AsJson = Annotated[bool, Option("--json", help="Print only the summary, as JSON.")]
WithConsole = Annotated[bool, Option("--console", help="Serve a live page on loopback.")]
ConsolePort = Annotated[
    int | None, Option(min=0, max=65535, metavar="PORT", help="By default any free one.")
]
Publish = Annotated[
    str | None,
    Option(metavar="ENDPOINT", help="Publish telemetry on ZeroMQ, and take `gyrostat send`."),
]
Ccsds = Annotated[
    str | None,
    Option(
        metavar="[HOST:]PORT",
        help="Send and take CCSDS space packets on this TCP port; by default on loopback.",
    ),
]
CcsdsEvery = Annotated[
    int | None, Option(min=1, metavar="N", help="Send the packets of one tick in N.")
]
Paused = Annotated[bool, Option("--paused", help="Start a lockstep run paused.")]
RealTime = Annotated[bool, Option("--realtime", help="Tick on the wall clock, not in lockstep.")]
Speed = Annotated[
    float | None, Option("--speed", help="Real time, this many times faster. Implies --realtime.")
]


def speed_of(realtime: bool, speed: float | None) -> float | None:
    return 1.0 if realtime and speed is None else speed


def overrides_of(assignments: list[str] | None, params: Path | None) -> dict[str, Any]:
    from hil.formats.scenario.toml_files import parse_assignments, read_toml

    return (read_toml(params) if params else {}) | parse_assignments(assignments or [])
