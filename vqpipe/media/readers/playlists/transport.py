"""Transport streams that were joined end to end, and differ in their codec or in the number that their video has.

FFmpeg would take them for streams that play side by side. Those that are alike it reads as one.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from ..byte_streams import ByteStream, Segment
from .segments import Parts

#: The codec and the number of each video stream in a programme.
_Videos: TypeAlias = frozenset[tuple[int, int]]

_PACKET = 188
_PACKETS_AT_ONCE = 8192
_PROGRAMMES, _PROGRAMME_MAP = 0, 2
#: MPEG-1, MPEG-2, MPEG-4, H.264, HEVC and VVC.
_VIDEO_TYPES = {0x01, 0x02, 0x10, 0x1B, 0x24, 0x33}


def unlike_parts(source: ByteStream) -> Parts:
    """Empty unless the file is such a join. It is searched only if its end differs from its beginning."""
    if not source.size:
        return []
    head = source.read_at(0, 4 * 192)
    step = next((size for size in (_PACKET, 192) if head[size - _PACKET :: size][:4] == b"GGGG"), 0)
    if not step:
        return []
    count = source.size // step
    first = next(_programmes(source, step, 0, min(count, _PACKETS_AT_ONCE)), None)
    ending = list(_programmes(source, step, max(count - _PACKETS_AT_ONCE, 0), count))
    if first is None or all(videos == first[1] for _, videos in ending):
        return []
    starts, current = [0], first[1]
    for start, videos in _programmes(source, step, 0, count):
        if videos != current and start > starts[-1]:
            starts, current = [*starts, start], videos
    ends = [*starts[1:], source.size]
    return [[Segment(source.files[0], start, end - start)] for start, end in zip(starts, ends, strict=True)]


def _programmes(source: ByteStream, step: int, first: int, stop: int) -> Iterator[tuple[int, _Videos]]:
    """Each map of a lone programme, with the byte at which the list of programmes before it begins."""
    listed_at = None
    for start in range(first, stop, _PACKETS_AT_ONCE):
        data = np.frombuffer(source.read_at(start * step, min(stop - start, _PACKETS_AT_ONCE) * step), np.uint8)
        packets = data[: data.size // step * step].reshape(-1, step)[:, step - _PACKET :]
        begins_table = (packets[:, 1] & 0x40 > 0) & (packets[:, 3] & 0x30 == 0x10) & (packets[:, 4] == 0)
        for number in np.flatnonzero(begins_table):
            packet = packets[number].tobytes()
            table = packet[5 : 4 + (int.from_bytes(packet[6:8]) & 0xFFF)]  # without its checksum
            if packet[5] == _PROGRAMMES and not int.from_bytes(packet[1:3]) & 0x1FFF:
                programmes = [at for at in range(8, len(table), 4) if any(table[at : at + 2])]
                listed_at = (start + int(number)) * step if len(programmes) == 1 else None
            elif packet[5] == _PROGRAMME_MAP and listed_at is not None and (videos := _videos(table)):
                yield listed_at, videos


def _videos(table: bytes) -> _Videos:
    found, position = set(), 12 + (int.from_bytes(table[10:12]) & 0xFFF)
    while position + 5 <= len(table):
        if table[position] in _VIDEO_TYPES:
            found.add((table[position], int.from_bytes(table[position + 1 : position + 3]) & 0x1FFF))
        position += 5 + (int.from_bytes(table[position + 3 : position + 5]) & 0xFFF)
    return frozenset(found)
