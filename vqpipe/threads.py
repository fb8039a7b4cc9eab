"""A bounded queue with a thread that fills it."""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

_PATIENCE_SECONDS = 0.7


class Stopped(Exception):
    """Unwinds a thread whose run has been told to stop."""


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Prefetch(Iterator[T]):
    """Runs an iterable up to `depth` items ahead. Its error is raised after its last item."""

    def __init__(self, items: Iterable[T], depth: int) -> None:
        self._ready: queue.SimpleQueue[tuple[T] | BaseException] = queue.SimpleQueue()
        self._room = threading.Semaphore(depth)
        self._closed = False
        self._thread = threading.Thread(target=self._fill, args=(items,), name="vqpipe-read", daemon=True)
        self._thread.start()

    def _fill(self, items: Iterable[T]) -> None:
        try:
            for item in items:
                self._ready.put((item,))
                del item
                self._room.acquire()
                if self._closed:
                    raise Stopped
            self._ready.put(StopIteration())
        except BaseException as error:
            self._ready.put(error)

    def __next__(self) -> T:
        entry = self._ready.get()
        if isinstance(entry, BaseException):
            self._ready.put(entry)
            raise entry
        self._room.release()
        return entry[0]

    def close(self) -> bool:
        """Whether the thread has ended. One that is stuck in a user's own iterable is left behind."""
        self._closed = True
        self._room.release()
        if self._thread is not threading.current_thread():
            self._thread.join(_PATIENCE_SECONDS)
        self._ready.put(Stopped())
        return not self._thread.is_alive()
