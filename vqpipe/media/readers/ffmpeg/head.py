"""The first frames of a video, which are decoded on opening, since only they tell its layout and its true format."""

from __future__ import annotations

from dataclasses import replace

import av

from ....errors import VqpipeError
from ...pixels.geometry import trimmed
from ...pixels.picture import Picture
from ...stereo.layout import Layout
from ..account import Account
from ..reader import InputInfo, ReadContext, StreamWish
from . import bitstream, log, streams, tags
from . import frames as av_frames
from .damage import Damage
from .decoding import DecodedStreams, Frames
from .packing import stated_packing
from .timing import as_float, stated_rate

_FIELD_ORDERS = range(2, 6)
#: How many frames of one stream may come before the first of the other.
_LONGEST_HEAD = 64


class Head:
    """What holds for the whole video. The frames that were read for it are in `frames`, until they are taken."""

    def __init__(
        self, decoded: DecodedStreams, frames: Frames, choice: streams.Choice, wish: StreamWish, context: ReadContext
    ) -> None:
        demuxer = decoded.demuxer
        self._name, self._is_images = demuxer.source.name, demuxer.is_images
        self.frames = self._read(decoded, frames)
        firsts = dict(reversed(self.frames))
        may_be_map = 1 in firsts and not wish.two_eyes and choice.right_first is None
        if may_be_map and self._has_map(decoded, choice, firsts[0], firsts[1]):
            demuxer.select(demuxer.streams[:1])
            self.frames = [each for each in self.frames if each[0] == 0]
        frame, listing = firsts[0], log.listing_of(demuxer.container)
        self._margins = [tags.container_crop(listing.side_data.get(each.index, {})) for each in demuxer.streams]
        #: Of each stream: the timestamp of its first frame, or None if it has no true ones.
        self.origins = [firsts[n].pts if n in firsts and demuxer.is_timed else None for n in (0, 1)]
        self.time_bases = [as_float(each.time_base) or 0.0 for each in demuxer.streams]
        self.base_view, self.base_eye = av_frames.view_id_of(frame), av_frames.eye_of(frame)
        self.statements = av_frames.statements_of(frame)
        self.info = self._describe(decoded, frame, wish, context)
        account = Account(self._name, context.remarks)
        self.info.account = account.entries
        streams.account_for_streams(demuxer, choice, wish.flag, account)
        self._find_eyes(decoded, choice, listing, firsts, account)
        codec, size = demuxer.streams[0].codec_context, (frame.width, frame.height)
        tags.account_for_crops(codec, self._margins[0], size, (self.info.width, self.info.height), account)
        tags.account_for_grain(codec, decoded.decoders[0].first_packet, context, account)
        tags.account_for_the_rest(demuxer, listing, frame, self.info, account)

    def picture(
        self, frame: av.VideoFrame, position: int, *, chroma: bool, time: float | None = None, eye: int = 0
    ) -> Picture:
        """Of any frame of the stream at that position, with the container's crop."""
        picture = av_frames.to_picture(frame, self._name, chroma=chroma, time=time, eye=eye)
        if self._is_images and picture.coding.full_range is None:
            picture = replace(picture, coding=replace(picture.coding, full_range=True))
        margins = self._margins[position]
        if not any(margins):
            return picture
        tags.check_crop(margins, picture.size, self._name)
        return trimmed(picture, margins.on_grid(picture.size, picture.coding.subsampling))

    def _read(self, decoded: DecodedStreams, frames: Frames) -> list[tuple[int, av.VideoFrame]]:
        """Up to the first frame of each stream or view."""
        selected, head, seen = decoded.demuxer.streams, [], set()
        try:
            for position, frame in frames:
                head.append((position, frame))
                seen.add(position)
                awaits_view = len(head) == 1 and av_frames.view_id_of(frame) is not None
                if (len(seen) == len(selected) and not awaits_view) or (0 in seen and len(head) > _LONGEST_HEAD):
                    break
        except Damage as damage:
            if selected[0].codec_context.width or self._is_images:
                raise
            raise Damage("is damaged (the headers that its decoder needs are missing)") from damage
        if 0 not in seen:
            raise VqpipeError(f"{self._name} holds no frame that can be decoded. Check the path.")
        return head

    def _has_map(self, decoded: DecodedStreams, choice: streams.Choice, *frames: av.VideoFrame) -> bool:
        first, second = (av_frames.to_picture(frame, self._name, chroma=True) for frame in frames)
        if streams.is_map_of(second, first):
            choice.roles[decoded.demuxer.streams[1].index] = "grey, as an alpha or depth map is"
            return True
        return streams.is_map_of(first, second)

    def _describe(
        self, decoded: DecodedStreams, frame: av.VideoFrame, wish: StreamWish, context: ReadContext
    ) -> InputInfo:
        demuxer, decoder = decoded.demuxer, decoded.decoders[0]
        source, stream = demuxer.source, demuxer.streams[0]
        codec, track, first = stream.codec_context, demuxer.tracks.get(stream.id), self.picture(frame, 0, chroma=False)
        fps = stated_rate(stream)
        if self.origins[0] is None:
            fps = context.options.value("fps") or (fps if self._is_images else as_float(codec.framerate))
        has_mvc_units = codec.name == "h264" and bitstream.holds_mvc(decoder.first_packet, codec.extradata or b"")
        # The first revision read another stream of these files, or took every slot for a frame.
        has_new_stream = wish.number is None and stream is not streams.former_choice(demuxer)
        has_new_times = decoder.slots and len(stream.index_entries) != stream.frames and context.options.pair == "time"
        return InputInfo(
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
            pixel_aspect=as_float(stream.sample_aspect_ratio) or 1.0,
            interlaced=frame.interlaced_frame or codec.field_order in _FIELD_ORDERS,
            orientation=av_frames.orientation_of(frame, source.name),
            projection=av_frames.projection_of(frame) or ("mesh" if track and track.has_mesh else None),
            mvc=has_mvc_units or streams.has_mvc_stream(demuxer),
            repeatable=source.is_file,
            revision=2 if has_new_stream or has_new_times else 1,
        )

    def _find_eyes(
        self,
        decoded: DecodedStreams,
        choice: streams.Choice,
        listing: log.Listing,
        firsts: dict[int, av.VideoFrame],
        account: Account,
    ) -> None:
        info, demuxer = self.info, decoded.demuxer
        if len(demuxer.streams) == 1 and len({av_frames.view_id_of(frame) for _, frame in self.frames}) == 2:
            info.separate_eyes, info.tagged = "mvhevc", Layout("mvhevc", source="metadata")
            account.second_view("the second layer of MV-HEVC")
        elif not info.mvc:  # Matroska tags MVC as alternating frames, which its base view is not
            stated = listing.side_data.get(demuxer.streams[0].index, {})
            info.tagged = stated_packing(demuxer, stated, firsts[0], decoded.decoders[0].first_packet, account)
        if len(demuxer.streams) == 2:
            info.separate_eyes = "streams"
            if choice.right_first is not None and not info.tagged:
                info.tagged = Layout("streams", choice.right_first, "metadata")
            if 1 in firsts and av_frames.orientation_of(firsts[1], info.name) != info.orientation:
                account.warn("the second stream's orientation", "is not that of the first, which is applied to both.")
