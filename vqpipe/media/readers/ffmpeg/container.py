"""Video in any container or bare stream that FFmpeg reads."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import av

from ....errors import VqpipeError
from ...pixels.picture import Picture
from ..byte_streams import ByteStream
from ..reader import EntryPoint, ReadContext, Reader, StreamWish, check_samples
from . import frames as av_frames
from .damage import Damage
from .decoding import DecodedStreams, Frames
from .demuxing import Demuxer
from .head import Head
from .seeking import find_entry_points
from .streams import choose_streams

#: Below this many frames, decoding forward costs less than looking for an entry point.
_WORTH_SEEKING = 8
#: These keep their samples within the stated depth, whatever they are given.
_CLIPPING_CODECS = {"h264", "hevc", "vvc", "av1", "vp9", "prores", "dnxhd", "v210"}
#: These may store each field in a packet of its own.
_FIELD_CODECS = {"mjpeg", "jpeg2000", "hevc"}


class ContainerReader(Reader):
    def __init__(self, source: ByteStream, context: ReadContext, wish: StreamWish | None = None) -> None:
        """`wish` stands in for the options' own, where a playlist has used that up."""
        self._source, self._context, wish = source, context, wish or context.stream_wish
        self._demuxer = Demuxer(source, context.stop)
        try:
            choice = choose_streams(self._demuxer, wish)
            self._decoded = DecodedStreams(self._demuxer, context)
            frames = self._decoded.frames()
            self._head = head = Head(self._decoded, frames, choice, wish, context)
        except BaseException as error:
            self._demuxer.close()
            if isinstance(error, Damage):
                raise self._error(error, 0) from error
            raise
        self.info = head.info
        self._indices = [stream.index for stream in self._demuxer.streams]
        self._unread: Frames = itertools.chain(head.frames, frames)
        head.frames = []

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        due = [start] * (1 + both_eyes)
        frames = self._numbered_frames(start, both_eyes, chroma)
        while found := next(frames, None):
            position, eye, number, frame = found
            if self._source.is_file and self._decoded.may_have_concealed:
                # Only a decoder on one thread tells whether the damage is its own, and in which frame.
                self._context = replace(self._context, decoder_threads=1)
                self._start_again()
                frames = self._numbered_frames(min(due), both_eyes, chroma)
            elif number >= due[eye]:
                time = self._time(frame, position, number)
                picture = self._head.picture(frame, position, chroma=chroma, time=time, eye=eye)
                self._check(frame, picture, position, number)
                due[eye] = number + 1
                yield picture
        self._warn_of_container()

    def _numbered_frames(
        self, start: int, both_eyes: bool, chroma: bool
    ) -> Iterator[tuple[int, int, int, av.VideoFrame]]:
        """From `start` or from before it: each frame after its stream's position, its eye and its number."""
        entry = self._entry_point(start)
        numbers = [entry.frame if entry and self._enter(entry) else 0] * 2
        frames, self._unread = self._unread, iter(())
        if not chroma:
            for decoder in self._decoded.decoders:
                decoder.skip_chroma()
        if not both_eyes:
            self._demuxer.select(self._demuxer.streams[:1])
        try:
            for position, frame in frames:
                if (eye := self._eye(position, frame, both_eyes)) is not None:
                    yield position, eye, numbers[eye], frame
                    numbers[eye] += 1
        except Damage as damage:
            raise self._error(damage, numbers[0]) from damage

    def _check(self, frame: av.VideoFrame, picture: Picture, position: int, number: int) -> None:
        if self.info.codec not in _CLIPPING_CODECS:
            check_samples(picture, self.info, number, "It is damaged, or its header is wrong.")
        name, remarks = self.info.name, self._context.remarks
        if frame.key_frame and position == 0 and self.info.separate_eyes != "mvhevc":
            for what, stated in av_frames.statements_of(frame).items():
                if stated != self._head.statements.get(what) and not self._is_as_given(what, frame):
                    remarks.warn(f"{name} changes its {what} part-way. That of its first frame is used throughout.")
        if not self._source.is_file and self._decoded.may_have_concealed:
            remarks.warn(f"A decoder concealed damage, perhaps in {name}. Score it from a file, to know where.")
        self._warn_of_container()

    def _is_as_given(self, what: str, frame: av.VideoFrame) -> bool:
        """A stream that was cut from a longer one may state its packing only later."""
        packing = av_frames.packing_of(frame) if what == "stereo packing" else None
        return packing is not None and str(packing.turned(*self.info.orientation)) == str(self._context.given_layout)

    def _warn_of_container(self) -> None:
        name, remarks = self.info.name, self._context.remarks
        if complaint := self._demuxer.complaint:
            remarks.warn(f"The container of {name} seems damaged (FFmpeg says '{complaint}'). Frames may be missing.")
        if self._demuxer.has_doubtful_join:
            remarks.warn(f"{name} has a break before a key frame. It is taken as a join, but may be a loss of data.")

    def _eye(self, position: int, frame: av.VideoFrame, both_eyes: bool) -> int | None:
        """None for a picture that is not wanted."""
        base_view, base_eye = self._head.base_view, self._head.base_eye
        is_base = base_view is None or av_frames.view_id_of(frame) in (None, base_view)
        if self.info.separate_eyes != "mvhevc":
            return position if is_base and (both_eyes or position == 0) else None
        if not both_eyes:
            return 0 if is_base else None
        if base_eye is None:
            self._context.remarks.note(
                f"{self.info.name} does not say which view is which eye, so its base layer is taken "
                "as the left. The layout mvhevc_rl takes it as the right."
            )
        return (base_eye or 0) ^ (not is_base)

    def _time(self, frame: av.VideoFrame, position: int, number: int) -> float | None:
        origin = self._head.origins[position]
        if frame.pts is not None and origin is not None:
            return (frame.pts - origin) * self._head.time_bases[position]
        return number / self.info.fps if self.info.fps else None

    def _enter(self, entry: EntryPoint) -> bool:
        """Goes there by a seek, or else by counting packets. If both fail, it goes back to the start."""
        marks = [position.mark for position in entry.position]
        has_arrived = self._demuxer.seek(marks)
        if not has_arrived:
            self._start_again()
            has_arrived = self._demuxer.skip_to(marks, by_count=True)
        if has_arrived:
            self._decoded.enter([position.headers for position in entry.position])
            self._unread = self._decoded.frames()
        else:
            self._start_again()
        return has_arrived

    def _start_again(self) -> None:
        self._demuxer.close()
        self._demuxer = self._demuxer.again(self._indices)
        self._decoded = DecodedStreams(self._demuxer, self._context)
        self._unread = self._decoded.frames()

    def _entry_point(self, start: int) -> EntryPoint | None:
        """The last one at or before frame `start`."""
        known = self._context.entry_points.get(self.info.name)
        # Both sides may be streams of one file, and then the entry may be the other side's.
        if known and known.frame <= start and [each.stream for each in known.position or ()] == self._indices:
            return known
        found = self._entry_points(start) if start >= _WORTH_SEEKING else []
        return found[-1] if found else None

    def entry_points(self) -> Sequence[EntryPoint]:
        return self._entry_points(math.inf)

    def _entry_points(self, last: float) -> list[EntryPoint]:
        info = self.info
        # A palette is sent once, and holds for the frames after it.
        if not info.repeatable or info.pix_fmt == "pal8" or (info.interlaced and info.codec in _FIELD_CODECS):
            return []
        film_grain = self._context.options.value("film_grain")
        return find_entry_points(self._demuxer, self._indices, self._head.origins, last, film_grain)

    def _error(self, damage: Damage, number: int) -> VqpipeError:
        return VqpipeError(f"{self._source.name} {damage} at frame {number}. Get a whole copy or encode it again.")

    def close(self) -> None:
        self._demuxer.close()
        self._source.close()
