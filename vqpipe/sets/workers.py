"""Where a set's jobs run: in this process, in local worker processes, or on a Dask cluster."""

from __future__ import annotations

import collections
import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from ..errors import VqpipeError
from ..threads import WAKE_SECONDS
from .job import Job, Outcome, score_encode

Outcomes = Generator[tuple[str, Outcome], None, None]

#: How long jobs get to close their logs when a set is stopped.
_GRACE_SECONDS = 1.0
_DASK_JOBS_IN_FLIGHT = 256
_CRASHED = "Its worker process died, twice. The file may crash the decoder, or need more memory than there is."


def in_this_process(jobs: Mapping[str, Job]) -> Outcomes:
    for name, job in jobs.items():
        yield name, score_encode(job)


def in_local_processes(jobs: Mapping[str, Job], workers: int) -> Outcomes:
    """A worker that dies takes the pool with it, so the jobs then under way are tried again, each alone."""
    waiting = collections.deque(jobs)
    while waiting:
        suspects = []
        with _local_pool(workers) as submit:
            for name, future in _completed(lambda name: submit(jobs[name]), waiting, workers, stop_at_error=True):
                if future.exception():
                    suspects.append(name)
                else:
                    yield name, future.result()
        for name in suspects:
            with _local_pool(1) as submit:
                for _, future in _completed(lambda name: submit(jobs[name]), collections.deque([name]), 1):
                    yield name, Outcome(None, _CRASHED) if future.exception() else future.result()


@contextlib.contextmanager
def _local_pool(workers: int) -> Iterator[Callable[[Job], Future[Outcome]]]:
    # Unlike the standard library's pool, loky's does not run the user's script again in each worker.
    import loky

    pool = loky.ProcessPoolExecutor(workers, initializer=_prepare_worker, initargs=(os.getpid(),))
    unfinished: set[Future[Outcome]] = set()

    def submit(job: Job) -> Future[Outcome]:
        try:
            future: Future[Outcome] = pool.submit(score_encode, job)
        except loky.BrokenProcessPool as broken:
            future = Future()
            future.set_exception(broken)
        unfinished.add(future)
        future.add_done_callback(unfinished.discard)
        return future

    try:
        yield submit
    finally:
        pool.shutdown(kill_workers=bool(wait(unfinished.copy(), _GRACE_SECONDS).not_done))


def _prepare_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the set's run stops its jobs

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        time.sleep(_GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise VqpipeError(
            "--scheduler needs Dask. Install vqpipe with its dask extra: pip install '.[dask]'."
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise VqpipeError(f"No Dask scheduler answers at {address}. Start one with `dask scheduler`.") from error


def on_cluster(jobs: Mapping[str, Job], client: Any) -> Outcomes:
    """Dask itself gives a dead worker's job to another, which resumes its log."""
    executor = client.get_executor(pure=False)
    waiting = collections.deque(jobs)
    for name, future in _completed(
        lambda name: executor.submit(score_encode, jobs[name]), waiting, _DASK_JOBS_IN_FLIGHT
    ):
        error = "the job was cancelled" if future.cancelled() else future.exception()
        yield name, Outcome(None, f"The cluster could not score it: {error!s}") if error else future.result()


def _completed(
    submit: Callable[[str], Future[Outcome]], waiting: collections.deque[str], limit: int, stop_at_error: bool = False
) -> Iterator[tuple[str, Future[Outcome]]]:
    """Submits from `waiting`, at most `limit` at a time, and yields each job as it ends."""
    flying: dict[Future[Outcome], str] = {}
    while flying or (waiting and limit):
        while waiting and len(flying) < limit:
            name = waiting.popleft()
            flying[submit(name)] = name
        for future in wait(flying, WAKE_SECONDS, FIRST_COMPLETED).done:
            if stop_at_error and future.exception():
                limit = 0
            yield flying.pop(future), future
