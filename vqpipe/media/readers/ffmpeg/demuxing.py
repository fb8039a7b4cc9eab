"""A container's packets, strictly: a file that is cut short or has a hole in it does not just end or go on."""

from __future__ import annotations

import collections
import functools
import itertools
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import av
from av.stream import Discard

from ....errors import VqpipeError, reason
from ....threads import Stopped
from ..byte_streams import ByteStream, JoinedFile
from ..reader import MAX_VIEW_SIDE
from . import log, mp4
from .damage import Damage
from .timing import Splices, as_float, stated_rate
from .truncation import is_cut_short

MAX_PIXELS = str(2 * MAX_VIEW_SIDE**2)
#: FFmpeg would show a text file as a picture of a terminal.
_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}
#: Those that have no index, and can be read from any packet's first byte.
_SOUGHT_BY_BYTE = {"mpegts", "mpeg", "h264", "hevc", "mpegvideo", "ivf"}
_HEAD_BYTES = 1024
#: How the first packet of an MXF file begins. Opening reads ahead, so its complaints must be heard from the start.
_MXF_KEY = bytes.fromhex("060e2b34020501010d0102")
#: FFmpeg's parsers lag, so the flag for a break in a transport stream comes this many packets before it.
_FLAG_LEAD = 2


class Mark(NamedTuple):
    """How a packet is known again. What is None cannot be relied on."""

    #: Among the packets of its stream.
    number: int
    byte: int | None
    size: int | None
    #: As stored, before `shift` is added.
    pts: int | None
    dts: int | None
    shift: int = 0

    def fits(self, packet: Any) -> bool:
        pairs = (self.byte, packet.pos), (self.size, packet.size), (self.pts, packet.pts), (self.dts, packet.dts)
        return all(known is None or known == found for known, found in pairs)

    def is_passed_by(self, packet: Any) -> bool:
        known, found = (self.pts, packet.pts) if self.byte is None else (self.byte, packet.pos)
        return known is not None and found is not None and bool(found > known)


