"""`nadir` beside Basilisk, beside a bare ZeroMQ round trip, and replayed."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from multiprocessing import get_context
from pathlib import Path

import zmq

import hil
from hil.campaigns.cases import Case
from hil.campaigns.workers import code_digest, fly_case
from hil.log.stream import LogStream
from hil.scenario.loading import load_scenario
from tools.benchmarks import basilisk_nadir
from tools.benchmarks.results import Result

_ROUNDS, _TICKS, _LINK_TICKS = 5, 60_000, 20_000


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


def _round(folder: Path) -> dict[str, float]:
    """Seconds a tick, but for `help`."""
    logged = hil.run("nadir", link="inproc", out=folder / "inproc", report=False)
    linked = hil.run("nadir", {"duration_s": _LINK_TICKS / 10}, out=folder / "zmq", report=False)
    *_, row = LogStream(linked.folder).rows()
    helping = [sys.executable, "-m", "hil", "--help"]
    case = Case(0, {}, load_scenario("nadir").resolved())
    return {
        "basilisk": basilisk_nadir.fly_s() / _TICKS,
        "logged": logged.summary["loop_wall_s"] / _TICKS,
        "metrics": _timed_s(lambda: fly_case(case, code_digest())) / _TICKS,
        "replay": hil.replay(logged.folder).summary["loop_wall_s"] / _TICKS,
        "zmq": linked.summary["loop_wall_s"] / _LINK_TICKS,
        "bare": _bare_round_trip_s(len(row.sensors), len(row.replies[0])),
        "help": _timed_s(lambda: subprocess.run(helping, check=True, capture_output=True)),
    }


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        rounds = [_round(Path(folder, str(number))) for number in range(_ROUNDS)]
    # Other work on the machine only ever adds time, so the least of each is the fairest.
    found = {name: min(each[name] for each in rounds) for name in rounds[0]}

    def ratio(name: str, over: str, under: str, limit: float, at_least: bool) -> Result:
        figures = ", ".join(f"{key} {1e6 * found[key]:.1f} µs" for key in (over, under))
        return Result(name, figures, found[over] / found[under], limit, at_least)

    yield ratio("Speed over Basilisk's, fully logged", "basilisk", "logged", 1.5, True)
    yield ratio("Speed over Basilisk's, metrics only", "basilisk", "metrics", 3, True)
    yield ratio("ZeroMQ tick ÷ a bare round trip", "zmq", "bare", 2, False)
    yield ratio("Replay's speed over the run's", "logged", "replay", 1, True)
    yield Result("`--help` ÷ 0.5 s", f"{found['help']:.2f} s", found["help"] / 0.5, 1)
