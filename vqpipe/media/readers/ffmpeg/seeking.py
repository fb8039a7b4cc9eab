"""Finds the packets from which decoding provably gives the same frames as decoding from the start.

A container's own seeking goes by time, and cannot say which frame number it reached. So packets are counted
instead, which needs no decoding: a frame's number is how many are shown before it. Where the container has an index
of all its packets, only their first bytes are read.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ..reader import EntryPoint
from .bitstream import Bitstream, Role, bitstream_of
from .damage import Damage
from .demuxing import Demuxer, Mark

#: Enough to reach the first slice of an ordinary packet.
_BEGINNING = 128
#: An AVI index points at the header before each packet.
_AVI_CHUNK_HEADER = 8


class Position(NamedTuple):
    """Of an entry in one stream. An `EntryPoint` has one for each stream that is read."""

    #: The stream's index.
    stream: int
    mark: Mark
    headers: bytes


class _Count:
    """The entries of one stream, from its packets in the order stored."""

    def __init__(self, stream: int, bitstream: Bitstream, first_pts: int | None, last: float) -> None:
        self._stream, self.bitstream, self._first_pts, self._last = stream, bitstream, first_pts, last
        self.entries: dict[int, Position] = {}
        self.packets = self._shown = 0
        #: Nothing more is wanted, or can be proven.
        self.is_done = False
        #: It could have gone on, had it been given presentation times.
        self.lacks_times = False
        self._has_begun = self._has_settled = self._began_at_entry = False
        self._candidate: Position | None = None
        self._candidate_frame = 0

    def add(self, role: Role, is_key: bool, is_discarded: bool, pts: int | None, mark: Callable[[], Mark]) -> None:
        if role is Role.SHOWN and self._has_settled and not self._candidate and self._shown <= self._last:
            self._shown += not is_discarded
        else:
            self._add_unusual(role, is_key, is_discarded, pts, mark)
        self.packets += 1

    def _add_unusual(
        self, role: Role, is_key: bool, is_discarded: bool, pts: int | None, mark: Callable[[], Mark]
    ) -> None:
        if role is Role.LEADING:
            self._candidate_frame += not is_discarded
        # Leading pictures are passed over on entering, so they must bring nothing that later ones need.
        brings_headers = role is Role.LEADING and self._candidate and self._candidate.headers != self.bitstream.headers
        if role is Role.UNKNOWN or brings_headers:
            self._candidate = None
        if role is not Role.LEADING:
            self.conclude()
        if role is Role.UNKNOWN or (self._shown > self._last and role is not Role.LEADING):
            self.is_done = True
        elif (self._has_begun or is_key) and role is not Role.HIDDEN:
            is_shown = self._is_decodable(role, is_discarded, pts) and not is_discarded
            if is_shown and role is Role.ENTRY:
                self._candidate = Position(self._stream, mark(), self.bitstream.headers)
                self._candidate_frame = self._shown
            self._shown += is_shown

    def _is_decodable(self, role: Role, is_discarded: bool, pts: int | None) -> bool:
        """A stream that was cut from a longer one begins with pictures that refer to lost ones."""
        if not self._has_begun:
            self._has_begun, self._began_at_entry = True, role is Role.ENTRY
        elif role is Role.ENTRY or (self._began_at_entry and role is not Role.LEADING):
            self._has_settled = True
        if self._has_settled or role is Role.ENTRY or is_discarded:
            return True
        if pts is None or self._first_pts is None:
            self.is_done = self.lacks_times = True
            return False
        return pts >= self._first_pts

    def conclude(self) -> None:
        """An entry's number is known once the pictures that lead it have been counted."""
        if self._candidate and 0 < self._candidate_frame <= self._last:
            self.entries[self._candidate_frame] = self._candidate
        self._candidate = None