class Demuxer:
    """One pass through a file or pipe. `select` some streams, and then read their `packets`."""

    def __init__(self, source: ByteStream, stop: threading.Event, *, probes_little: bool = False) -> None:
        self.source, self._stop = source, stop
        self._head = source.peek(_HEAD_BYTES)
        log.listen("mxf" if _MXF_KEY in self._head else "")
        with log.capture() as logged:
            self.container: Any = self._open(probes_little)
        self.format: str = self.container.format.name.split(",")[0]
        flags = self.container.format.flags
        self.is_images = self.format.endswith("_pipe") or self.format.startswith("image2")
        #: False where FFmpeg makes the timestamps up.
        self.is_timed = not (flags & av.format.Flags.no_timestamps.value or self.is_images)
        #: It stores when each packet is decoded, and not when its frame is shown.
        self.lacks_pts = self.format in ("avi", "asf")
        self._may_be_spliced = self.format in ("mpegts", "mpeg")
        self.streams: list[Any] = []
        self.splices: dict[int, Splices] = {}
        #: True once a break has been taken for a join, with no way to check that.
        self.has_doubtful_join = False
        #: What FFmpeg said when it first skipped data at a place that it did not name.
        self.complaint: str | None = None
        self._unread: Iterator[Any] = self.container.demux()
        self._ahead: collections.deque[Any] = collections.deque()
        self._last: Any = None
        #: Where the demuxer skipped what it could not read.
        self._hole: int | None = None
        self._heed(logged)
        if self.format in _TEXT_FORMATS:
            self.close()
            raise VqpipeError(f"{source.name} is text, not a video. Check the path.")

    def _open(self, probes_little: bool) -> Any:
        source = self.source
        # FFmpeg may open nothing but local files, and not even those where it is given bytes.
        limits = {"protocol_whitelist": "none", "pattern_type": "none", "max_pixels": MAX_PIXELS}
        if probes_little:
            limits["skip_frame"] = "nonkey"
        target: Any
        if source.segments:
            target = JoinedFile(source.segments)
        elif source.is_file:
            # The prefix keeps a name such as take:1.mp4 from being taken for a protocol.
            target, limits["protocol_whitelist"] = f"file:{source.files[0].absolute()}", "file"
        else:
            target = Unseekable(source.read)
            limits["analyzeduration"] = "500000"  # rows should not wait for five seconds of input
        # PyAV 19 dropped the argument, and no longer fails on tags that are not UTF-8.
        lenient: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
        try:
            return av.open(target, "r", options=limits, **lenient)
        except av.FFmpegError as error:
            cause = f"is not a video that FFmpeg can read ({reason(error)}). Raw video needs a .yuv name and --size"
            if mp4.has_photo_brand(self._head):
                cause = "is a HEIF or AVIF photo that is damaged or cut short"
                cause = cause if source.is_file else "is a HEIF or AVIF photo, which must be given as a file"
            elif self._head[4:8] == b"ftyp":
                cause = "is an MP4 or MOV file whose index is missing: it is cut short, damaged or still being written"
            raise VqpipeError(f"{source.name} {cause}.") from error

    def top_level_box(self, kind: bytes) -> bytes:
        if self.format != "mov":
            return b""
        if self.source.size is None:
            return mp4.top_level_box(self._read_head, len(self._head), kind)
        return mp4.top_level_box(self.source.read_at, self.source.size, kind)

    @functools.cached_property
    def tracks(self) -> dict[int, mp4.Track]:
        """Of an MP4 or MOV file, by the id of their streams."""
        return mp4.tracks(self.top_level_box(b"moov"))

    def select(self, streams: Sequence[Any]) -> None:
        self.streams = list(streams)
        indices = {stream.index for stream in streams}
        for stream in self.container.streams:
            if stream.index not in indices:
                stream.discard = Discard.all
        self._ahead = collections.deque(packet for packet in self._ahead if packet.stream_index in indices)
        if self._may_be_spliced:
            self.splices = {stream.index: self.splices.get(stream.index) or Splices(stream) for stream in streams}

    def again(self, indices: Sequence[int], *, to_count: bool = False) -> Demuxer:
        """The same file from its start, with these streams selected."""
        # FFmpeg decodes some frames on opening, to guess at timestamps. Matroska states them all.
        demuxer = Demuxer(self.source, self._stop, probes_little=to_count and self.format == "matroska")
        demuxer.select([demuxer.container.streams[index] for index in indices])
        return demuxer

    def upcoming(self) -> Iterator[Any]:
        """The next packets as they are stored. They wait in memory until `packets` gives them."""
        yield from list(self._ahead)
        while (packet := self._read()) is not None:
            self._ahead.append(packet)
            yield packet

    def packets(self) -> Iterator[Any]:
        """Raises `Damage` after the last one that can be trusted."""
        try:
            while (packet := self._ahead.popleft() if self._ahead else self._read()) is not None:
                if self._hole is not None and (packet.pos or 0) > self._hole:
                    raise Damage("is damaged (part of the container cannot be read)")
                if packet.is_corrupt and not self._precedes_join(packet):
                    raise Damage("is damaged (a packet is incomplete)")
                if self.splices:
                    self.splices[packet.stream_index].mend(packet)
                self._last = packet
                yield packet
        except av.FFmpegError as error:
            raise Damage(f"is damaged ({reason(error)})") from error
        if self.is_cut_short():
            raise Damage("is cut short")
        if self._hole is not None and self._ends_early():
            raise Damage("is damaged (part of the container cannot be read)")

    def _read(self) -> Any:
        while True:
            if self._stop.is_set():
                raise Stopped
            with log.capture() as logged:
                packet = next(self._unread, None)
            if logged:
                self._heed(logged)
            if packet is None or (packet.size and packet.stream in self.streams):
                return packet

    def _heed(self, logged: list[tuple[int, str, str]]) -> None:
        """Demuxers only log what they cannot read, and go on after it. That of Matroska says where it is."""
        self.complaint = self.complaint or log.first_complaint(logged, self.container.format.name)
        if self.format == "matroska" and self._hole is None:
            error = " ".join(log.errors(logged, self.container.format.name))
            if m := re.search(r"\bat (?:pos\.? )?(0x[0-9a-f]+|[1-9]\d*)", error):
                self._hole = int(m[1], 0)

    def _ends_early(self) -> bool:
        """A hole after the last frame does no harm."""
        last = self._last
        if last is None or last.pts is None or not self.container.duration:
            return True
        reordering = 2 + last.stream.codec_context.reorder_depth * 2
        seconds = last.pts * (as_float(last.time_base) or 0) + reordering / (stated_rate(last.stream) or 25)
        return bool(seconds < self.container.duration / av.time_base)

    def _precedes_join(self, packet: Any) -> bool:
        """Transport packets are numbered, and FFmpeg takes any break in the numbers for a loss. They also break
        where two streams were joined: at a key frame, with which the clock or the numbers start again."""
        if self.format != "mpegts":
            return False
        before, splices = [packet], self.splices[packet.stream_index]
        for later in itertools.islice((p for p in self.upcoming() if p.stream is packet.stream), _FLAG_LEAD):
            if later.is_keyframe and splices.jumps_at(later):
                return True
            if later.is_keyframe and later.pos is not None and self._numbers_restart(later):
                self.has_doubtful_join |= not self.source.is_file
                return self.source.is_file or splices.follows_on(later, before)
            before.append(later)
        return False

    def _numbers_restart(self, packet: Any) -> bool:
        """Those of the stream, and of the programme table before it, which a loss would not set back."""
        if not self.source.is_file:
            return True
        size, sync = (188, 0) if self.source.read_at(packet.pos, 1) == b"G" else (192, 4)
        places = range(packet.pos + sync, max(packet.pos - 64 * size, -1), -size)
        own, *earlier = (int.from_bytes(self.source.read_at(place, 4)) for place in places)
        table = next((header for header in earlier if not header & 0x1FFF00), 1)
        return not (own | table) & 15

    def seek(self, marks: Sequence[Mark]) -> bool:
        """Makes the marked packet of each stream its next. After False, the demuxer is of no more use."""
        first = marks[0]
        stamp = first.dts if first.pts is None else first.pts
        try:
            if self.format in _SOUGHT_BY_BYTE and first.byte is not None:
                self.container.seek(min(mark.byte or 0 for mark in marks), unsupported_byte_offset=True)
            elif stamp is not None:
                self.container.seek(stamp, stream=self.streams[0])
            else:
                return False
            self._unread, self._hole = self.container.demux(), None
            self._ahead.clear()
            return self.skip_to(marks, by_count=False)
        except av.FFmpegError:
            return False

    def skip_to(self, marks: Sequence[Mark], *, by_count: bool) -> bool:
        """As `seek`, by reading on. Counting holds only if nothing has been read yet."""
        wanted = {stream.index: mark for stream, mark in zip(self.streams, marks, strict=True)}
        if self.splices:
            self.splices = {s.index: Splices(s, wanted[s.index].shift) for s in self.streams}
        counts = collections.Counter[int]()
        while wanted and (packet := self._read()) is not None:
            if mark := wanted.get(packet.stream_index):
                counts[packet.stream_index] += 1
                has_arrived = counts[packet.stream_index] > mark.number if by_count else mark.fits(packet)
                if not has_arrived and (by_count or not mark.is_passed_by(packet)):
                    continue
                if not (has_arrived and mark.fits(packet)):
                    return False
                del wanted[packet.stream_index]
            self._ahead.append(packet)
        if self._hole is not None and self._ahead and self._hole < (self._ahead[0].pos or 0):
            return False
        return not wanted

    def is_cut_short(self) -> bool:
        source = self.source
        if source.size is None:
            return is_cut_short(self.format, self._read_head, source.position)
        start = 0
        for size in [segment.size for segment in source.segments] or [source.size]:
            if is_cut_short(self.format, functools.partial(self._read_from, start), size):
                return True
            start += size
        return False

    def _read_head(self, position: int, count: int) -> bytes:
        return self._head[position : position + count]

    def _read_from(self, start: int, position: int, count: int) -> bytes:
        return self.source.read_at(start + position, count)

    def close(self) -> None:
        self.container.close()


class Unseekable(NamedTuple):
    """A file with only `read`, so that PyAV neither seeks nor guesses the format from a name."""

    read: Callable[[int], bytes]
