"""The little that we read from MP4 and MOV boxes ourselves."""

from __future__ import annotations

import re
from pathlib import Path

from ...stereo.layout import Layout

_TOP_LEVEL = (b"ftyp", b"moov", b"mdat", b"moof", b"free", b"wide", b"skip", b"uuid", b"sidx", b"styp")
_ST3D_MODES = {b"\x01": Layout("tb", False, "metadata"), b"\x02": Layout("sbs", False, "metadata")}


def box_size(head: bytes) -> int:
    """Of the top-level box that begins with these 16 bytes; 0 if it is none or runs to the end."""
    if head[4:8] not in _TOP_LEVEL:
        return 0
    size = int.from_bytes(head[:4])
    return int.from_bytes(head[8:16]) if size == 1 else size


def st3d_layout(path: Path) -> Layout | None:
    """FFmpeg writes a vexu box after st3d, and on reading lets that erase the packing."""
    with path.open("rb") as file:
        position = 0
        while size := box_size(head := file.read(16)):
            if head[4:8] == b"moov":
                found = re.search(rb"\x00\x00\x00\x0dst3d\x00{4}(.)", file.read(size))
                return _ST3D_MODES.get(found[1]) if found else None
            position = file.seek(position + size)
    return None
