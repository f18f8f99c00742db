"""The firmware's memory, and the instructions of its worst tick, on an emulated STM32F405."""

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import hil
from fsw.interface.messages import CommandMessage
from hil.base.progress import Progress
from hil.bench.wiring import Wiring
from hil.formats.log.stream import LogStream
from hil.jobs.firmware.building import build
from hil.jobs.replaying.replay import Plan, replay_log
from tools.benchmarks.results import Result
from tools.emulated import INSTRUCTIONS_PER_S, semihosted

_MOST_PER_S, _FLASH_BYTES, _RAM_BYTES = 80e6, 512 * 1024, 128 * 1024
TOLERANCE = 1e-6
# `mission` is whole. The others reach the planners that it does not use.
CASES: dict[str, dict[str, Any]] = {
    "mission": {},
    "cmg-failure": {"cmg.layout": "box90", "fsw.cmg.recovery": "planned"},
    "agile": {},
    "track": {},
    "rods-only": {"duration_s": 3000},
}


def measure() -> Iterator[Result]:
    for name, overrides in CASES.items():
        with TemporaryDirectory() as folder:
            yield from measure_case(name, overrides, Path(folder))


def measure_case(name: str, overrides: dict[str, Any], folder: Path) -> Iterator[Result]:
    size = build(name, overrides, "cortex-m4", folder / "build").footprint
    assert size
    run = hil.run(name, overrides, link="inproc", out=folder / "run", report=False)
    again = folder / "replay"
    timed = Wiring("inproc", monitored=True)
    plan = Plan(semihosted(folder / "build"), TOLERANCE, out=again, wiring=timed)
    summary = replay_log(LogStream(run.folder), plan, Progress()).summary
    counts, allowed = instructions(again), _MOST_PER_S / run.log.scenario["rate_hz"]
    used = re.findall(r"stack used: *(\d+)", (again / "computer.txt").read_text())[0]
    commands = [
        d for key, d in summary["largest_differences"].items() if key.startswith("command.")
    ]
    largest = max((each["difference"] for each in commands), default=0.0)

    worst = f"{counts.max() / 1e6:.2f} million at tick {counts.argmax()}"
    differences = f"of {summary['ticks']:,}; commands differ by up to {largest:.2g}"
    for title, figures, ratio in (
        ("flash ÷ 512 kB", f"{size.flash_bytes / 1024:.1f} kB", size.flash_bytes / _FLASH_BYTES),
        ("RAM ÷ 128 kB", f"{size.ram_bytes / 1024:.1f} kB", size.ram_bytes / _RAM_BYTES),
        ("stack used ÷ its bound", f"{used} bytes", int(used) / size.stack_bytes),
        (
            "worst tick ÷ allowance",
            f"{worst}; mean {counts.mean() / 1e6:.2f}",
            counts.max() / allowed,
        ),
    ):
        yield Result(f"{name}: {title}", figures, ratio, 1)
    yield Result(f"{name}: ticks that do not match", differences, summary["mismatches"], 0)


def instructions(folder: Path) -> Any:
    """For each tick, from the compute time in its reply."""
    log = LogStream(folder)
    replies = (
        log.decode(CommandMessage, each, row.tick) for row in log.rows() for each in row.replies
    )
    return np.array([reply.status[0] for reply in replies]) * 1e-6 * INSTRUCTIONS_PER_S
