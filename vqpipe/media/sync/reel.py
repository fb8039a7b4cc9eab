"""A clip's samples and pictures by frame number, in bounded memory."""

from __future__ import annotations

import collections
import contextlib
import itertools
from collections.abc import Callable, Iterator

from ...errors import VqpipeError
from ..pixels.picture import Eyes
from .pairing import Cursor
from .samples import Points, Sample, Sampler

#: A sample is sixteen times the size of its points, so only this many are kept.
_MOST_SAMPLES = 48
#: A file's pictures that lie further ahead are read a second time, and do not wait in memory.
_MOST_AHEAD = 48
#: A pipe cannot be read again, so this many of its pictures are kept after their turn.
_KEPT_OF_PIPES = 12


class SampleReel:
    """Calls `read` with each number from `first` on, as far as samples are asked for. It keeps the last `kept`."""

    def __init__(self, sampler: Sampler, read: Callable[[int], Points | None], first: int, kept: int) -> None:
        self._sampler, self._read = sampler, read
        self._points: collections.deque[Points] = collections.deque(maxlen=kept)
        self._samples: dict[int, Sample] = {}
        self._first = first
        #: The first frame that has not been read.
        self.stop = first
        self._has_ended = False

    def __call__(self, number: int) -> Sample | None:
        while self.stop <= number and not self._has_ended:
            points = self._read(self.stop)
            self._has_ended = points is None
            if points:
                self._points.append(points)
                self.stop += 1
        place = number - (self.stop - len(self._points))
        if not 0 <= place < len(self._points):
            return None
        if number not in self._samples:
            if len(self._samples) == _MOST_SAMPLES:
                del self._samples[next(iter(self._samples))]
            frames = [self._points[max(place - 1, 0)], self._points[place]]
            self._samples[number] = self._sampler.samples(frames).frames(1)
        return self._samples[number]

    def __iter__(self) -> Iterator[Sample]:
        for number in itertools.count(self._first):
            if not (sample := self(number)):
                return
            yield sample


class Reel:
    """The pictures near the place that a run has reached. Close it, as it may have opened the clip again."""

    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self._failure: VqpipeError | None = None
        self._held: dict[int, Eyes] = {}
        #: The first frame that is still held, or will be.
        self.oldest = cursor.number
        self._has_ended = False
        self._reopened = contextlib.ExitStack()
        self._again: Iterator[Eyes] | None = None
        self._next_again = 0

    def move_to(self, number: int) -> None:
        """Lets go of the pictures before it."""
        self.oldest = max(self.oldest, number if self.cursor.clip.repeatable else number - _KEPT_OF_PIPES)
        self._held = {n: eyes for n, eyes in self._held.items() if n >= self.oldest}

    def at(self, number: int) -> Eyes | None:
        """None after the end, and for a picture of a pipe that is gone."""
        if self.cursor.clip.repeatable and not self.oldest <= number < self.oldest + _MOST_AHEAD:
            return self._read_again(number)
        while self.cursor.number <= number and not self._has_ended:
            self._read_next()
        return self._held.get(number)

    def keep_pace(self, number: int) -> None:
        """Reads on towards `number`, as far as memory allows."""
        if number < self.oldest + _MOST_AHEAD:
            self.at(number)

    def failure_at(self, number: int) -> VqpipeError | None:
        """What keeps it from reaching that frame, unless it just ends. It waits so that earlier frames are scored."""
        self.move_to(number)
        self.at(number)
        return self._failure

    def _read_next(self) -> None:
        number, eyes = self.cursor.number, None
        try:
            eyes = self.cursor.take()
        except VqpipeError as error:
            self._failure = error
        self._has_ended = eyes is None
        if eyes and number >= self.oldest:
            self._held[number] = eyes

    def _read_again(self, number: int) -> Eyes | None:
        if self._again is None or not self._next_again <= number < self._next_again + _MOST_AHEAD:
            self._reopened.close()
            self._again = self._reopened.enter_context(self.cursor.clip.preview(number, self.cursor.chroma))
            self._next_again = number
        skipped, self._next_again = number - self._next_again, number + 1
        return next(itertools.islice(self._again, skipped, None), None)

    def close(self) -> None:
        self._reopened.close()
