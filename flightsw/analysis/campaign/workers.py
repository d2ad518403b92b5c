"""Runs a function over many items, on local cores or a Dask cluster, and yields in order."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any, TypeVar

from flightsw.errors import LinkError, UsageError
from flightsw.guard.calls import dismiss

Item = TypeVar("Item")
Result = TypeVar("Result")
_CONNECT_S = 10


def in_order(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Result | None]:
    """None stands for an item that killed its worker. Only a few are under way at a time."""
    if scheduler is not None:
        return _on_cluster(function, iter(items), scheduler)
    if workers is not None and not 1 <= workers <= 1024:
        raise UsageError("--workers must be from 1 to 1,024.")
    return _on_cores(function, iter(items), workers or len(os.sched_getaffinity(0)))


def _on_cores(
    function: Callable[[Item], Result], items: Iterator[Item], workers: int
) -> Iterator[Result | None]:
    waiting: deque[tuple[Item, Any]] = deque()
    pool = _pool(workers)
    try:
        while True:
            try:
                for item in islice(items, 4 * workers - len(waiting)):
                    waiting.append((item, None))
                    waiting[-1] = (item, pool.submit(function, item))
                if not waiting:
                    return
                result = waiting[0][1].result()
                waiting.popleft()
            except BrokenProcessPool:  # any of them may be to blame, so each is tried alone
                pool.shutdown()
                while waiting:
                    yield _alone(function, waiting.popleft()[0])
                pool = _pool(workers)
            else:
                yield result
    finally:
        if waiting:  # cut short, so nobody wants what is under way
            for process in list((pool._processes or {}).values()):
                process.kill()
        pool.shutdown(cancel_futures=True)


def _alone(function: Callable[[Item], Result], item: Item) -> Result | None:
    with _pool(1) as pool:
        try:
            return pool.submit(function, item).result()
        except BrokenProcessPool:
            return None


def _pool(workers: int) -> ProcessPoolExecutor:
    dismiss()  # its thread must not be there when we fork
    return ProcessPoolExecutor(workers, initializer=_follow_parent)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and never outlives it."""

    def watch() -> None:
        while os.getppid() == first_parent:
            time.sleep(0.5)
        os._exit(1)

    first_parent = os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    function: Callable[[Item], Result], items: Iterator[Item], scheduler: str
) -> Iterator[Result | None]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UsageError("--scheduler needs Dask. Run: pip install distributed") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S)
        client.wait_for_workers(1, timeout=3 * _CONNECT_S)
    except (OSError, ValueError, TimeoutError) as error:
        raise LinkError(f"no Dask scheduler with workers at {scheduler}: {error}") from None
    with client:
        waiting: deque[Any] = deque()
        room = 4 * sum(client.nthreads().values())
        while True:
            for item in islice(items, room - len(waiting)):
                waiting.append(client.submit(function, item, pure=False))
            if not waiting:
                return
            try:
                yield waiting.popleft().result()
            except KilledWorker:
                yield None
            except (OSError, ImportError, CancelledError) as error:
                problem = f"the cluster failed ({error!r}). Each worker needs this flightsw"
                raise LinkError(f"{problem}. Run the same command to resume.") from None
