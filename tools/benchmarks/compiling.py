"""A first run with nothing compiled, beside the first release's."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tools.benchmarks.results import Result

_ROOT, _RELEASE, _ROUNDS = Path(__file__).parents[2], "260dafe", 3


def _first_run_s(tree: Path, link: str) -> float:
    """It flies for a second, so that nearly all of the time is compiling."""
    with TemporaryDirectory() as folder:
        words = ["run", "mission", "--set", "duration_s=1", "--link", link]
        env = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": f"{folder}/cache"}
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "hil", *words], cwd=folder, env=env, capture_output=True
        )
        if not [*Path(folder).rglob("summary.json")]:
            raise RuntimeError(f"{tree} did not fly")
        return time.perf_counter() - began


def measure() -> Iterator[Result]:
    with TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "-C", _ROOT, "archive", _RELEASE])
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        for link in ("zmq", "inproc"):
            rounds = [
                [_first_run_s(tree, link) for tree in (_ROOT, Path(release))]
                for _ in range(_ROUNDS)
            ]
            now_s, then_s = map(median, zip(*rounds, strict=True))
            figures = f"{now_s:.1f} s, and {then_s:.1f} s for the release"
            ratio = median(now / then for now, then in rounds)
            yield Result(f"First run ÷ the release's, over {link}", figures, ratio, 1)