def find_entry_points(
    opened: Demuxer, indices: Sequence[int], first_pts: Sequence[int | None], last: float, film_grain: bool
) -> list[EntryPoint]:
    """The exact entries up to frame `last`, in all of these streams. `opened` is not moved."""
    streams = [opened.container.streams[index] for index in indices]

    def new_counts() -> list[_Count]:
        found = (bitstream_of(stream.codec_context, film_grain=film_grain) for stream in streams)
        return [_Count(n, each, pts, last) for n, each, pts in zip(indices, found, first_pts, strict=False) if each]

    counts = new_counts()
    if len(counts) < len(streams):
        return []
    is_counted = all(_count_by_index(opened, *each) for each in zip(streams, counts, strict=True))
    if not is_counted:
        counts = new_counts()
        with contextlib.closing(opened.again(indices, to_count=True)) as demuxer, contextlib.suppress(Damage):
            _count_packets(demuxer, counts)
    shared = (frame for frame in counts[0].entries if all(frame in count.entries for count in counts))
    return [EntryPoint(frame, tuple(count.entries[frame] for count in counts)) for frame in shared]


def _count_packets(demuxer: Demuxer, counts: list[_Count]) -> None:
    by_index = {stream.index: count for stream, count in zip(demuxer.streams, counts, strict=True)}
    has_times = demuxer.is_timed and not demuxer.lacks_pts

    def mark() -> Mark:
        shift = demuxer.splices[packet.stream_index].shift if demuxer.splices else 0
        pts = packet.pts - shift if has_times and packet.pts is not None else None
        byte = None if demuxer.is_images else packet.pos  # which is only that of the block in which it was read
        return Mark(count.packets, byte, packet.size, pts, packet.dts if demuxer.lacks_pts else None, shift)

    for packet in demuxer.packets():
        count = by_index[packet.stream_index]
        if count.is_done:
            if all(each.is_done for each in counts):
                return
            continue
        role = _packet_role(count.bitstream, packet)
        count.add(role, packet.is_keyframe, packet.is_discard, packet.pts if has_times else None, mark)
    for count in counts:
        count.conclude()


def _packet_role(bitstream: Bitstream, packet: Any) -> Role:
    for entry in packet.iter_sidedata():
        if entry.data_type == "new_extradata" and not bitstream.replace_extradata(bytes(entry)):
            return Role.UNKNOWN
    data = memoryview(packet)
    return _role(bitstream, packet.is_keyframe, packet.size, lambda count: bytes(data[:count]))


def _role(bitstream: Bitstream, is_key: bool, size: int, read: Callable[[int], bytes]) -> Role:
    if not bitstream.reads_packets:
        return bitstream.role(b"", is_key)
    if not is_key and bitstream.is_ordinary(read(min(size, _BEGINNING))):
        return Role.SHOWN
    return bitstream.role(read(size), is_key)


def _count_by_index(demuxer: Demuxer, stream: Any, count: _Count) -> bool:
    """False if the index does not serve."""
    packets = _index(demuxer, stream, count.bitstream)
    if packets is None:
        return False

    def read(length: int) -> bytes:
        return demuxer.source.read_at(byte or 0, length)

    def mark() -> Mark:
        return Mark(count.packets, byte, size, *((stamp, None) if byte is None else (None, stamp)))

    for byte, size, stamp, is_key, is_discarded in packets:  # noqa: B007 (the functions above use them)
        count.add(_role(count.bitstream, is_key, size or 0, read), is_key, is_discarded, None, mark)
        if count.is_done:
            return not count.lacks_times
    count.conclude()
    return True


def _index(
    demuxer: Demuxer, stream: Any, bitstream: Bitstream
) -> Iterator[tuple[int | None, int | None, int, bool, bool]] | None:
    """The byte, size, timestamp, key flag and discard flag of every packet, if the container lists them all."""
    codec = stream.codec_context
    if demuxer.format == "mxf" and codec.codec.intra_only and stream.duration and not stream.start_time:
        return ((None, None, unit, True, False) for unit in range(stream.duration))  # one frame an edit unit
    entries, offset = stream.index_entries, 0
    if codec.name == "mpeg2video" or not (stream.frames and len(entries)):  # its packets are split anew
        return None
    if demuxer.format == "avi" and entries[len(entries) - 1].timestamp >= stream.frames - 2:
        offset = _AVI_CHUNK_HEADER
    elif (track := demuxer.tracks.get(stream.id)) is None or track.descriptions != 1 or track.is_fragmented:
        return None
    return ((e.pos + offset, e.size, e.timestamp, e.is_keyframe, e.is_discard) for e in entries if e.size)
