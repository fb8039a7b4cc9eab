"""Which reference frame goes with which distorted frame: by order, or by time. content.py has the third way."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ...errors import VqpipeError, counted
from ...remarks import Remarks
from ..clip import Clip
from ..lengths import UnequalLengths, describe_length
from ..pixels.picture import Eyes

#: For each row, each side's eyes and the values of `Pairing.columns`.
Matches: TypeAlias = Iterator[tuple[tuple[Eyes, ...], Mapping[str, Any]]]


@dataclass(frozen=True, kw_only=True)
class Pair:
    """The pictures of one row, as they were decoded. A side that is not given is empty."""

    #: Position in the run, and in the reference.
    index: int
    ref_index: int
    time: float
    ref: Eyes = ()
    dist: Eyes = ()
    #: The values of `Pairing.columns`.
    columns: Mapping[str, Any] = field(default_factory=dict)


class Cursor:
    """A clip being read, `number` frames from its own start."""

    def __init__(self, clip: Clip, start: int, offset: int, chroma: bool) -> None:
        self.clip, self.number, self.offset, self.chroma = clip, start + offset, offset, chroma
        self._frames = clip.frames(self.number, chroma)

    def take(self) -> Eyes | None:
        eyes = next(self._frames, None)
        self.number += eyes is not None
        return eyes

    def describe_length(self, ended: bool) -> str:
        clip = self.clip
        if ended and self.number == self.offset > 0 and not clip.length_exact:  # it ended among the skipped frames
            length = f"at most {counted(self.offset, 'frame')}"
        elif ended:
            length = describe_length(self.number, None, clip.length, clip.length_exact)
        else:
            length = describe_length(self.number - 1, self._frames, clip.length, clip.length_exact)
        return f"{clip.name} has {length}" + (f" ({self.offset} skipped)" if self.offset else "")


class Pairing:
    """This one serves a run that has only one side."""

    #: What it adds to each row.
    columns: tuple[str, ...] = ()
    #: Frame n goes with frame n, so a run can begin anywhere. Otherwise each pair depends on all before it.
    is_one_to_one = True
    #: Where there are two sides, each frame of this one gives a row, and the row's time.
    follows = "ref"

    def __init__(self, clips: Mapping[str, Clip], remarks: Remarks) -> None:
        self._clips, self._remarks = clips, remarks

    def pairs(self, start: int, offsets: Mapping[str, int], chroma: Mapping[str, bool], fps: float) -> Iterator[Pair]:
        """Decoding begins at once. `fps` gives times to frames that have none."""
        first = start if self.is_one_to_one else 0
        cursors = [Cursor(clip, first, offsets[side], chroma[side]) for side, clip in self._clips.items()]
        matches = itertools.islice(enumerate(self._matches(*cursors), first), start - first, None)

        def pair(index: int, sides: tuple[Eyes, ...], columns: Mapping[str, Any]) -> Pair:
            eyes = dict(zip(self._clips, sides, strict=True))
            clocks = sorted(eyes, key=lambda side: side != self.follows)
            times = [time for side in clocks if (time := eyes[side][0].time) is not None]
            time = times[0] if times else (index + offsets[clocks[0]]) / fps
            ref_index = columns.get("ref_frame", index + offsets["ref"])
            return Pair(index=index, ref_index=ref_index, time=round(time, 9), columns=columns, **eyes)

        return (pair(index, *match) for index, match in matches)

    def _matches(self, *cursors: Cursor) -> Matches:
        while eyes := cursors[0].take():
            yield (eyes,), {}

    def conclude(self) -> None:
        """Gives the warnings that wait for the end of the run."""

    def close(self) -> None:
        """Closes whatever it has opened itself."""


class ByOrder(Pairing):
    """Frame n goes with frame n. Timestamps only serve to explain a mismatch."""

    _drifted = _ended_together = False

    def _matches(self, *cursors: Cursor) -> Matches:
        ref, dist = cursors
        first_gap = None
        if ref.number > ref.offset and ref.clip.fps and dist.clip.fps:  # the run's first frame is not read
            first_gap = dist.offset / dist.clip.fps - ref.offset / ref.clip.fps
        while True:
            ours, theirs = ref.take(), dist.take()
            if not (ours and theirs):
                self._ended_together = not (ours or theirs)
                if self._ended_together:
                    return
                raise _unequal(ref, dist, ref_ended=not ours)
            if ours[0].time is not None and theirs[0].time is not None and ref.clip.fps:
                gap = theirs[0].time - ours[0].time
                first_gap = gap if first_gap is None else first_gap
                self._drifted |= abs(gap - first_gap) > 0.9 / ref.clip.fps
            yield (ours, theirs), {}

    def conclude(self) -> None:
        """Drift is harmless if both have every frame, as in a variable-rate copy."""
        if self._drifted and not self._ended_together:
            ref, dist = self._clips.values()
            rates = [f"{clip.fps or 0:.5g}" for clip in (ref, dist)]
            cause = f"{rates[0]} against {rates[1]} fps" if rates[0] != rates[1] else "frames may have been dropped"
            self._remarks.warn(
                f"The timestamps of {ref.name} and {dist.name} drift apart ({cause}), "
                "but frames were paired by order. Use --pair time to pair them by timestamp."
            )


class ByTime(Pairing):
    """Each reference frame goes with the distorted frame that is on screen at its time."""

    columns = ("held",)
    is_one_to_one = False

    def _matches(self, *cursors: Cursor) -> Matches:
        ref, dist = cursors
        ref_period, dist_period = _period(ref.clip), _period(dist.clip)
        slack = time_slack(ref.clip, dist.clip)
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
            yield (eyes, current), {"held": held}
        for time, _ in itertools.chain([upcoming] if upcoming else [], shown):
            if time + slack >= last_time + ref_period:
                raise _unequal(ref, dist, ref_ended=True)


def _unequal(ref: Cursor, dist: Cursor, ref_ended: bool) -> UnequalLengths:
    return UnequalLengths(
        f"The lengths differ: {ref.describe_length(ref_ended)} and {dist.describe_length(not ref_ended)}."
    )


def time_slack(ref: Clip, dist: Clip) -> float:
    """Timestamps are rounded, so a distorted frame that appears this much too late still counts as on screen."""
    return min(_period(ref), _period(dist)) * 0.45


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
