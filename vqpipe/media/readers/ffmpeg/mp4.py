"""The little that we read from MP4, MOV and HEIF boxes ourselves, because FFmpeg does not pass it on."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

#: From a position and a count to those bytes, or fewer.
ReadAt: TypeAlias = Callable[[int, int], bytes]

_TOP_LEVEL = {b"ftyp", b"moov", b"mdat", b"moof", b"meta", b"free", b"wide", b"skip", b"uuid"}
_TOP_LEVEL |= {b"sidx", b"styp", b"emsg", b"prft"}
_PHOTO_BRANDS = {b"mif1", b"mif2", b"heic", b"heix", b"avif"}
#: The fields of a visual sample entry, which come before its boxes.
_SAMPLE_ENTRY_BYTES = 78


class Track(NamedTuple):
    id: int
    handler: bytes
    #: The kinds of reference that it makes to other tracks, such as b"auxl" for an alpha or depth track.
    references: set[bytes]
    #: How many sets of decoder parameters it switches between.
    descriptions: int
    #: Of the st3d box. FFmpeg writes a vexu box after it, and on reading lets that erase the packing.
    stereo_mode: int | None
    has_mesh: bool
    has_edits: bool
    #: Its samples are listed in fragments, all through the file.
    is_fragmented: bool


def box_size(head: bytes) -> int:
    """Of the top-level box that begins with these 16 bytes; 0 if it is none or runs to the end."""
    if head[4:8] not in _TOP_LEVEL:
        return 0
    size = int.from_bytes(head[:4])
    return int.from_bytes(head[8:16]) if size == 1 else size


def has_photo_brand(head: bytes) -> bool:
    brands = head[8 : int.from_bytes(head[:4])] if head[4:8] == b"ftyp" else b""
    return any(brands[at : at + 4] in _PHOTO_BRANDS for at in range(0, len(brands), 4))


def is_photo(path: Path) -> bool:
    """Whether it is a HEIF or AVIF still. An animation has tracks beside its items, and is read as video."""
    with path.open("rb") as file:

        def read_at(position: int, count: int) -> bytes:
            file.seek(position)
            return file.read(count)

        return has_photo_brand(file.read(256)) and not top_level_box(read_at, file.seek(0, os.SEEK_END), b"moov")


def top_level_box(read_at: ReadAt, file_size: int, kind: bytes) -> bytes:
    """The content of the first box of that kind, or nothing."""
    position = 0
    while position < file_size and (size := box_size(head := read_at(position, 16))) >= 8:
        if head[4:8] == kind:
            return box(read_at(position, min(size, file_size - position)), kind)
        position += size
    return b""


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The kind and content of each box, up to the first that does not fit."""
    position = 0
    while position + 8 <= len(data):
        size, header = int.from_bytes(data[position : position + 4]) or len(data) - position, 8
        if size == 1:
            size, header = int.from_bytes(data[position + 8 : position + 16]), 16
        if not header <= size <= len(data) - position:
            return
        yield data[position + 4 : position + 8], data[position + header : position + size]
        position += size


def box(data: bytes, *path: bytes) -> bytes:
    """The content of the box at that path, or nothing."""
    for wanted in path:
        data = next((content for kind, content in boxes(data) if kind == wanted), b"")
    return data


def numbers(data: bytes, width: int) -> list[int]:
    return [int.from_bytes(data[at : at + width]) for at in range(0, len(data) - width + 1, width)]


def tracks(moov: bytes) -> dict[int, Track]:
    is_fragmented = bool(box(moov, b"mvex"))
    found = (_track(content, is_fragmented) for kind, content in boxes(moov) if kind == b"trak")
    return {track.id: track for track in found}


def _track(trak: bytes, is_fragmented: bool) -> Track:
    header, media = box(trak, b"tkhd"), box(trak, b"mdia")
    descriptions = box(media, b"minf", b"stbl", b"stsd")
    extensions = next((content[_SAMPLE_ENTRY_BYTES:] for _, content in boxes(descriptions[8:])), b"")
    stereo = box(extensions, b"st3d")
    return Track(
        id=int.from_bytes(header[20:24] if header[:1] == b"\x01" else header[12:16]),
        handler=box(media, b"hdlr")[8:12],
        references={kind for kind, _ in boxes(box(trak, b"tref"))},
        descriptions=int.from_bytes(descriptions[4:8]),
        stereo_mode=stereo[4] if len(stereo) > 4 else None,
        has_mesh=bool(box(extensions, b"sv3d", b"proj", b"mshp")),
        has_edits=bool(box(trak, b"edts", b"elst")),
        is_fragmented=is_fragmented,
    )
