"""Time and peak memory at ten times the usual length, each job in a process of its own."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hil
from tools.benchmarks.results import Result

_USUAL_S, FLAT = 6000, 1.25


# A child's own peak counts its parent's size at the fork, so a small process goes between.
_METERED = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "hil", *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def peak_mb(*arguments: object) -> float:
    return float(subprocess.check_output([sys.executable, "-c", _METERED, *map(str, arguments)]))


def _megabytes(folder: Path, times: int) -> dict[str, float]:
    length = f"duration_s={times * _USUAL_S}"
    found = {
        "run and report": peak_mb("run", "nadir", "--link=inproc", "--set", length, "--out", folder)
    }
    found["replay"] = peak_mb("replay", folder)
    for form in ("csv", "parquet", "mcap"):
        found[f"export --{form}"] = peak_mb("export", folder, f"--{form}", folder / form)
        (folder / form).unlink()
    return found


def _loop_s(times: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        run = hil.run(
            "nadir", {"duration_s": times * _USUAL_S}, link="inproc", out=folder, report=False
        )
    return float(run.summary["loop_wall_s"])


def measure() -> Iterator[Result]:
    rounds = [(_loop_s(10), sum(_loop_s(1) for _ in range(10))) for _ in range(3)]
    one_s, ten_s = np.median(rounds, axis=0)
    yield Result(
        "One 10× run ÷ ten usual ones", f"{one_s:.1f} s, {ten_s:.1f} s", one_s / ten_s, FLAT
    )
    with tempfile.TemporaryDirectory() as folder:
        usual, long = (_megabytes(Path(folder, str(times)), times) for times in (1, 10))
        size_mb = Path(folder, "10", "report.html").stat().st_size / 1e6
    yield Result("Report at 10× ÷ 15 MB", f"{size_mb:.1f} MB", size_mb / 15, 1)
    for job, megabytes in usual.items():
        figures = f"{megabytes:.0f} MB, {long[job]:.0f} MB"
        yield Result(f"Memory at 10×: {job}", figures, long[job] / megabytes, FLAT)
