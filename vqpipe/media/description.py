"""An input and how it is read, as plain data for summaries and `probe`."""

from __future__ import annotations

import os
from typing import Any

from ..files import fingerprint
from ..frames import RANGE_NAMES
from .clip import Clip
from .reader import Info


def describe_clip(clip: Clip, offset: int, conversions: list[str]) -> dict[str, Any]:
    return {
        "files": [_describe_input(reader.info) for reader in clip.readers],
        "layout": str(clip.layout),
        "layout_source": clip.layout.source,
        "views": clip.view_count,
        "view_size": list(clip.view_size),
        "fps": clip.fps,
        "offset": offset,
        "conversions": conversions,
    }


def _describe_input(info: Info) -> dict[str, Any]:
    coding = info.coding
    return {
        "name": info.name,
        "path": os.path.abspath(info.path) if info.path and info.files else None,
        "bytes": sum(file.stat().st_size for file in info.files) if info.files else None,
        "fingerprint": fingerprint(info.files) if info.files else None,
        "format": info.format,
        "codec": info.codec,
        "pix_fmt": info.pix_fmt,
        "size": [info.width, info.height],
        "bit_depth": coding.bit_depth,
        "range": RANGE_NAMES[coding.full_range],
        "matrix": coding.matrix,
        "transfer": coding.transfer,
        "interlaced": info.interlaced,
        "orientation": str(info.orientation),
        "frames_hint": info.frames,
    }
