"""A feed is an open input at work: its reader, and the thread that runs it ahead. Several runs may share one."""

from __future__ import annotations

import collections
import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from ...remarks import Remarks
from ...threads import Prefetch, Stopped
from ..pixels.picture import Picture
from .reader import EntryPoint, Reader

#: How far a feed runs ahead: this many pixels (eight HD frames), but within these many frames.
_PIXELS_AHEAD, _FEWEST_AHEAD, _MOST_AHEAD = 17_000_000, 3, 8
#: A run that gets this many pictures ahead of another stops sharing, so that memory stays bounded.
_MOST_WAITING = 48
_UNCOMPRESSED = ("raw", "y4m", "array")


class Feed(Reader):
    """Runs a reader ahead on a thread, where that pays. It can be closed while a thread is inside the reader."""

    def __init__(self, reader: Reader, remarks: Remarks, reopen: Callable[[], Feed], *, threaded: bool) -> None:
        self.info = reader.info
        #: What the reader has to say about the input.
        self.remarks = remarks
        #: Gives the same input, opened again. Only repeatable inputs allow it.
        self.reopen = reopen
        self._reader = reader
        # Pipes are always drained at once, or a writer that feeds several would wait on us.
        self._runs_ahead = not self.info.repeatable or (threaded and self.info.format not in _UNCOMPRESSED)
        self._prefetch: Prefetch[Picture] | None = None
        self._inside = threading.Lock()
        self._closing = self._closed = False

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        pictures = self._guarded(self._reader.pictures(start, chroma=chroma, both_eyes=both_eyes))
        if not self._runs_ahead:
            return pictures
        depth = _PIXELS_AHEAD // (self.info.width * self.info.height)
        self._prefetch = Prefetch(pictures, min(max(depth, _FEWEST_AHEAD), _MOST_AHEAD))
        return self._prefetch

    def entry_points(self) -> Sequence[EntryPoint]:
        return self._reader.entry_points()

    def _guarded(self, pictures: Iterator[Picture]) -> Iterator[Picture]:
        while True:
            try:
                with self._inside:
                    if self._closing:
                        raise Stopped
                    picture = next(pictures, None)
            finally:
                self._close_if_idle()
            if picture is None:
                return
            yield picture

    def close(self) -> None:
        self._closing = True
        self._close_if_idle()
        if self._prefetch:
            self._prefetch.close()

    def _close_if_idle(self) -> None:
        """A reader cannot be closed under a thread that is in it. That thread then closes it as it leaves."""
        if self._closing and self._inside.acquire(blocking=False):
            try:
                if not self._closed:
                    self._closed = True
                    self._reader.close()
            finally:
                self._inside.release()


@dataclass(eq=False)
class _Subscription:
    start: int
    chroma: bool
    waiting: collections.deque[Picture] = field(default_factory=collections.deque)


class SharedFeed:
    """One decoding of a reference for several runs, which must take turns on one thread at a time.

    Sharing only saves work. A run that cannot keep in step with the others decodes for itself.
    """

    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self._subscriptions: list[_Subscription] = []
        self._both_eyes = False
        self._pictures: Iterator[Picture] | None = None
        self._numbers = [0, 0]
        self._failure: Exception | None = None

    def subscribe(self, start: int, chroma: bool, both_eyes: bool) -> _Subscription | None:
        """None if decoding has begun, or is of another kind."""
        if self._pictures is not None or (self._subscriptions and both_eyes != self._both_eyes):
            return None
        self._both_eyes = both_eyes
        self._subscriptions.append(subscription := _Subscription(start, chroma))
        return subscription

    def unsubscribe(self, subscription: _Subscription) -> None:
        self._subscriptions = [other for other in self._subscriptions if other is not subscription]
        subscription.waiting.clear()

    @property
    def is_full(self) -> bool:
        return any(len(subscription.waiting) >= _MOST_WAITING for subscription in self._subscriptions)

    def decode_next(self) -> bool:
        """Hands one more picture to all who want it. False at the end. Each run meets damage for itself."""
        if self._failure:
            raise self._failure
        if self._pictures is None:
            start, chroma = min(s.start for s in self._subscriptions), any(s.chroma for s in self._subscriptions)
            self._numbers = [start, start]
            self._pictures = self.feed.pictures(start, chroma=chroma, both_eyes=self._both_eyes)
        try:
            picture = next(self._pictures, None)
        except Exception as error:
            self._failure = error
            raise
        if picture is None:
            return False
        for subscription in self._subscriptions:
            if self._numbers[picture.eye] >= subscription.start:
                has_more = not subscription.chroma and picture.coding.model == "yuv" and len(picture.planes) > 1
                subscription.waiting.append(replace(picture, planes=picture.planes[:1]) if has_more else picture)
        self._numbers[picture.eye] += 1
        return True


class Branch(Reader):
    """One run's share of a `SharedFeed`."""

    def __init__(self, shared: SharedFeed) -> None:
        self.info, self.remarks, self.reopen = shared.feed.info, shared.feed.remarks, shared.feed.reopen
        self._shared = shared
        self._resources = contextlib.ExitStack()

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        subscription = self._shared.subscribe(start, chroma, both_eyes)
        if subscription:
            self._resources.callback(self._shared.unsubscribe, subscription)
        return self._pictures(subscription, start, chroma, both_eyes)

    def _pictures(self, subscription: _Subscription | None, start: int, chroma: bool, both: bool) -> Iterator[Picture]:
        given = [start, start]
        while subscription:
            if subscription.waiting:
                picture = subscription.waiting.popleft()
                given[picture.eye] += 1
                yield picture
            elif self._shared.is_full:
                self._shared.unsubscribe(subscription)
                break
            elif not self._shared.decode_next():
                return
        own = self._resources.enter_context(contextlib.closing(self.reopen()))
        start = min(given) if both else given[0]
        numbers = [start, start]
        for picture in own.pictures(start, chroma=chroma, both_eyes=both):
            numbers[picture.eye] += 1
            if numbers[picture.eye] > given[picture.eye]:
                yield picture

    def entry_points(self) -> Sequence[EntryPoint]:
        return self._shared.feed.entry_points()

    def close(self) -> None:
        self._resources.close()
