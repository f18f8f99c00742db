"""Peak memory of an import at ten times the length, for one table and for files to be joined."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fsw.runtime.structs import Table
from tools.benchmarks.results import Result
from tools.benchmarks.scaling import FLAT, peak_mb

_SHORT_ROWS = 35_000
_MAP = """
time = { column = "t", format = "unix" }
gyro = { columns = ["x", "y", "z"], unit = "deg/s" }
star_tracker = { columns = ["q0", "q1", "q2", "q3"], order = "wxyz", frame = "j2000" }
"""
_HEADER = np.array(["t", "x", "y", "z", "q0", "q1", "q2", "q3"])


def _spin(rows: int) -> Table:
    """1 deg/s about z, with a wild time in every thousand."""
    t_s = np.arange(rows, dtype=float)
    rates = np.random.default_rng(0).normal([0, 0, 1], 0.01, (rows, 3))
    half_rad = np.radians(t_s) / 2
    t_s[500::1000] += 100
    return np.column_stack(
        [1.7e9 + t_s, rates, np.cos(half_rad), 0 * rates[:, :2], np.sin(half_rad)]
    )


def _megabytes(rows: int, split: bool) -> tuple[float, float]:
    """Of the files, and of memory at its peak."""
    table, rates, attitudes = _spin(rows), [0, 1, 2, 3], [0, 4, 5, 6, 7]
    parts = [(table, rates + attitudes[1:])]
    if split:
        parts = [(table[1::2], rates), (table[::2], rates), (table[::-1], attitudes)]
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name, f"{number}.csv") for number in range(len(parts))]
        for file, (part, places) in zip(files, parts, strict=True):
            np.savetxt(file, part[:, places], "%.8f", ",", header=",".join(_HEADER[places]))
        (mapping := Path(name, "map.toml")).write_text(_MAP)
        size_mb = sum(file.stat().st_size for file in files) / 1e6
        return size_mb, peak_mb("import", *files, "--map", mapping, "--out", Path(name, "a.mcap"))


def measure() -> Iterator[Result]:
    _megabytes(100, split=False)  # Compiling takes more memory than any import.
    for job, split in (("import", False), ("import of three files", True)):
        short, long = (_megabytes(times * _SHORT_ROWS, split) for times in (1, 10))
        figures = ", ".join(f"{peak:.0f} MB for {size:.1f} MB" for size, peak in (short, long))
        yield Result(f"Memory at 10×: {job}", figures, long[1] / short[1], FLAT)
