"""The bit rate of an input's video, without its audio and container."""

from __future__ import annotations

import contextlib
import itertools
import threading
from pathlib import Path
from typing import Any

from ...options import InputOptions
from ..byte_streams import ByteStream
from ..reader import ReadContext
from .decoding import Decoding


def bitrate_kbps(clip: dict[str, Any]) -> float | None:
    """Of both eyes together, over the whole files. `clip` is an entry of a summary's `inputs`."""
    total = 0.0
    picture_rate = (clip["fps"] or 0) * (2 if clip["layout"].startswith("frames") else 1)
    for file in clip["files"]:
        if not (picture_rate and file["path"]):
            return None
        size, pictures = file["bytes"], file["frames_hint"]
        if file["format"] not in ("raw", "y4m", "image", "image sequence"):
            # Uncompressed frames are all of one size, and too large to read for nothing.
            limit = 2 if file["codec"] == "rawvideo" and not clip["layout"].startswith("streams") else None
            size, pictures = _packets(Path(file["path"]), clip["layout"].startswith("streams"), limit)
        if not pictures:
            return None
        total += size * 8 / 1000 * picture_rate / pictures
    return total


def _packets(path: Path, both_streams: bool, limit: int | None) -> tuple[int, int]:
    size = pictures = 0
    with (
        contextlib.closing(ByteStream(str(path), threading.Event())) as source,
        contextlib.closing(Decoding(source, ReadContext(options=InputOptions(dist=path), side="dist"))) as decoding,
    ):
        for packet in itertools.islice(decoding.packets, limit):
            is_first = packet.stream is decoding.streams[0]
            size += packet.size * (is_first or both_streams)
            pictures += bool(packet.size) and is_first
    return size, pictures
