"""Converts and scores the frames of one or more encodes on a pool of threads, in order and in bounded memory."""

from __future__ import annotations

import contextlib
import itertools
import threading
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..frames import Frame
from ..media.footage import Footage
from ..media.sync.pairing import Pair
from ..remarks import Remarks
from ..threads import map_in_order
from .computing import SharedOutputs, StageRunner
from .jobs import FrameRange, Job, cut_into_jobs
from .plan import Plan

T = TypeVar("T")


class End(NamedTuple):
    """Follows an encode's last row."""

    error: Exception | None = None


class _Slot:
    """A pair that several jobs may need. Whichever comes first converts it."""

    def __init__(self, pair: Pair) -> None:
        self.pair = pair
        self.frame: Frame | None = None
        self.lock = threading.Lock()


class Lane(Generic[T]):
    """One encode's way through the stages. `finish` makes a row from a frame's outputs, while its maps exist."""

    def __init__(
        self,
        footage: Footage,
        plan: Plan,
        frames: FrameRange,
        remarks: Remarks,
        finish: Callable[[Pair, Frame, dict[str, Any]], T],
        run_length: int = 1,
    ) -> None:
        self._footage, self._plan, self._remarks, self._finish = footage, plan, remarks, finish
        self._stop = threading.Event()
        self._stages = StageRunner(plan, self._stop)
        start = footage.first_read(max(frames.first - plan.before, 0))
        slots = self._slots(footage.pairs(start, plan.chroma), frames.first)
        self._jobs = cut_into_jobs(slots, frames, before=plan.before, after=plan.after, run=run_length)
        #: The reference frame that it will read next.
        self.position = start + footage.offsets["ref"]

    def _slots(self, pairs: Iterator[Pair], first: int) -> Iterator[tuple[int, _Slot]]:
        is_checked = False
        for pair in pairs:
            slot = _Slot(pair)
            if not is_checked and pair.index >= first:
                is_checked = True
                self._plan.check_frame(self._converted(slot, {}), self._footage.lead.title, self._remarks)
            self.position = pair.ref_index + 1
            yield pair.index, slot

    def advance(self) -> Sequence[Job[_Slot] | End]:
        """Reads one more frame."""
        try:
            jobs = None if self._stop.is_set() else next(self._jobs, None)
            if jobs is not None:
                return jobs
            end = End()
        except Exception as error:
            end = End(error)
        self._footage.close()
        return [end]

    def rows(
        self, job: Job[_Slot] | End, converted: dict[Hashable, Frame], shared: SharedOutputs | None
    ) -> Iterator[T | End]:
        if isinstance(job, End):
            yield job
            return
        try:
            window = {index: self._converted(slot, converted) for index, slot in job.window.items()}
            steps = [step for step in range(-self._plan.before, self._plan.after + 1) if step]
            frames = [
                replace(window[n], maps={}, neighbours={step: window[n + step] for step in steps if n + step in window})
                for n in job.indices
            ]
            outputs = self._stages.outputs(frames, shared, self._footage.conversion.ref_key)
            for frame in frames:
                yield self._finish(job.window[frame.index].pair, frame, next(outputs))
        except Exception as error:
            yield End(error)

    def _converted(self, slot: _Slot, others: dict[Hashable, Frame]) -> Frame:
        conversion = self._footage.conversion
        key = conversion.ref_key, slot.pair.ref_index
        with slot.lock:
            slot.frame = slot.frame or conversion.frame(slot.pair, self._plan.chroma, like=others.get(key))
        others[key] = slot.frame
        return slot.frame

    def stop(self) -> None:
        self._stop.set()
        self._footage.close()


_Task = list[tuple[Lane[T], Job[_Slot] | End]]


def run_stages(lanes: Sequence[Lane[T]], threads: int) -> Generator[tuple[Lane[T], T | End], None, None]:
    """Each lane's rows in order, and then its `End`. Anything of a lane after its first `End` is to be ignored.

    Several lanes must have the same reference and stages.
    """
    # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise every
    # frame's memory goes back to the system and is faulted in again.
    np.empty(30 << 20, np.uint8)

    def stop() -> None:
        for lane in lanes:
            lane.stop()

    with contextlib.closing(map_in_order(_work, _in_step(lanes), threads, stop)) as done:
        for results in done:
            yield from results


def _in_step(lanes: Sequence[Lane[T]]) -> Iterator[_Task[T]]:
    """The lanes read one reference frame at a time. The jobs that it completes go to one thread together."""
    active = list(lanes)
    while active:
        position = min(lane.position for lane in active)
        task = [(lane, job) for lane in active if lane.position == position for job in lane.advance()]
        for lane, job in task:
            if isinstance(job, End):
                active.remove(lane)
        if task:
            yield task


def _work(task: _Task[T]) -> list[tuple[Lane[T], T | End]]:
    """Frame by frame across the lanes, so that the reference's maps are held for one frame only."""
    converted: dict[Hashable, Frame] = {}
    shared: SharedOutputs = {}
    results: list[tuple[Lane[T], T | End]] = []
    rows = [zip(itertools.repeat(lane), lane.rows(job, converted, shared if task[1:] else None)) for lane, job in task]
    for each in itertools.zip_longest(*rows):
        results += filter(None, each)
        shared.clear()
    return results
