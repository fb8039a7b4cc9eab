"""Which reference frame goes with which distorted frame: by order, or by time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import VqpipeError
from ..remarks import Remarks
from .clip import Clip, Eyes
from .lengths import UnequalLengths, describe_length


class Match(NamedTuple):
    ref: Eyes = ()
    dist: Eyes = ()
    #: The distorted frame is the same as in the match before.
    held: bool = False


@dataclass
class Cursor:
    """A clip being read, `number` frames from its own start."""

    clip: Clip
    frames: Iterator[Eyes]
    number: int
    offset: int

    def take(self) -> Eyes | None:
        eyes = next(self.frames, None)
        self.number += eyes is not None
        return eyes

    def length(self, ended: bool) -> str:
        clip = self.clip
        length = describe_length(
            self.number - (not ended), None if ended else self.frames, clip.length, clip.length_exact
        )
        return f"{clip.name} has {length}" + (f" ({self.offset} skipped)" if self.offset else "")


def _unequal(ref: Cursor, dist: Cursor, ref_ended: bool) -> UnequalLengths:
    return UnequalLengths(f"The lengths differ: {ref.length(ref_ended)} and {dist.length(not ref_ended)}.")


class OrderPairing:
    """Frame n goes with frame n. Timestamps only serve to explain a mismatch."""

    def __init__(self, ref: Cursor, dist: Cursor, remarks: Remarks) -> None:
        self._ref, self._dist, self._remarks = ref, dist, remarks
        self._drifted = self._ended_together = False
        self._first_gap: float | None = None

    def __iter__(self) -> Iterator[Match]:
        while True:
            ref, dist = self._ref.take(), self._dist.take()
            if not (ref and dist):
                self._ended_together = not (ref or dist)
                if self._ended_together:
                    return
                raise _unequal(self._ref, self._dist, ref_ended=not ref)
            self._compare_clocks(ref[0].time, dist[0].time)
            yield Match(ref, dist)

    def _compare_clocks(self, ref_time: float | None, dist_time: float | None) -> None:
        if ref_time is not None and dist_time is not None and self._ref.clip.fps:
            if self._first_gap is None:
                self._first_gap = dist_time - ref_time
            self._drifted |= abs(dist_time - ref_time - self._first_gap) > 0.9 / self._ref.clip.fps

    def judge(self) -> None:
        """Drift is harmless if both have every frame, as in a variable-rate copy."""
        if self._drifted and not self._ended_together:
            rates = [f"{cursor.clip.fps or 0:.5g}" for cursor in (self._ref, self._dist)]
            cause = f"{rates[0]} against {rates[1]} fps" if rates[0] != rates[1] else "frames may have been dropped"
            self._remarks.warn(
                f"The timestamps of {self._ref.clip.name} and {self._dist.clip.name} drift apart ({cause}), "
                "but frames were paired by order. Use --pair time to pair them by timestamp."
            )


def pair_by_time(ref: Cursor, dist: Cursor) -> Iterator[Match]:
    """Each reference frame goes with the distorted frame that is on screen at its time."""
    ref_period, dist_period = (_period(cursor.clip) for cursor in (ref, dist))
    slack = min(ref_period, dist_period) * 0.45  # for rounded timestamps
    shown = _timed(dist)
    current, upcoming = None, next(shown, None)
    current_time = last_time = 0.0
    for time, eyes in _timed(ref):
        held = True
        while upcoming and upcoming[0] <= time + slack:
            (current_time, current), held = upcoming, False
            upcoming = next(shown, None)
        if current is None or (held and not upcoming and time + slack >= current_time + dist_period):
            raise _unequal(ref, dist, ref_ended=False)
        last_time = time
        yield Match(eyes, current, held)
    for time, _ in itertools.chain([upcoming] if upcoming else [], shown):
        if time + slack >= last_time + ref_period:
            raise _unequal(ref, dist, ref_ended=True)


def _period(clip: Clip) -> float:
    if not clip.fps:
        raise VqpipeError(f"--pair time needs timestamps, and {clip.name} has none. Give --fps.")
    return 1 / clip.fps


def _timed(cursor: Cursor) -> Iterator[tuple[float, Eyes]]:
    """Frames with their time since the first one."""
    origin, last = None, 0.0
    while eyes := cursor.take():
        time = eyes[0].time
        origin = time if origin is None else origin
        if time is None or origin is None or time - origin < last:
            raise VqpipeError(
                f"The timestamps of {cursor.clip.name} are missing or go backwards at frame {cursor.number - 1}. "
                "Use --pair order."
            )
        last = time - origin
        yield last, eyes
