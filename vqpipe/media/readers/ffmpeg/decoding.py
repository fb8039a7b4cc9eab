"""Demuxing and decoding with PyAV, strictly: a frame is delivered whole or the run stops."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterator
from typing import Any

import av
from av.stream import Disposition

from ....errors import VqpipeError, reason
from ....threads import Stopped
from ..byte_streams import ByteStream
from ..reader import MAX_VIEW_SIDE, ReadContext, check_picture_size
from . import bitstream
from .damage import Damage, PacketCount
from .truncation import is_cut_short

#: FFmpeg would show a text file as a picture of a terminal.
_TEXT_DEMUXERS = {"tty", "bin", "xbin", "adf", "idf"}
_NOT_VIDEO = Disposition.attached_pic | Disposition.timed_thumbnails
_MAX_PIXELS = str(2 * MAX_VIEW_SIDE**2)
_DECODER_OPTIONS = {"err_detect": "crccheck+explode", "max_pixels": _MAX_PIXELS}
_HEAD_BYTES = 1024


class Decoding:
    """One pass through a file or pipe."""

    def __init__(self, source: ByteStream, context: ReadContext) -> None:
        self._source, self._context = source, context
        self._head = source.peek(_HEAD_BYTES)
        self.container: Any = self._open()
        self.demuxer: str = self.container.format.name.split(",")[0]
        self.mvc = False
        self._counts: dict[int, PacketCount] = collections.defaultdict(PacketCount)
        try:
            self.streams = self._video_streams()
        except BaseException:
            self.close()
            raise
        self.packets: Iterator[Any] = self.container.demux(self.streams)

    def _open(self) -> Any:
        source = self._source
        # The prefix keeps a name such as take:1.mp4 from being taken for a protocol. What a file
        # refers to may only be other local files.
        target: Any = f"file:{source.files[0].absolute()}" if source.is_file else _Unnamed(source)
        limits = {"protocol_whitelist": "file", "pattern_type": "none", "max_pixels": _MAX_PIXELS}
        if not source.is_file:
            limits["analyzeduration"] = "500000"  # rows should not wait for five seconds of input
        # PyAV 19 dropped the argument, and no longer fails on tags that are not UTF-8.
        lenient: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
        try:
            return av.open(target, "r", options=limits, **lenient)
        except av.FFmpegError as error:
            cause = f"is not a video that FFmpeg can read ({reason(error)}). Raw video needs a .yuv name and --size"
            if self._head[4:8] == b"ftyp":
                cause = "is an MP4 or MOV file whose index is missing: it is cut short, damaged or still being written"
            raise VqpipeError(f"{source.name} {cause}.") from error

    def _video_streams(self) -> list[Any]:
        """The first video stream, and the second if it could be the other eye."""
        name = self._source.name
        if self.demuxer in _TEXT_DEMUXERS:
            raise VqpipeError(f"{name} is text, not a video. Check the path.")
        streams = [s for s in self.container.streams.video if not s.disposition & _NOT_VIDEO]
        if not streams:
            raise VqpipeError(f"{name} has no video stream, only audio, cover art or data. Check the path.")
        first = streams[0].codec_context
        if first is None:
            raise VqpipeError(f"{name} uses a codec that this PyAV cannot decode. Decode it to y4m first.")
        check_picture_size(name, first.width, first.height)
        others = [s.codec_context for s in streams[1:] if s.codec_context]
        # Blu-ray stores MVC's dependent view as a stream whose size FFmpeg cannot tell.
        self.mvc = first.name == "h264" and any(c.name == "h264" and not c.width for c in others)
        twins = len(streams) == 2 and [(c.width, c.height) for c in others] == [(first.width, first.height)]
        streams = streams[: 1 + twins]
        for stream in streams:
            context = stream.codec_context
            context.thread_count = self._context.decoder_threads
            # Frame threads hold frames back until more input comes, which a pipe may be slow to give.
            context.thread_type = "AUTO" if self._source.is_file else "SLICE"
            context.options = _DECODER_OPTIONS | ({"view_ids": "-1"} if context.name == "hevc" else {})
        return streams

    def skip_to(self, packet: int) -> None:
        self.packets = itertools.islice(self.packets, packet, None)

    def frames(self) -> Iterator[tuple[int, av.VideoFrame]]:
        """Each frame with the position of its stream in `streams`, as long as that lists it."""
        try:
            for packet in self.packets:
                if self._context.stop.is_set():
                    raise Stopped
                if packet.size and packet.stream in self.streams:
                    yield from self._decode(self.streams.index(packet.stream), packet)
            if self._is_cut_short():  # what the decoder still holds may have gaps between
                raise Damage("is cut short")
            for position in range(len(self.streams)):
                yield from self._decode(position, None)
                self._counts[position].close()
        except (av.FFmpegError, Damage) as error:
            if self._source.is_file and self._is_cut_short():
                raise Damage("is cut short") from error
            raise error if isinstance(error, Damage) else Damage(f"is damaged ({reason(error)})") from None

    def _decode(self, position: int, packet: Any) -> Iterator[tuple[int, av.VideoFrame]]:
        context, count = self.streams[position].codec_context, self._counts[position]
        if packet is not None:
            if packet.is_corrupt:
                raise Damage("is damaged (a packet is incomplete)")
            if not count.started and context.name in bitstream.CODECS and not self._can_begin(context, packet):
                return
            count.sent(packet, one_frame_each=context.name in bitstream.CODECS or context.codec.intra_only)
        for frame in context.decode(packet):
            if frame.is_corrupt:
                raise Damage("is damaged (the decoder had to conceal errors)")
            yield from ((position, ready) for ready in count.received(frame))

    def _can_begin(self, context: Any, packet: Any) -> bool:
        """Whether decoding can start at this packet. If so, it also learns what the packet tells."""
        if not packet.is_keyframe:
            self._context.remarks.warn(
                f"{self._source.name} does not begin with a key frame; frames count from its first one."
            )
            return False
        if context.name == "h264":
            data, extradata = bytes(packet), context.extradata or b""
            self.mvc |= bitstream.holds_mvc(data, extradata)
            if not bitstream.is_random_access("h264", data, extradata):
                # Cut from an open GOP, it refers to lost pictures, which strict decoding takes for damage.
                context.options = _DECODER_OPTIONS | {"err_detect": "crccheck"}
        return True

    def _is_cut_short(self) -> bool:
        source = self._source
        if source.size is None:
            return is_cut_short(self.demuxer, lambda at, count: self._head[at : at + count], source.position)
        return is_cut_short(self.demuxer, source.read_at, source.size)

    def close(self) -> None:
        self.container.close()


class _Unnamed:
    """A pipe with only `read`, so that PyAV neither seeks nor guesses the format from a name."""

    def __init__(self, source: ByteStream) -> None:
        self.read = source.read
