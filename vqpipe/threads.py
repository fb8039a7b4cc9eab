"""Threads with bounded queues.

All waiting is on `SimpleQueue`, which is written in C. Futures and semaphores are written in
Python, and Ctrl-C in the middle of one can leave its lock broken.
"""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from queue import Empty, SimpleQueue
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

#: How long to wait for threads to end. One deep in a slow stage or a user's iterable ends later.
_PATIENCE_SECONDS = 0.5
#: No wait is longer: a signal that reaches another thread is acted on only when the main one wakes.
WAKE_SECONDS = 0.2


class Stopped(Exception):
    """Unwinds a thread whose run has been told to stop."""


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Prefetch(Iterator[T]):
    """Runs an iterable up to `depth` items ahead. Its error is raised after its last item."""

    def __init__(self, items: Iterable[T], depth: int) -> None:
        self._ready: SimpleQueue[tuple[T] | BaseException] = SimpleQueue()
        self._room = _tokens(depth)
        self._thread = _started("vqpipe-read", lambda: self._fill(items))

    def _fill(self, items: Iterable[T]) -> None:
        try:
            for item in items:
                self._ready.put((item,))
                del item
                if not self._room.get():
                    raise Stopped
            self._ready.put(StopIteration())
        except BaseException as error:
            self._ready.put(error)

    def __next__(self) -> T:
        entry = _take(self._ready)
        if isinstance(entry, BaseException):
            self._ready.put(entry)
            raise entry
        self._room.put(True)
        return entry[0]

    def close(self) -> bool:
        """Returns whether the thread has ended."""
        self._room.put(False)
        ended = _joined([self._thread])
        self._ready.put(Stopped())
        return ended


def map_in_order(
    function: Callable[[T], R], items: Iterable[T], threads: int, depth: int, stop: threading.Event
) -> Generator[R, None, None]:
    """`map` on several threads, up to `depth` items ahead. It sets `stop` when it ends.

    The threads take turns to draw an item, so the one that reads a frame finds it in its cache.
    """
    source, drawing = iter(items), threading.Lock()
    answers: SimpleQueue[SimpleQueue[tuple[R] | BaseException]] = SimpleQueue()
    room = _tokens(depth)

    def serve() -> None:
        while room.get():
            answer: SimpleQueue[tuple[R] | BaseException] = SimpleQueue()
            try:
                with drawing:
                    answers.put(answer)
                    item = next(source)
                answer.put((function(item),))
                del item
            except BaseException as error:
                answer.put(error)
                return

    workers = [_started("vqpipe-score", serve) for _ in range(threads)]
    try:
        while not isinstance(outcome := _take(_take(answers)), BaseException):
            room.put(True)
            yield outcome[0]
        if not isinstance(outcome, StopIteration):
            raise outcome
    finally:
        stop.set()
        for _ in workers:
            room.put(False)
        _joined(workers)


def _tokens(count: int) -> SimpleQueue[bool]:
    """A semaphore of sorts: True is leave to go on, and False tells a thread to end."""
    tokens: SimpleQueue[bool] = SimpleQueue()
    for _ in range(count):
        tokens.put(True)
    return tokens


def _take(queue: SimpleQueue[T]) -> T:
    while True:
        try:
            return queue.get(timeout=WAKE_SECONDS)
        except Empty:
            continue


def _started(name: str, target: Callable[[], None]) -> threading.Thread:
    def run() -> None:
        # Linux then lets a woken thread wait its turn, which halves the switches between ours.
        with contextlib.suppress(AttributeError, OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        target()

    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    return thread


def _joined(threads: list[threading.Thread]) -> bool:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    for thread in threads:
        if thread is not threading.current_thread():
            thread.join(max(deadline - time.monotonic(), 0))
    return not any(thread.is_alive() for thread in threads)
