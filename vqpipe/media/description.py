"""An input and how it is read, as plain data for summaries and `probe`."""

from __future__ import annotations

import os
from typing import Any

from ..frames import RANGE_NAMES
from .clip import Clip
from .pixels.picture import MATRICES
from .readers.reader import InputInfo
from .stereo.layout import Layout


def describe_clip(clip: Clip, offset: int, conversions: list[str]) -> dict[str, Any]:
    return {
        "files": [_describe_input(info, clip.layout) for info in clip.infos],
        "layout": str(clip.layout),
        "layout_source": clip.layout.source,
        "views": clip.view_count,
        "view_size": list(clip.view_size),
        "fps": clip.fps,
        "offset": offset,
        "conversions": conversions,
    }


def _describe_input(info: InputInfo, layout: Layout) -> dict[str, Any]:
    coding = info.coding
    return {
        "name": info.name,
        "path": os.path.abspath(info.path) if info.path and info.files else None,
        "bytes": sum(file.stat().st_size for file in info.files) if info.files else None,
        "fingerprint": info.fingerprint,
        "format": info.format,
        "stream": info.stream,
        "codec": info.codec,
        "pix_fmt": info.pix_fmt,
        "size": [info.width, info.height],
        "bit_depth": coding.bit_depth,
        "range": RANGE_NAMES[coding.full_range],
        "matrix": coding.matrix if coding.matrix in MATRICES else None,
        "matrix_tag": coding.matrix,
        "transfer": coding.transfer,
        "interlaced": info.interlaced,
        "pixel_aspect": info.pixel_aspect,
        "projection": info.projection,
        "orientation": str(info.orientation),
        "frames_hint": info.frames,
        "revision": info.revision,
        "account": _describe_account(info, layout),
    }


def _describe_account(info: InputInfo, layout: Layout) -> list[dict[str, str]]:
    reads_both = layout.kind in ("streams", "mvhevc")
    entries = (e.left_out(str(layout)) if e.is_second_view and not reads_both else e for e in info.account)
    return [{"part": entry.part, "treatment": entry.treatment, "detail": entry.detail} for entry in entries]
