"""Whether a file is shorter than its own structure says. Most demuxers end a cut file quietly."""

from __future__ import annotations

from .mp4 import ReadAt, box_size

_TS_SYNC = 0x47


def is_cut_short(demuxer: str, read_at: ReadAt, size: int) -> bool:
    """`read_at(position, count)` may give less than asked; what cannot be seen is taken as whole."""
    if demuxer == "mpegts":
        return _ends_inside_ts_packet(read_at(0, 1024), size)
    element_size = {"matroska": _ebml_element, "mov": box_size, "avi": _riff_chunk}.get(demuxer)
    position = 0
    while element_size and position < size and (step := element_size(read_at(position, 16))):
        position += step
    return position > size


def _ebml_element(head: bytes) -> int:
    """Bytes to the next element. One of unknown size, as live muxers write, is entered instead."""
    if len(head) < 2 or not head[0]:
        return 0
    name_bytes = 9 - head[0].bit_length()
    if name_bytes > 4 or len(head) <= name_bytes or not head[name_bytes]:
        return 0
    if name_bytes < 4 and head[0] not in b"\xec\xbf\xe7\xa3\xa0":  # void, CRC, timestamp, blocks
        return 0
    size_bytes = 9 - head[name_bytes].bit_length()
    unknown = (1 << 7 * size_bytes) - 1
    content = int.from_bytes(head[name_bytes : name_bytes + size_bytes]) & unknown
    return name_bytes + size_bytes + (0 if content == unknown else content)


def _riff_chunk(head: bytes) -> int:
    size = int.from_bytes(head[4:8], "little")
    return 8 + size if head[:4] == b"RIFF" and 0 < size < 0xFFFFFFFF else 0


def _ends_inside_ts_packet(head: bytes, size: int) -> bool:
    for packet_bytes, sync_at in ((188, 0), (192, 4), (204, 0)):
        if set(head[sync_at::packet_bytes]) == {_TS_SYNC}:
            return size % packet_bytes != 0
    return False
