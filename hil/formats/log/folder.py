"""The folder that a run leaves."""

import json
import os
import re
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from hil.base.errors import BadInput
from hil.base.files import writing

LOG_NAME, SUMMARY_NAME, REPORT_NAME = "run.mcap", "summary.json", "report.html"
PRINTED_NAME = "computer.txt"


def output_folder(out: Path | None, name: str) -> Path:
    """The folder given, if it holds no run; or else a new one under `runs`."""
    if out is None:
        stem = re.sub(r"[^\w-]+", "-", name)[:60] + f"-{datetime.now():%Y%m%d-%H%M%S}"
        candidates = (Path("runs", f"{stem}-{n}" if n > 1 else stem) for n in count(1))
        return next(folder for folder in candidates if not folder.exists())
    for file_name in (LOG_NAME, SUMMARY_NAME, REPORT_NAME, PRINTED_NAME):
        if os.path.lexists(out / file_name):
            raise BadInput(f"{out}: already holds a run ({file_name}); choose another folder")
    if out.exists() and not out.is_dir():
        raise BadInput(f"{out}: not a folder")
    return out


def write_printed(folder: Path, text: str) -> None:
    with writing(folder / PRINTED_NAME) as file:
        file.write(text.encode())


def write_summary(folder: Path, summary: Any, replace: bool = False) -> None:
    with writing(folder / SUMMARY_NAME, replace) as file:
        file.write(json.dumps(summary, indent=2).encode() + b"\n")
