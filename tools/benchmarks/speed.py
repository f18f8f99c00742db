"""`nadir` beside Basilisk, beside a bare ZeroMQ round trip, and replayed."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing import get_context
from statistics import median

import zmq

import hil
from hil.formats.log.stream import LogStream
from hil.formats.scenario.loading import load_scenario
from hil.jobs.campaigns.cases import Case
from hil.jobs.campaigns.workers import code_digest, fly_case
from tools.benchmarks import basilisk_nadir
from tools.benchmarks.results import Result

_ROUNDS, _TICKS, _LINK_TICKS = 15, 60_000, 10_000


def _echo(endpoint: str, reply_bytes: int) -> None:
    with zmq.Context() as context, context.socket(zmq.PAIR) as socket:
        socket.connect(endpoint)
        while socket.recv():
            socket.send(bytes(reply_bytes))


def _bare_round_trip_s(request_bytes: int, reply_bytes: int) -> float:
    with zmq.Context() as context, context.socket(zmq.PAIR) as socket:
        endpoint = f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"
        peer = get_context("spawn").Process(target=_echo, args=(endpoint, reply_bytes))
        peer.start()
        for trips in (100, _LINK_TICKS):
            began = time.perf_counter()
            for _ in range(trips):
                socket.send(bytes(request_bytes))
                socket.recv()
        wall_s = time.perf_counter() - began
        socket.send(b"")
        peer.join()
    return wall_s / _LINK_TICKS


def _timed_s(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def _in_process() -> dict[str, float]:
    """Seconds a tick. A campaign's run includes its own setting up."""
    case = Case(0, {}, load_scenario("nadir").resolved())
    with tempfile.TemporaryDirectory() as folder:
        wall_s = {
            "metrics": _timed_s(lambda: fly_case(case, code_digest())),
            "Basilisk": basilisk_nadir.fly_s(),
            "logged": hil.run("nadir", link="inproc", out=folder, report=False).summary[
                "loop_wall_s"
            ],
            "replay": hil.replay(folder).summary["loop_wall_s"],
        }
    return {name: seconds / _TICKS for name, seconds in wall_s.items()}


def _log_mb(thin: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        run = hil.run("mission", link="inproc", out=folder, report=False, thin=thin)
        return run.log.path.stat().st_size / 1e6


def _over_zeromq() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        run = hil.run("nadir", {"duration_s": _LINK_TICKS / 10}, out=folder, report=False)
        *_, row = LogStream(run.folder).rows()
    bare_s = _bare_round_trip_s(len(row.sensors), len(row.replies[0]))
    return {"tick": run.summary["loop_wall_s"] / _LINK_TICKS, "bare": bare_s}


def _ratio(
    name: str, rounds: list[dict[str, float]], over: str, under: str, limit: float, at_least: bool
) -> Result:
    """A machine's speed drifts, so each ratio is taken within a round, and their median given."""
    figures = ", ".join(
        f"{key} {1e6 * median(r[key] for r in rounds):.1f} µs" for key in (over, under)
    )
    return Result(name, figures, median(r[over] / r[under] for r in rounds), limit, at_least)


def measure() -> Iterator[Result]:
    rounds = [_in_process() for _ in range(_ROUNDS)]
    yield _ratio("Speed over Basilisk's, fully logged", rounds, "Basilisk", "logged", 3, True)
    yield _ratio("Speed over Basilisk's, metrics only", rounds, "Basilisk", "metrics", 5, True)
    yield _ratio("Replay's speed over the run's", rounds, "logged", "replay", 1, True)
    whole_mb, thinned_mb = (_log_mb(thin) for thin in (1, 10))
    figures = f"{thinned_mb:.1f} MB, and {whole_mb:.1f} MB whole"
    yield Result("`mission`'s log with `--thin 10` ÷ whole", figures, thinned_mb / whole_mb, 0.5)
    rounds = [_over_zeromq() for _ in range(_ROUNDS // 2)]
    yield _ratio("ZeroMQ tick ÷ a bare round trip", rounds, "tick", "bare", 2, False)
    helping = partial(subprocess.run, [sys.executable, "-m", "hil", "--help"], capture_output=True)
    help_s = median(_timed_s(helping) for _ in range(_ROUNDS))
    yield Result("`--help` ÷ 0.5 s", f"{help_s:.2f} s", help_s / 0.5, 1)
