"""Threads with bounded queues.

All waiting is on `SimpleQueue`, which is written in C. Futures and semaphores are written in
Python, and Ctrl-C in the middle of one can leave its lock broken.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from queue import Empty, SimpleQueue
from typing import TypeVar

from .system import schedule_thread_as_batch

T = TypeVar("T")
R = TypeVar("R")

#: How long to wait for threads to end. One deep in a slow stage or a user's iterable ends later.
_PATIENCE_SECONDS = 0.5
#: No wait is longer: a signal that reaches another thread is acted on only when the main one wakes.
WAKE_SECONDS = 0.2


class Stopped(Exception):
    """Unwinds a thread whose run has been told to stop."""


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
    function: Callable[[T], R], items: Iterable[T], threads: int, stop: Callable[[], None]
) -> Generator[R, None, None]:
    """`map` on several threads, a few items ahead. When it ends it calls `stop`, which must wake any that wait.

    The threads take turns to draw an item, so the one that reads a frame finds it in its cache.
    """
    if threads == 1:
        try:
            yield from map(function, items)
        finally:
            stop()
        return
    source, drawing = iter(items), threading.Lock()
    answers: SimpleQueue[SimpleQueue[tuple[R] | BaseException]] = SimpleQueue()
    room = _tokens(2 * threads)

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
        stop()
        for _ in workers:
            room.put(False)
        _joined(workers)


def _tokens(count: int) -> SimpleQueue[bool]:
    """A semaphore that can be shut: a thread that takes True may go on, and one that takes False must end."""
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
        schedule_thread_as_batch()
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
