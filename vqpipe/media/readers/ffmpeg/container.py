"""Video in any container or bare stream that FFmpeg reads."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import av

from ....errors import VqpipeError
from ...pixels.geometry import trimmed
from ...pixels.picture import Picture
from ...stereo.layout import Layout
from ..account import Account
from ..byte_streams import ByteStream
from ..reader import EntryPoint, InputInfo, ReadContext, Reader, StreamWish, check_samples
from . import bitstream, log, streams, tags
from . import frames as av_frames
from .damage import Damage
from .decoding import Decoding
from .demuxing import Demuxer
from .seeking import find_entry_points
from .timing import number, stated_rate

#: Below this many frames, decoding forward costs less than looking for an entry point.
_WORTH_SEEKING = 8
_FIELD_ORDERS = range(2, 6)
#: These keep their samples within the stated depth, whatever they are given.
_CLIPPING_CODECS = {"h264", "hevc", "vvc", "av1", "vp9", "prores", "dnxhd", "v210"}
#: These may store each field in a packet of its own.
_FIELD_CODECS = {"mjpeg", "jpeg2000", "hevc"}
#: How many frames of one stream may come before the first of the other.
_LONGEST_HEAD = 64

_Frames = Iterator[tuple[int, av.VideoFrame]]


class ContainerReader(Reader):
    """Decodes the first frame on opening, since only that tells the layout and the true format."""

    def __init__(self, source: ByteStream, context: ReadContext, wish: StreamWish | None = None) -> None:
        self._source, self._context, self._wish = source, context, wish or context.stream_wish
        self._demuxer = Demuxer(source, context.stop)
        try:
            self._choice = streams.choose_streams(self._demuxer, self._wish)
            self._decoding = Decoding(self._demuxer, context)
            frames = self._decoding.frames()
            head = self._head(frames)
            #: Of each stream.
            self._first_frames = dict(reversed(head))
            if len(self._demuxer.streams) == 2 and not self._has_two_views():
                self._demuxer.select(self._demuxer.streams[:1])
                head = [(position, frame) for position, frame in head if position == 0]
            self.info = self._describe([frame for position, frame in head if position == 0])
        except BaseException:
            self._demuxer.close()
            raise
        self._indices = [stream.index for stream in self._demuxer.streams]
        self._origins = [frame.pts if (frame := self._first_frames.get(n)) else None for n in (0, 1)]
        self._unread: _Frames = itertools.chain(head, frames)
        self._first_frames.clear()

    def _head(self, frames: _Frames) -> list[tuple[int, av.VideoFrame]]:
        """The frames up to the first of each stream or view."""
        head: list[tuple[int, av.VideoFrame]] = []
        try:
            for position, frame in frames:
                head.append((position, frame))
                has_views = av_frames.view_id_of(frame) is not None and len(head) == 1
                is_whole = len({each for each, _ in head}) == len(self._demuxer.streams) and not has_views
                if is_whole or (len(head) > _LONGEST_HEAD and any(each == 0 for each, _ in head)):
                    break
        except Damage as damage:
            if self._demuxer.streams[0].codec_context.width or self._demuxer.is_images:
                raise self._error(damage, 0) from damage
            raise self._error(Damage("is damaged (the headers that its decoder needs are missing)"), 0) from damage
        if not any(position == 0 for position, _ in head):
            raise VqpipeError(f"{self._source.name} holds no frame that can be decoded. Check the path.")
        return head

    def _has_two_views(self) -> bool:
        if self._wish.two_eyes or self._choice.right_first is not None or 1 not in self._first_frames:
            return True
        first, second = (av_frames.to_picture(self._first_frames[n], self._source.name, chroma=True) for n in (0, 1))
        if streams.is_map_of(second, first):
            self._choice.roles[self._demuxer.streams[1].index] = "grey, as an alpha or depth map is"
            return False
        return not streams.is_map_of(first, second)

    def _describe(self, head: list[av.VideoFrame]) -> InputInfo:
        source, demuxer, frame = self._source, self._demuxer, head[0]
        stream, first_packet = demuxer.streams[0], self._decoding.decoders[0].first_packet
        codec, listing = stream.codec_context, log.listing_of(demuxer.container)
        stated = [listing.side_data.get(each.index, {}) for each in demuxer.streams]
        self._margins = [tags.container_crop(each) for each in stated]
        self._is_timed = frame.pts is not None and demuxer.is_timed
        self._time_bases = [number(each.time_base) or 0.0 for each in demuxer.streams]
        self._base_view = av_frames.view_id_of(frame)
        self._statements = av_frames.statements_of(frame)
        fps = stated_rate(stream)
        if not self._is_timed:
            fps = self._context.options.value("fps") or (fps if demuxer.is_images else number(codec.framerate))
        first = self._picture(frame, 0, chroma=False)
        track = demuxer.tracks.get(stream.id)
        info = InputInfo(
            name=source.name,
            path=source.path,
            files=source.files,
            format=demuxer.format,
            codec=codec.codec.canonical_name,
            pix_fmt=frame.format.name,
            coding=first.coding,
            width=first.size[0],
            height=first.size[1],
            stream=list(demuxer.container.streams.video).index(stream),
            fps=fps,
            frames=stream.frames or round((demuxer.container.duration or 0) / av.time_base * (fps or 0)) or None,
            pixel_aspect=number(stream.sample_aspect_ratio) or 1.0,
            interlaced=frame.interlaced_frame or codec.field_order in _FIELD_ORDERS,
            orientation=av_frames.orientation_of(frame, source.name),
            projection=av_frames.projection_of(frame) or ("mesh" if track and track.has_mesh else None),
            mvc=streams.has_mvc_stream(demuxer)
            or (codec.name == "h264" and bitstream.holds_mvc(first_packet, codec.extradata or b"")),
            repeatable=source.is_file,
        )
        has_new_times = self._decoding.decoders[0].slots and len(stream.index_entries) != stream.frames
        has_new_stream = self._wish.number is None and stream is not streams.former_choice(demuxer)
        if has_new_stream or (has_new_times and self._context.options.pair == "time"):
            info.revision = 2
        account = Account(source.name, self._context.remarks)
        info.account = account.entries
        streams.account_for_streams(demuxer, self._choice, self._wish.flag, account)
        tags.account_for_crops(codec, self._margins[0], (frame.width, frame.height), first.size, account)
        if len(demuxer.streams) == 1 and len({av_frames.view_id_of(each) for each in head}) == 2:
            info.separate_eyes, info.tagged = "mvhevc", Layout("mvhevc", source="metadata")
            self._base_eye = av_frames.eye_of(frame)
            account.second_view("the second layer of MV-HEVC")
        elif not info.mvc:  # Matroska tags MVC as alternating frames, which its base view is not
            info.tagged = tags.stated_packing(demuxer, stated[0], frame, first_packet, account)
        if len(demuxer.streams) == 2:
            info.separate_eyes = "streams"
            if self._choice.right_first is not None and not info.tagged:
                info.tagged = Layout("streams", self._choice.right_first, "metadata")
        tags.account_for_grain(codec, first_packet, self._context, account)
        tags.account_for_the_rest(demuxer, listing, frame, info, account)
        return info

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        due = [start] * (1 + both_eyes)
        frames = self._numbered_frames(start, both_eyes)
        while found := next(frames, None):
            position, eye, number, frame = found
            if self._source.is_file and any(decoder.may_have_concealed for decoder in self._decoding.decoders):
                self._context = replace(self._context, decoder_threads=1)
                self._start_again()
                frames = self._numbered_frames(min(due), both_eyes)
            elif number >= due[eye]:
                time = self._time(frame, position, number)
                picture = self._picture(frame, position, chroma=chroma, time=time, eye=eye)
                self._check(frame, picture, position, number)
                due[eye] = number + 1
                yield picture

    def _numbered_frames(self, start: int, both_eyes: bool) -> Iterator[tuple[int, int, int, av.VideoFrame]]:
        """From `start` or from before it: each frame after its stream's position, its eye and its number."""
        entry = self._entry_point(start)
        numbers = [entry.frame if entry and self._enter(entry) else 0] * 2
        frames, self._unread = self._unread, iter(())
        if not both_eyes:
            self._demuxer.select(self._demuxer.streams[:1])
        try:
            for position, frame in frames:
                if (eye := self._eye(position, frame, both_eyes)) is not None:
                    yield position, eye, numbers[eye], frame
                    numbers[eye] += 1
        except Damage as damage:
            raise self._error(damage, numbers[0]) from damage

    def _picture(
        self, frame: av.VideoFrame, position: int, *, chroma: bool, time: float | None = None, eye: int = 0
    ) -> Picture:
        picture = av_frames.to_picture(frame, self._source.name, chroma=chroma, time=time, eye=eye)
        if self._demuxer.is_images and picture.coding.full_range is None:
            picture = replace(picture, coding=replace(picture.coding, full_range=True))
        margins = self._margins[position]
        if not any(margins):
            return picture
        tags.check_crop(margins, picture.size, self._source.name)
        return trimmed(picture, margins.on_grid(picture.size, picture.coding.subsampling))

    def _check(self, frame: av.VideoFrame, picture: Picture, position: int, number: int) -> None:
        if self.info.codec not in _CLIPPING_CODECS:
            check_samples(picture, self.info, number, "It is damaged, or its header is wrong.")
        name, remarks = self.info.name, self._context.remarks
        if frame.key_frame and position == 0 and self.info.separate_eyes != "mvhevc":
            for what, stated in av_frames.statements_of(frame).items():
                if stated != self._statements.get(what):
                    remarks.warn(f"{name} changes its {what} part-way. That of its first frame is used throughout.")
        if not self._source.is_file and any(decoder.may_have_concealed for decoder in self._decoding.decoders):
            remarks.warn(f"A decoder concealed damage, perhaps in {name}. Score it from a file, to know where.")
        if self._demuxer.has_doubtful_join:
            remarks.warn(f"{name} has a break before a key frame. It is taken as a join, but may be a loss of data.")

    def _eye(self, position: int, frame: av.VideoFrame, both_eyes: bool) -> int | None:
        """None for a picture that is not wanted."""
        if self.info.separate_eyes != "mvhevc":
            is_base = self._base_view is None or av_frames.view_id_of(frame) in (None, self._base_view)
            return position if (both_eyes or position == 0) and is_base else None
        is_base = av_frames.view_id_of(frame) == self._base_view
        if not both_eyes:
            return 0 if is_base else None
        if self._base_eye is None:
            self._context.remarks.note(
                f"{self.info.name} does not say which view is which eye, so its base layer is taken "
                "as the left. The layout mvhevc_rl takes it as the right."
            )
        return (self._base_eye or 0) ^ (not is_base)

    def _time(self, frame: av.VideoFrame, position: int, number: int) -> float | None:
        origin = self._origins[position]
        if self._is_timed and frame.pts is not None and origin is not None:
            return (frame.pts - origin) * self._time_bases[position]
        return number / self.info.fps if self.info.fps else None

    def _enter(self, entry: EntryPoint) -> bool:
        """Goes there by a seek, or else by counting packets. If both fail, it goes back to the start."""
        marks = [position.mark for position in entry.position]
        has_arrived = self._demuxer.seek(marks)
        if not has_arrived:
            self._start_again()
            has_arrived = self._demuxer.skip_to(marks, by_count=True)
        if has_arrived:
            self._decoding.enter([position.headers for position in entry.position])
            self._unread = self._decoding.frames()
        else:
            self._start_again()
        return has_arrived

    def _start_again(self) -> None:
        self._demuxer.close()
        self._demuxer = self._demuxer.again(self._indices)
        self._decoding = Decoding(self._demuxer, self._context)
        self._unread = self._decoding.frames()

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
        origins = self._origins if self._is_timed else [None, None]
        film_grain = self._context.options.value("film_grain")
        return find_entry_points(self._demuxer, self._indices, origins, last, film_grain)

    def _error(self, damage: Damage, number: int) -> VqpipeError:
        return VqpipeError(f"{self._source.name} {damage} at frame {number}. Get a whole copy or encode it again.")

    def close(self) -> None:
        self._demuxer.close()
        self._source.close()
