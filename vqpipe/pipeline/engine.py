"""Scores frames on a pool of threads and delivers their rows in order, in bounded memory."""

from __future__ import annotations

import collections
import contextlib
import itertools
import math
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..errors import VqpipeError
from ..frames import Frame
from ..media.footage import Moment
from ..remarks import Remarks
from ..threads import map_in_order
from .computing import Computer
from .plan import Plan

T = TypeVar("T")


class Selection(NamedTuple):
    """The frames to score: every `every`-th one, from `first` and below `limit`."""

    first: int = 0
    limit: float = math.inf
    every: int = 1


class _Shared:
    """A frame that several jobs may need, converted once by whichever comes first."""

    def __init__(self, moment: Moment) -> None:
        self.moment = moment
        self._lock = threading.Lock()
        self._frame: Frame | None = None

    def frame(self) -> Frame:
        with self._lock:
            self._frame = self._frame or self.moment.convert()
        return self._frame


class _Job(NamedTuple):
    indices: list[int]
    window: dict[int, _Shared]


def checked(moments: Iterator[Moment], plan: Plan, name: str, remarks: Remarks) -> Iterator[Moment]:
    """The same moments, after the plan has accepted the first. `name` is the input's, for messages."""
    head = list(itertools.islice(moments, 1))
    if head:
        plan.check_frame(head[0].convert(), name, remarks)

    def all_of_them() -> Iterator[Moment]:
        while head:
            yield head.pop()  # and not kept here for the whole run
        yield from moments

    return all_of_them()


def score_frames(
    moments: Iterable[Moment],
    plan: Plan,
    selection: Selection,
    finish: Callable[[Moment, Frame, dict[str, Any]], T],
    threads: int,
    stop: threading.Event,
) -> Generator[T, None, None]:
    """Yields `finish` of each selected frame's outputs. `moments` begins `plan.before` frames early."""
    # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise every
    # frame's memory goes back to the system and is faulted in again.
    np.empty(30 << 20, np.uint8)
    computer = Computer(plan, stop)
    steps = [step for step in range(-plan.before, plan.after + 1) if step]

    def work(job: _Job) -> list[T]:
        window = job.window
        frames = [
            replace(window[n].frame(), maps={}, neighbours={s: window[n + s].frame() for s in steps if n + s in window})
            for n in job.indices
        ]
        outputs = computer.compute(frames)
        return [finish(window[frame.index].moment, frame, next(outputs)) for frame in frames]

    jobs = _jobs(moments, plan, selection)
    if threads == 1:
        for job in jobs:
            yield from work(job)
        return
    with contextlib.closing(map_in_order(work, jobs, threads, 2 * threads, stop)) as done:
        for rows in done:
            yield from rows


def _jobs(moments: Iterable[Moment], plan: Plan, selection: Selection) -> Iterator[_Job]:
    """Each job as soon as its frames and their neighbours have been read."""
    run = plan.run if selection.every == 1 else 1
    window: dict[int, _Shared] = {}
    pending: collections.deque[int] = collections.deque()

    def take() -> _Job:
        return _Job([pending.popleft() for _ in range(min(run, len(pending)))], dict(window))

    index, failure = -1, None
    try:
        for moment in moments:
            index = moment.index
            window[index] = _Shared(moment)
            if selection.first <= index < selection.limit and index % selection.every == 0:
                pending.append(index)
            if len(pending) >= run and pending[run - 1] + plan.after <= index:
                yield take()
            oldest = (pending[0] if pending else index + 1) - plan.before
            window = {n: shared for n, shared in window.items() if n >= oldest}
            if index + 1 >= selection.limit + plan.after:
                break
    except VqpipeError as error:
        failure = error if index + 1 < selection.limit else None
    while pending:
        yield take()
    if failure:
        raise failure
