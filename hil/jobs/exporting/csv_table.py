"""A log as a CSV table with one row for each tick."""

from pathlib import Path

from fsw.models.inertial import Inertial
from hil.base.files import writing
from hil.formats.log.stream import LogStream
from hil.jobs.exporting.framing import framed_blocks


def export_csv(log: LogStream, path: Path, health: bool = False, frame: Inertial = "teme") -> None:
    """Numbers are written so that they read back exactly; an empty cell is "no value"."""
    names = log.exported_columns(health)
    with writing(path) as file:
        file.write(",".join(map(as_text, names)).encode() + b"\n")
        for block in framed_blocks(log, names, frame):
            modes = log.mode_names(block[:, names.index("mode")]).tolist()
            for (t_s, _, *values), mode in zip(block.tolist(), modes, strict=True):
                numbers = ",".join(map(repr, values)).replace("nan", "")
                file.write(f"{t_s!r},{as_text(mode)},{numbers}\n".encode())


def as_text(name: str) -> str:
    """A cell that a spreadsheet will not take for a formula."""
    if name.startswith(("=", "+", "-", "@", "\t", "\r")):
        name = f"'{name}"
    return '"' + name.replace('"', '""') + '"' if any(c in name for c in ',"\r\n') else name
