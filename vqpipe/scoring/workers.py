"""Where units of work are scored: in this process, in local worker processes, or on a Dask cluster."""

from __future__ import annotations

import collections
import contextlib
import os
import pickle
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from typing import Any, Self

from ..errors import VqpipeError, listed
from ..remarks import Remarks
from ..system import share_one_heap
from ..threads import WAKE_SECONDS
from . import identity
from .units import Outcome, Unit, score_unit

#: Each outcome with its unit, and None several times a second in between.
Outcomes = Generator[tuple[Unit, Outcome] | None, None, None]

#: How long workers get to close their logs when a run is stopped.
_GRACE_SECONDS = 1.0
_CRASHED = "Its worker process died, twice. The file may crash the decoder, or need more memory than there is."
_STOPPED = "Its worker stopped, because the run seemed to have ended. Carry on with the same command."
#: Set in a local worker when its coordinator has gone.
_not_wanted = threading.Event()


class Workers:
    """This process alone."""

    #: How many units are scored at once.
    count = 1

    def score(self, units: Iterable[Unit]) -> Outcomes:
        """Units are drawn only as workers come free."""
        for unit in units:
            with contextlib.closing(score_unit(unit, threading.Event())) as outcomes:
                for outcome in outcomes:
                    yield (unit, outcome) if outcome else None

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _OtherProcesses(Workers, ABC):
    """When a worker dies, each encode of its unit is tried again by itself, and carries on from its log."""

    @abstractmethod
    def _submit(self, unit: Unit) -> Future[list[Outcome]]: ...

    @abstractmethod
    def _has_room(self, in_flight: int, any_suspect: bool) -> bool: ...

    @abstractmethod
    def _is_death(self, error: BaseException) -> bool: ...

    def score(self, units: Iterable[Unit]) -> Outcomes:
        fresh, suspects = iter(units), collections.deque[Unit]()
        in_flight: dict[Future[list[Outcome]], tuple[Unit, bool]] = {}
        while True:
            while self._has_room(len(in_flight), bool(suspects) or any(again for _, again in in_flight.values())):
                again = bool(suspects)
                if (unit := suspects.popleft() if again else next(fresh, None)) is None:
                    break
                in_flight[self._submit(unit)] = unit, again
            if not in_flight:
                return
            for future in wait(in_flight, WAKE_SECONDS, FIRST_COMPLETED).done:
                unit, again = in_flight.pop(future)
                error = VqpipeError("it was cancelled") if future.cancelled() else future.exception()
                if error is None:
                    yield from ((unit, outcome) for outcome in future.result())
                elif self._is_death(error) and not again:
                    suspects += [replace(unit, requests={name: request}) for name, request in unit.requests.items()]
                else:
                    why = _CRASHED if self._is_death(error) else f"A worker could not score it: {error}"
                    yield from ((unit, Outcome(name, why)) for name in unit.requests)
            yield None


def _score_in_worker(unit: Unit) -> list[Outcome]:
    outcomes = {outcome.name: outcome for outcome in score_unit(unit, _not_wanted) if outcome}
    return [outcomes.get(name) or Outcome(name, _STOPPED) for name in unit.requests]


class LocalProcesses(_OtherProcesses):
    """Each has a pool to itself, since a worker that dies takes its pool with it."""

    def __init__(self, count: int) -> None:
        import multiprocessing

        self.count = count
        self._pools: list[Any] = []
        self._busy: dict[Any, Future[list[Outcome]]] = {}
        # Workers read from this pipe, which ends when we close it or die.
        self._their_end, self._our_end = multiprocessing.Pipe(duplex=False)

    def _submit(self, unit: Unit) -> Future[list[Outcome]]:
        # Unlike the standard library's pool, loky's does not run the user's script again in each worker.
        import loky

        self._busy = {pool: future for pool, future in self._busy.items() if not future.done()}
        for pool in [pool for pool in self._pools if pool not in self._busy]:
            try:
                self._busy[pool] = pool.submit(_score_in_worker, unit)
                return self._busy[pool]
            except loky.BrokenProcessPool:
                self._pools.remove(pool)
                pool.shutdown()
        self._pools.append(loky.ProcessPoolExecutor(1, initializer=_prepare_worker, initargs=(self._their_end,)))
        return self._submit(unit)

    def _has_room(self, in_flight: int, any_suspect: bool) -> bool:
        return in_flight < self.count

    def _is_death(self, error: BaseException) -> bool:
        from loky.process_executor import TerminatedWorkerError

        return isinstance(error, TerminatedWorkerError)

    def close(self) -> None:
        self._our_end.close()
        wait(self._busy.values(), _GRACE_SECONDS)
        for pool in self._pools:
            pool.shutdown(kill_workers=True)
        self._their_end.close()


def _prepare_worker(coordinator: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the coordinator stops its workers
    share_one_heap()

    def end_with_coordinator() -> None:
        with contextlib.suppress(EOFError, OSError):
            coordinator.recv()
        _not_wanted.set()
        time.sleep(2 * _GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=end_with_coordinator, daemon=True).start()


class Cluster(_OtherProcesses):
    """Dask blames a worker's death on all that it was given, so a suspect is tried again with nothing beside it."""

    def __init__(self, address: str) -> None:
        self._client = _connect(address)
        self._executor = self._client.get_executor(pure=False)
        self._counted = time.monotonic()
        try:
            self._slots = sum(self._client.nthreads().values())
            self.count = max(self._slots, 1)
            found = self._client.run(_checked_call(), identity.installed_version(), None, on_error="return")
            if strangers := {worker: error for worker, error in found.items() if error}:
                raise VqpipeError(
                    f"The Dask worker {listed(strangers, 3)} is refused: {next(iter(strangers.values()))}"
                )
        except BaseException:
            self.close()
            raise

    @property
    def has_workers(self) -> bool:
        return self._slots > 0

    def _submit(self, unit: Unit) -> Future[list[Outcome]]:
        import cloudpickle

        call = cloudpickle.dumps((_score_in_worker, unit))
        future: Future[list[Outcome]] = self._executor.submit(_checked_call(), identity.installed_version(), call)
        return future

    def _has_room(self, in_flight: int, any_suspect: bool) -> bool:
        if time.monotonic() - self._counted > 1:  # workers come and go
            self._slots, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return in_flight < (1 if any_suspect else 2 * self._slots + 2)

    def _is_death(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker)

    def close(self) -> None:
        self._client.close()


def _checked_call() -> Any:
    """A function that travels by value, so that it runs on a worker whatever vqpipe is there."""

    def checked_call(expected: str, call: bytes | None) -> Any:
        try:
            from vqpipe.scoring.identity import installed_version

            found = f"vqpipe {installed_version()}"
        except ImportError:
            found = "an older vqpipe, or none"
        if found != f"vqpipe {expected}":
            raise RuntimeError(f"it has {found}, and this is vqpipe {expected}. Install the same one on every machine.")
        if call is None:
            return None
        function, unit = pickle.loads(call)
        return function(unit)

    return checked_call


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise VqpipeError(
            "--scheduler needs Dask. Install vqpipe with its dask extra: pip install '.[dask]'."
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise VqpipeError(f"No Dask scheduler answers at {address}. Start one with `dask scheduler`.") from error


def connect_cluster(address: str, remarks: Remarks) -> Cluster:
    cluster = Cluster(address)
    if not cluster.has_workers:
        remarks.note(f"{address} has no workers yet. Start some with `dask worker`.")
    return cluster
