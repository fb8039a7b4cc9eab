"""True times for the streams whose timestamps are not: joined transport streams, AVI and ASF."""

from __future__ import annotations

import collections
from collections.abc import Iterator
from typing import Any

import av

#: A longer gap in a transport stream is a new clock and no pause, as it is to the ffmpeg program.
_LONGEST_GAP_SECONDS = 10


def as_float(rational: Any) -> float | None:
    """PyAV 18 gives a Fraction or None, and PyAV 19 its own type, which is false when unset."""
    return float(rational) if rational else None


def stated_rate(stream: Any) -> float | None:
    return as_float(stream.average_rate) or as_float(stream.guessed_rate)


def _ticks_per_frame(stream: Any, rate: float | None) -> int:
    return round(1 / (as_float(stream.time_base) or 1.0) / (rate or 25)) or 1


class Splices:
    """Where a stream's clock starts again, moves the later packets so that they follow on."""

    def __init__(self, stream: Any, shift: int = 0) -> None:
        #: What is being added to the timestamps.
        self.shift = shift
        self._longest_gap = _LONGEST_GAP_SECONDS / (as_float(stream.time_base) or 1.0)
        self._step = _ticks_per_frame(stream, stated_rate(stream))
        self._latest: int | None = None

    def jumps_at(self, packet: Any) -> bool:
        if packet.pts is None or self._latest is None:
            return False
        gap = packet.pts + self.shift - self._latest
        # A key frame is shown after all that is stored before it.
        return bool(abs(gap) > self._longest_gap or (packet.is_keyframe and gap <= 0))

    def follows_on(self, packet: Any, before: list[Any]) -> bool:
        """Whether no frame is missing between a key frame and the packets that have yet to be mended."""
        shown = [each.pts + self.shift for each in before if each.pts is not None]
        latest = max(shown if self._latest is None else [*shown, self._latest], default=None)
        return None not in (latest, packet.pts) and packet.pts + self.shift - latest < 1.5 * self._step

    def mend(self, packet: Any) -> None:
        if self.jumps_at(packet):
            assert self._latest is not None
            self.shift = self._latest + self._step - packet.pts
        if packet.dts is not None:
            packet.dts += self.shift
        if packet.pts is not None:
            packet.pts += self.shift
            self._latest = packet.pts if self._latest is None else max(self._latest, packet.pts)


class Slots:
    """AVI and ASF store only the slot in which each packet is decoded, and FFmpeg's guesses at presentation times
    can be out of order. A frame is shown in the slot of the packet that pushes it out of the decoder."""

    def __init__(self, stream: Any) -> None:
        self._delay: int = stream.codec_context.reorder_depth
        self._slots: collections.deque[int] = collections.deque()
        self._waiting: collections.deque[av.VideoFrame] = collections.deque()
        self._step = _ticks_per_frame(stream, as_float(stream.guessed_rate))

    def sent(self, packet: Any) -> None:
        self._slots.append(packet.dts)

    def passed_over(self, packet: Any) -> None:
        """For a packet whose frame would have been the next one out."""
        self.sent(packet)
        self._slots.popleft()

    def restart(self) -> None:
        self._slots.clear()
        self._waiting.clear()

    def stamped(self, frames: list[av.VideoFrame], *, at_end: bool) -> Iterator[av.VideoFrame]:
        """The frames whose slots are known by now."""
        self._waiting.extend(frames)
        while self._waiting and (at_end or len(self._slots) > self._delay):
            while len(self._slots) <= self._delay + 1 and at_end:
                self._slots.append((self._slots[-1] if self._slots else 0) + self._step)
            frame = self._waiting.popleft()
            frame.pts = self._slots[self._delay]
            self._slots.popleft()
            yield frame
