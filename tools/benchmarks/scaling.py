"""Time and peak memory at ten times the usual length, each job in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools.benchmarks.results import Result

_USUAL_S, _FLAT = 6000, 1.25


def _job(*arguments: object) -> tuple[str, float]:
    """Its output, and its peak memory in MB."""
    command = [sys.executable, "-m", "hil", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return output, usage.ru_maxrss / 1024


def _jobs(folder: Path, duration_s: int) -> dict[str, float]:
    length = f"duration_s={duration_s}"
    summary, run_mb = _job(
        "run", "nadir", "--link=inproc", "--set", length, "--out", folder, "--json"
    )
    found = {"seconds": json.loads(summary)["loop_wall_s"], "run and report": run_mb}
    found["report size"] = (folder / "report.html").stat().st_size / 1e6
    found["replay"] = _job("replay", folder)[1]
    for form in ("csv", "parquet", "mcap"):
        found[f"export --{form}"] = _job("export", folder, f"--{form}", folder / form)[1]
        (folder / form).unlink()
    return found


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        _job("run", "nadir", "--set", "duration_s=1", "--out", Path(folder, "warm"))
        usual, long = (_jobs(Path(folder, str(n)), n * _USUAL_S) for n in (1, 10))
    short_s, long_s, size_mb = usual.pop("seconds"), long["seconds"], long["report size"]
    yield Result(
        "Time at 10× the length", f"{short_s:.1f} s, {long_s:.1f} s", long_s / short_s, 11.5
    )
    yield Result("Report at 10×, over 15 MB", f"{size_mb:.1f} MB", size_mb / 15, 1)
    del usual["report size"]
    for job, megabytes in usual.items():
        figures = f"{megabytes:.0f} MB, {long[job]:.0f} MB"
        yield Result(f"Memory at 10×: {job}", figures, long[job] / megabytes, _FLAT)
