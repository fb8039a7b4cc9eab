"""Video in any container or bare stream that FFmpeg reads."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import av

from ....errors import VqpipeError
from ...pixels.picture import Picture
from ...stereo.layout import Layout
from ..byte_streams import ByteStream
from ..reader import EntryPoint, InputInfo, ReadContext, Reader
from . import frames as av_frames
from .damage import Damage
from .decoding import Decoding
from .mp4 import st3d_layout
from .seeking import find_entry_points

#: Below this many frames, decoding forward costs less than looking for an entry point.
_WORTH_SEEKING = 8
_FIELD_ORDERS = range(2, 6)


class ContainerReader(Reader):
    """Decodes the first frame on opening, since only that tells the layout and the true format."""

    def __init__(self, source: ByteStream, context: ReadContext) -> None:
        self._source, self._context = source, context
        self._decoding = Decoding(source, context)
        try:
            frames = self._decoding.frames()
            head = self._head(frames)
            self._first_pts = head[0][1].pts
            self._base_view = av_frames.view_id_of(head[0][1])
            self.info = self._describe([frame for _, frame in head])
        except BaseException:
            self._decoding.close()
            raise
        self._unread: Iterator[tuple[int, av.VideoFrame]] = itertools.chain(head, frames)

    def _head(self, frames: Iterator[tuple[int, av.VideoFrame]]) -> list[tuple[int, av.VideoFrame]]:
        try:
            head = list(itertools.islice(frames, 1))
            if not head:
                raise VqpipeError(f"{self._source.name} holds no frame that can be decoded. Check the path.")
            if av_frames.view_id_of(head[0][1]) is not None:
                head += itertools.islice(frames, 1)
        except Damage as damage:
            raise self._error(damage, 0) from damage
        return head

    def _describe(self, head: list[av.VideoFrame]) -> InputInfo:
        source, decoding, frame = self._source, self._decoding, head[0]
        stream = decoding.streams[0]
        self._is_timed = (
            frame.pts is not None and not decoding.container.format.flags & av.format.Flags.no_timestamps.value
        )
        self._time_bases = [_number(s.time_base) or 0.0 for s in decoding.streams]
        fps = _number(stream.average_rate) or _number(stream.guessed_rate)
        if not self._is_timed:
            fps = self._context.options.value("fps") or _number(stream.codec_context.framerate)
        info = InputInfo(
            name=source.name,
            path=source.path,
            files=source.files,
            format=decoding.demuxer,
            codec=stream.codec_context.codec.canonical_name,
            pix_fmt=frame.format.name,
            coding=av_frames.coding_of(frame, source.name),
            width=frame.width,
            height=frame.height,
            fps=fps,
            frames=stream.frames or round((decoding.container.duration or 0) / av.time_base * (fps or 0)) or None,
            pixel_aspect=_number(stream.sample_aspect_ratio) or 1.0,
            interlaced=frame.interlaced_frame or stream.codec_context.field_order in _FIELD_ORDERS,
            orientation=av_frames.orientation_of(frame, source.name),
            projection=av_frames.projection_of(frame),
            tagged=av_frames.packing_of(frame),
            mvc=decoding.mvc,
            repeatable=source.is_file,
        )
        if len(decoding.streams) == 2:
            info.separate_eyes = "streams"
        elif len({av_frames.view_id_of(f) for f in head}) == 2:
            info.separate_eyes, info.tagged = "mvhevc", Layout("mvhevc", source="metadata")
            self._base_eye = av_frames.eye_of(frame)
        elif info.mvc:
            info.tagged = None  # Matroska tags MVC as alternating frames, which its base view is not
        elif not info.tagged and info.format == "mov" and info.files and av_frames.is_marked_stereo(frame):
            info.tagged = st3d_layout(info.files[0])
        return info

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        entry = self._entry_point(start)
        frames, self._unread = self._unread, iter(())
        if entry:
            self._decoding.close()
            self._decoding = Decoding(self._source, self._context)
            self._decoding.skip_to(entry.position.packet)
            frames = self._decoding.frames()
        numbers = [entry.frame if entry else 0, 0]
        origins = [self._first_pts if entry else None, None]
        try:
            for position, frame in frames:
                eye = self._eye(position, frame, both_eyes)
                if eye is None or (entry and frame.pts is not None and frame.pts < entry.position.pts):
                    continue
                if origins[position] is None:
                    origins[position] = frame.pts
                if numbers[eye] >= start:
                    time = self._time(frame, position, origins[position], numbers[eye])
                    yield av_frames.to_picture(frame, self.info.name, chroma=chroma, time=time, eye=eye)
                numbers[eye] += 1
        except Damage as damage:
            raise self._error(damage, numbers[0]) from damage

    def _eye(self, position: int, frame: av.VideoFrame, both_eyes: bool) -> int | None:
        """None for a picture that is not wanted."""
        if self.info.separate_eyes != "mvhevc":
            return position if both_eyes or position == 0 else None
        is_base = av_frames.view_id_of(frame) == self._base_view
        if not both_eyes:
            return 0 if is_base else None
        if self._base_eye is None:
            self._context.remarks.note(
                f"{self.info.name} does not say which view is which eye, so its base layer is taken "
                "as the left. The layout mvhevc_rl takes it as the right."
            )
        return (self._base_eye or 0) ^ (not is_base)

    def _time(self, frame: av.VideoFrame, position: int, origin: int | None, number: int) -> float | None:
        # AVI has no presentation times, and FFmpeg's guesses at them can be out of order.
        if self._is_timed and frame.pts is not None and origin is not None and not self._reorders_in_avi():
            return (frame.pts - origin) * self._time_bases[position]
        return number / self.info.fps if self.info.fps else None

    def _reorders_in_avi(self) -> bool:
        return self.info.format == "avi" and bool(self._decoding.streams[0].codec_context.has_b_frames)

    def _entry_point(self, start: int) -> EntryPoint | None:
        """The last one at or before frame `start`."""
        known = self._context.entry_points.get(self.info.name)
        if known and 0 < known.frame <= start:
            return known
        found = self._entry_points(start) if start >= _WORTH_SEEKING else []
        return found[-1] if found else None

    def entry_points(self) -> Sequence[EntryPoint]:
        return self._entry_points(math.inf)

    def _entry_points(self, last: float) -> list[EntryPoint]:
        info = self.info
        can_count = info.repeatable and self._is_timed and not (info.interlaced or self._reorders_in_avi())
        if not can_count or info.separate_eyes or info.codec == "rawvideo":
            return []
        assert self._first_pts is not None
        with contextlib.closing(Decoding(self._source, self._context)) as scan, contextlib.suppress(av.FFmpegError):
            return find_entry_points(scan.packets, scan.streams[0].codec_context, self._first_pts, last)
        return []

    def _error(self, damage: Damage, number: int) -> VqpipeError:
        return VqpipeError(f"{self._source.name} {damage} at frame {number}. Get a whole copy or encode it again.")

    def close(self) -> None:
        self._decoding.close()
        self._source.close()


def _number(rational: Any) -> float | None:
    """PyAV 18 gives a Fraction or None, and PyAV 19 its own type, which is false when unset."""
    return float(rational) if rational else None
