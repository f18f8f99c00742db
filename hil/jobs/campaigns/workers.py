"""Flies cases on local processes or a Dask cluster, and outlives any of them."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import cache
from itertools import islice
from multiprocessing import active_children
from typing import Any

from fsw.runtime.compiled import source_digest
from hil.base.errors import Aborted, BadInput
from hil.base.progress import Progress
from hil.bench.conducting import conduct
from hil.bench.fleet import GRACE_S, process_pool, usable_cores
from hil.bench.wiring import Wiring
from hil.formats.scenario.loading import Layer, resolve
from hil.jobs.campaigns.cases import Case

Result = dict[str, Any]
Results = Generator[Result, None, None]

_ATTEMPTS, _CONNECT_S, _CLUSTER_BACKLOG = 2, 10, 256


@cache
def code_digest() -> str:
    return source_digest(("fsw", "plant"))


def _result(
    case: Case, status: str, reason: str, verdicts: Iterable[Any] = (), warnings: Iterable[Any] = ()
) -> Result:
    result = {"run": case.number, "status": status, "reason": reason}
    return result | {"requirements": list(verdicts), "warnings": list(warnings)}


def fly_case(case: Case, code: str) -> Result:
    """Keeps only the verdicts, the warnings and the first sign of trouble."""
    if code != code_digest():
        raise BadInput("a worker has another version of Gyrostat; install the same on all")
    try:
        if case.problem:
            raise BadInput(case.problem)
        summary = conduct(
            resolve([Layer("as drawn", case.table)]), Wiring("inproc"), None, Progress()
        )
    except BadInput as error:
        return _result(case, "invalid", str(error))
    troubles = (
        e for e in summary["events"] if e["name"].endswith(("failed", "refused", "explained"))
    )
    signs = [f"{e['t_s']:.1f} s: {e['text']}" for e in troubles]
    signs += [warning["text"] for warning in summary["warnings"]]
    reason = summary["reason"] or next(iter(signs), "")
    return _result(case, summary["status"], reason, summary["requirements"], summary["warnings"])


def _in_flight(
    executor: Executor, cases: Iterator[Case], backlog: int, lost: list[Case]
) -> Results:
    """Results as they come. A case whose worker failed goes into `lost`."""
    flying: dict[Future[Result], Case] = {}
    try:
        while True:
            for case in islice(cases, backlog - len(flying)):
                lost.append(case)
                flying[executor.submit(fly_case, case, code_digest())] = case
                lost.pop()
            if not flying:
                return
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                error, case = future.exception(), flying.pop(future)
                if isinstance(error, BadInput):
                    raise error
                if error:
                    lost.append(case._replace(problem=f"{type(error).__name__}: {error}"))
                else:
                    yield future.result()
    except BrokenProcessPool:
        lost.extend(flying.values())


def _with_retries(open_executor: Callable[[], Any], cases: Iterable[Case], backlog: int) -> Results:
    """A lost case is flown again alone, so that a fatal one takes no other with it."""
    waiting, suspects = iter(cases), deque[tuple[Case, int]]()
    while True:
        lost: list[Case] = []
        with open_executor() as executor:
            while suspects and not lost:
                case, attempts = suspects.popleft()
                yield from _in_flight(executor, iter([case._replace(problem="")]), 1, lost)
            if not lost:
                attempts = 0
                yield from _in_flight(executor, waiting, backlog, lost)
        if not lost:
            return
        if attempts < _ATTEMPTS:
            suspects.extend((case, attempts + 1) for case in lost)
        else:
            yield _result(lost[0], "lost", lost[0].problem or "its worker died")


def on_this_machine(cases: Iterable[Case], workers: int | None) -> Results:
    @contextmanager
    def pool() -> Iterator[Executor]:
        others, executor = set(active_children()), process_pool(workers)
        try:
            yield executor
        finally:
            # An interrupted campaign waits for its devices to be made safe, but not for its runs.
            ours = set(active_children()) - others
            for worker in ours:
                worker.terminate()
            for worker in ours:
                worker.join(GRACE_S)
                worker.kill()
            executor.shutdown(cancel_futures=True)

    return _with_retries(pool, cases, 2 * (workers or usable_cores()))


def on_cluster(cases: Iterable[Case], scheduler: str) -> Results:
    try:
        from distributed import Client
    except ImportError:
        raise BadInput(
            "--scheduler needs the dask extra: run `pip install '.[dask]'` in Gyrostat's clone"
        ) from None

    @contextmanager
    def cluster() -> Iterator[Executor]:
        try:
            client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise BadInput(f"{scheduler}: no Dask scheduler answers there ({error})") from None
        with client:
            try:
                yield client.get_executor(pure=False)
            except CancelledError:
                raise Aborted(f"{scheduler}: the scheduler has gone") from None

    return _with_retries(cluster, cases, _CLUSTER_BACKLOG)
