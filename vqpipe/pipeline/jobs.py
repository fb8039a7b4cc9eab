"""Cuts a run's frames into jobs: consecutive frames to score, with the neighbours that the stages need."""

from __future__ import annotations

import collections
import math
from collections.abc import Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

from ..errors import VqpipeError

T = TypeVar("T")


class FrameRange(NamedTuple):
    """The frames from `first` and below `stop` whose numbers are multiples of `every`."""

    first: int = 0
    stop: float = math.inf
    every: int = 1

    def holds(self, index: int) -> bool:
        return self.first <= index < self.stop and index % self.every == 0

    def numbers(self, count: int) -> range:
        """Its first `count` frames, if it has so many."""
        start = -(-self.first // self.every) * self.every
        return range(start, start + count * self.every, self.every)


class Job(NamedTuple, Generic[T]):
    indices: list[int]
    #: These frames and their neighbours, by number.
    window: dict[int, T]


def cut_into_jobs(
    numbered: Iterable[tuple[int, T]], frames: FrameRange, *, before: int, after: int, run: int
) -> Iterator[list[Job[T]]]:
    """Yields once for each frame that it reads: the jobs that this frame completes.

    Jobs end at multiples of `run`, so that those of a ladder's encodes line up wherever each begins.
    An error in reading is raised after the jobs for the frames before it, unless it lies beyond `frames`.
    """
    run = run if frames.every == 1 else 1
    window: dict[int, T] = {}
    pending: collections.deque[int] = collections.deque()

    def last_of_next_job() -> int:
        return int(min(pending[0] // run * run + run, frames.stop)) - 1

    def next_job() -> Job[T]:
        last = last_of_next_job()
        indices = [pending.popleft() for _ in range(sum(index <= last for index in pending))]
        return Job(indices, {n: item for n, item in window.items() if indices[0] - before <= n <= last + after})

    index, failure = frames.first - 1, None
    try:
        for index, item in numbered:
            window[index] = item
            if frames.holds(index):
                pending.append(index)
            ready = [next_job()] if pending and last_of_next_job() + after <= index else []
            oldest = (pending[0] if pending else index + 1) - before
            window = {n: item for n, item in window.items() if n >= oldest}
            yield ready
            if index + 1 >= frames.stop + after:
                break
    except VqpipeError as error:
        failure = error if index + 1 < frames.stop else None
    while pending:
        yield [next_job()]
    if failure:
        raise failure
