"""`--pair content`: each frame of the encode goes with the reference frame that it shows."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterator, Mapping

from ...errors import VqpipeError, counted
from ...remarks import Remarks
from ..clip import Clip
from ..lengths import UnequalLengths
from ..pixels.picture import Eyes
from .pairing import Cursor, Matches, Pairing
from .reel import Reel, SampleReel
from .samples import Points, Sampler, compare_with_each
from .slips import Slips
from .tracking import TRACKED_ROWS, Match, frames_needed, track

#: A frame's match waits for this many more. With more, a ladder's runs would stop sharing the reference.
_LAG = 12
#: The longest slip. A pipe's pictures wait in memory while it is searched.
_REACH, _REACH_IN_PIPES = 310, 38
#: One eye's pictures wait in memory for the other's.
_MOST_APART = 24
#: This many frames may be left over at the end, besides those that slips explain: they were dropped or repeated.
_SPARE_FRAMES = 2
#: So may this many that look like the last one, since a slip among them cannot be seen.
_SPARE_STILL_FRAMES, _ALIKE = 24, 1.26
_MOST_NAMED = 8


class ByContent(Pairing):
    """A dropped frame gives no row. A repeated one gives a row of its own, unless only one eye repeats it."""

    is_one_to_one = False
    follows = "dist"

    def __init__(self, clips: Mapping[str, Clip], remarks: Remarks) -> None:
        super().__init__(clips, remarks)
        right = ("dist_frame_right",) if clips["dist"].view_count == 2 else ()
        self.columns = ("held", "ref_frame", "dist_frame", *right)
        self._sampler = Sampler(clips.values(), TRACKED_ROWS)
        self._reels: list[Reel] = []
        self._slips = Slips(0, _MOST_NAMED)

    def _matches(self, *cursors: Cursor) -> Matches:
        ref, dist = self._reels = [Reel(cursor) for cursor in cursors]
        ref_start, dist_start = (cursor.offset for cursor in cursors)
        reach = _REACH if ref.cursor.clip.repeatable else _REACH_IN_PIPES
        ref_samples = self._samples(ref, dist, kept=frames_needed(reach))
        dist_samples = self._samples(dist, ref, kept=2 * _LAG)
        self._slips = Slips(ref_start - dist_start, _MOST_NAMED)
        eyes = _EyeQueues(dist.cursor.clip.view_count)
        last, ref_before = None, None
        for last in track(dist_samples, ref_samples, dist_start=dist_start, ref_start=ref_start, lag=_LAG, reach=reach):
            self._observe(last)
            for wanted, numbers in eyes.add(last):
                number = wanted if ref.cursor.clip.repeatable else max(wanted, ref.oldest)
                ref.move_to(number)
                pictures = tuple(_pictures(dist, each)[eye] for eye, each in enumerate(numbers))
                values = (number == ref_before, number, *numbers)
                yield (_pictures(ref, number), pictures), dict(zip(self.columns, values, strict=True))
                ref_before = number
            ref.move_to(min(last.shown))
            dist.move_to(min(eyes.waiting, default=last.frame + 1))
        self._check_ends(last, ref_samples, dist_samples)

    def _samples(self, reel: Reel, other: Reel, kept: int) -> SampleReel:
        def points(number: int) -> Points | None:
            if not (reel.cursor.clip.repeatable or other.cursor.clip.repeatable):
                other.keep_pace(number - 1)  # one writer may feed both pipes, and would wait on the one left behind
            eyes = reel.at(number)
            return self._sampler.points(eyes) if eyes else None

        return SampleReel(self._sampler, points, reel.cursor.offset, kept)

    def _observe(self, match: Match) -> None:
        name = self._clips["dist"].name
        if max(match.shown) - min(match.shown) > _MOST_APART:
            raise VqpipeError(
                f"The eyes of {name} are more than {_MOST_APART} frames apart at its frame {match.frame}. "
                "Score each eye by itself."
            )
        if match.is_foreign:
            self._remarks.warn(
                f"Frame {match.frame} of {name} looks like no reference frame near it, and is scored all the same. "
                "If the inputs start far apart, give --ref-offset or --dist-offset.",
                "foreign frame",
            )
        self._slips.add(match)

    def _check_ends(self, last: Match | None, ref_samples: SampleReel, dist_samples: SampleReel) -> None:
        """Slips leave frames over at the end of one side. More than they explain means that the other is cut short."""
        ref, dist = self._reels
        ref_stop, dist_stop = (max(last.shown) + 1, last.frame + 1) if last else (ref.cursor.offset, dist.cursor.offset)
        ref_goes_on, dist_goes_on = ref_samples(ref_stop), dist_samples(dist_stop)
        if not ref_goes_on and (failure := ref.failure_at(ref_stop)):
            raise failure
        failure = None if dist_goes_on else dist.failure_at(dist_stop)
        # An eye that has slipped alone is shorter or longer than the other.
        if failure and not (isinstance(failure, UnequalLengths) and self._slips.in_one_eye):
            raise failure
        if last is None:
            return
        followed = dist_stop - dist.cursor.offset
        dropped = ref_stop - ref.cursor.offset - followed
        apart = max(last.shown) - min(last.shown)
        if dist_goes_on:
            if dist_samples(dist_stop + max(dropped, 0) + apart + _SPARE_FRAMES):
                raise _unequal(ref, ref_stop, dist, dist_stop)
            self._tell_left_over(dist, dist_samples.stop - dist_stop, followed)
        elif ref_goes_on:
            end = ref_stop + max(-dropped, 0) + apart
            if ref_samples(end + _SPARE_FRAMES) and not _ends_still(last, end, ref_samples, dist_samples):
                raise _unequal(dist, dist_stop, ref, ref_stop)
            self._tell_left_over(ref, ref_samples.stop - ref_stop, followed)

    def _tell_left_over(self, reel: Reel, count: int, followed: int) -> None:
        """It is a warning where the scores pass over much of that input."""
        tell = self._remarks.warn if count > max(followed / 2, _SPARE_FRAMES) else self._remarks.note
        tell(f"{reel.cursor.clip.name} ends with {counted(count, 'frame')} that the other side lacks.")

    def conclude(self) -> None:
        if slips := self._slips.first:
            named = "; ".join(f"{slip} at frame {slip.frame}" for slip in slips)
            more = f"; and {self._slips.count - len(slips)} more" if self._slips.count > len(slips) else ""
            self._remarks.note(
                f"--pair content followed {self._clips['dist'].name} through {counted(self._slips.count, 'slip')}: "
                f"{named}{more}. The scores leave out the jerk that a viewer sees there."
            )

    def close(self) -> None:
        for reel in self._reels:
            reel.close()


class _EyeQueues:
    """Brings together the frames in which the eyes show one reference frame, where one eye has slipped alone."""

    def __init__(self, eyes: int) -> None:
        self._queues = [collections.deque[tuple[int, int]](maxlen=_MOST_APART + 1) for _ in range(eyes)]

    @property
    def waiting(self) -> list[int]:
        """The frames of the encode that may yet be needed."""
        return [frame for _, frame in itertools.chain(*self._queues)]

    def add(self, match: Match) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Each reference frame that all eyes have now shown, with the frame in which each did."""
        for queue, shown in zip(self._queues, match.shown, strict=True):
            if len(set(match.shown)) == 1:
                queue.clear()
            queue.append((shown, match.frame))
        while all(self._queues):
            shown_first = [queue[0][0] for queue in self._queues]
            if len(set(shown_first)) == 1:
                yield shown_first[0], tuple(queue.popleft()[1] for queue in self._queues)
            else:
                self._queues[shown_first.index(min(shown_first))].popleft()


def _pictures(reel: Reel, number: int) -> Eyes:
    if eyes := reel.at(number):
        return eyes
    raise reel.failure_at(number) or VqpipeError(
        f"{reel.cursor.clip.name} has changed while it was read. Score it again."
    )


def _unequal(ended: Reel, length: int, other: Reel, stop: int) -> UnequalLengths:
    return UnequalLengths(
        f"The lengths differ by more than dropped and repeated frames explain: {ended.cursor.clip.name} ends after "
        f"{counted(length, 'frame')}, and {other.cursor.clip.name} goes on from its frame {stop}."
    )


def _ends_still(last: Match, end: int, ref_samples: SampleReel, dist_samples: SampleReel) -> bool:
    """Whether the reference soon ends, with frames that the encode's last one may as well show."""
    final = dist_samples(last.frame)
    if final is None or ref_samples(end + _SPARE_STILL_FRAMES):
        return False
    rest = map(ref_samples, range(max(last.shown), end + _SPARE_STILL_FRAMES))
    error = compare_with_each(final, filter(None, rest)).error
    return bool((error <= _ALIKE * error[0]).all())
