"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A bundled name (see `scenarios`) or a TOML file.")
]
LogPath = Annotated[Path, Argument(metavar="LOG", help="A log, or the folder of a run.")]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key with a TOML value. Repeatable."),
]
OutFolder = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Output folder; by default a new one in runs.")
]
AsJson = Annotated[bool, Option("--json", help="Print only the summary, as JSON.")]
