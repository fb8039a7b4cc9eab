"""Decoding with PyAV, strictly: a frame is delivered whole or the run stops."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import av

from ....errors import VqpipeError, reason
from ..reader import ReadContext
from . import bitstream, log
from .bitstream import Role
from .damage import Damage, PacketCount
from .demuxing import MAX_PIXELS, Demuxer
from .timing import Slots

#: Each frame after the position of its stream among those selected.
Frames: TypeAlias = Iterator[tuple[int, av.VideoFrame]]

#: Without "unaligned", FFmpeg rounds down a bitstream's crop at the left.
_STRICT = {"err_detect": "crccheck+explode", "flags": "+unaligned", "max_pixels": MAX_PIXELS}
_LENIENT = {"err_detect": "crccheck"}


def decoder_options(codec: str, *, film_grain: bool = True) -> dict[str, str]:
    options = dict(_STRICT)
    if codec == "tiff":  # when strict, it takes every tag that it does not know for damage
        options |= _LENIENT
    if not film_grain:  # a decoder that hands on the grain's parameters does not apply them
        options["export_side_data"] = "film_grain"
    return options


class StreamDecoder:
    """FFmpeg's decoder for one stream, with the checks that it lacks."""

    def __init__(self, demuxer: Demuxer, stream: Any, context: ReadContext) -> None:
        self._name, self._remarks = demuxer.source.name, context.remarks
        self._codec = codec = stream.codec_context
        #: The packet with which decoding began, if it may tell more about the stream.
        self.first_packet = b""
        self._bitstream = bitstream.bitstream_of(codec, film_grain=False)
        self._count = PacketCount()
        self._has_begun = False
        #: After `enter`, until the pictures that lead the entry have passed.
        self._headers: bytes | None = None
        self._drops_leading = False
        has_slots = demuxer.lacks_pts and (codec.has_b_frames or codec.name in ("h264", "hevc"))
        self.slots = Slots(stream) if has_slots else None
        self._counts_packets = codec.name != "mpeg2video" and (demuxer.is_timed or codec.codec.intra_only)
        codec.thread_count = context.decoder_threads
        # Frame threads hold frames back until more input comes, which a pipe may be slow to give.
        codec.thread_type = "AUTO" if demuxer.source.is_file else "SLICE"
        codec.options = decoder_options(codec.name, film_grain=context.options.value("film_grain"))
        if codec.name == "hevc":
            codec.options |= {"view_ids": "-1"}
        log.listen(codec.name)
        self._damage_before = log.damage_count(codec.name) if context.decoder_threads > 1 else None

    @property
    def may_have_concealed(self) -> bool:
        """Whether damage was logged on a thread that may be one of its own. Decoding on one thread tells."""
        return self._damage_before not in (None, log.damage_count(self._codec.name))

    def skip_chroma(self) -> None:
        """ProRes codes its planes apart, so luma stays the same. PyAV's other decoders cannot do this."""
        if self._codec.name == "prores":
            self._codec.flags |= av.codec.context.Flags.gray

    def enter(self, headers: bytes) -> None:
        """The next packet is an entry, which needs these headers."""
        self._codec.flush_buffers()
        self._count, self._has_begun, self._headers = PacketCount(), True, headers
        if self.slots:
            self.slots.restart()

    def decode(self, packet: Any) -> Iterator[av.VideoFrame]:
        """None ends the stream."""
        if packet is not None and (packet := self._admitted(packet)) is None:
            return
        with log.capture() as logged:
            decoded = self._codec.decode(packet)
        if logged and (error := log.first_damage(logged, self._codec.name)):
            raise Damage(f"is damaged (the decoder concealed an error: {error.rstrip('.!')})")
        if logged and (complaint := log.first_complaint(logged, self._codec.name)):
            self._remarks.warn(f"Some pictures of {self._name} seem damaged (the decoder says '{complaint}').")
        for frame in decoded:
            if frame.is_corrupt:
                raise Damage("is damaged (the decoder had to conceal errors)")
            ready = self._count.received(frame)
            yield from self.slots.stamped(ready, at_end=False) if self.slots else ready
        if packet is None:
            self._count.close()
            if self.slots:
                yield from self.slots.stamped([], at_end=True)

    def _admitted(self, packet: Any) -> Any:
        """What to send to the decoder for this packet, if anything."""
        stream = self._bitstream
        if not self._has_begun and not self._can_begin(packet):
            return None
        if stream and self._headers is not None:
            self._drops_leading = stream.reads_packets and stream.role(bytes(packet), True) is Role.ENTRY
            packet, self._headers = _with_headers(packet, self._headers), None
        elif stream and self._drops_leading:
            self._drops_leading = stream.role(bytes(packet), packet.is_keyframe) is Role.LEADING
            if self._drops_leading:
                if self.slots:
                    self.slots.passed_over(packet)
                return None
        if stream and stream.is_hidden(packet):
            return packet
        self._count.sent(packet, one_frame_each=stream is not None and self._counts_packets)
        if self.slots:
            self.slots.sent(packet)
        return packet

    def _can_begin(self, packet: Any) -> bool:
        codec, stream = self._codec, self._bitstream
        if packet.has_sidedata("encryption_info"):
            raise VqpipeError(f"{self._name} is encrypted. Give a copy that is not.")
        if not packet.is_keyframe and stream and stream.reads_packets:
            self._remarks.warn(f"{self._name} does not begin with a key frame; frames count from its first one.")
            return False
        self._has_begun = True
        if not codec.codec.intra_only:
            self.first_packet = bytes(packet)
        if codec.name == "h264" and not bitstream.is_idr(self.first_packet, codec.extradata or b""):
            # Cut from an open GOP, it refers to lost pictures, which strict decoding takes for damage.
            codec.options |= _LENIENT
        return True


def _with_headers(packet: Any, headers: bytes) -> Any:
    if not headers:
        return packet
    data = headers + bytes(packet)
    whole: Any = av.Packet(len(data))
    whole.update(data)
    whole.pts, whole.dts, whole.is_keyframe = packet.pts, packet.dts, True
    return whole


class DecodedStreams:
    """The frames of the streams that a demuxer has selected."""

    def __init__(self, demuxer: Demuxer, context: ReadContext) -> None:
        self.demuxer = demuxer
        self.decoders = [StreamDecoder(demuxer, stream, context) for stream in demuxer.streams]

    def enter(self, headers: Sequence[bytes]) -> None:
        for decoder, each in zip(self.decoders, headers, strict=False):
            decoder.enter(each)

    @property
    def may_have_concealed(self) -> bool:
        return any(decoder.may_have_concealed for decoder in self.decoders)

    def frames(self) -> Frames:
        demuxer = self.demuxer
        try:
            for packet in demuxer.packets():
                position = demuxer.streams.index(packet.stream)
                for frame in self.decoders[position].decode(packet):
                    yield position, frame
            for position in range(len(demuxer.streams)):
                for frame in self.decoders[position].decode(None):
                    yield position, frame
        except (av.FFmpegError, Damage) as error:
            if demuxer.source.is_file and demuxer.is_cut_short():
                raise Damage("is cut short") from error
            raise error if isinstance(error, Damage) else Damage(f"is damaged ({reason(error)})") from None
