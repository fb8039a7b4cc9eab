"""The bit rate of an input's video, without its audio and container."""

from __future__ import annotations

import contextlib
import itertools
import threading
from pathlib import Path
from typing import Any

from ..account import Account
from ..byte_streams import ByteStream, Segment
from ..playlists.playlist import read_playlist
from ..reader import StreamWish
from .bitstream import bitstream_of
from .damage import Damage
from .demuxing import Demuxer
from .mp4 import is_photo
from .streams import choose_streams
from .timing import as_float

_LARGEST_READ_FOR_NOTHING = 256 << 20
_WHOLE_FILES = ("raw", "y4m", "image", "image sequence")


def bitrate_kbps(clip: dict[str, Any]) -> float | None:
    """Of both eyes together, over the whole files. `clip` is an entry of a summary's `inputs`."""
    total = 0.0
    picture_rate = (clip["fps"] or 0) * (2 if clip["layout"].startswith("frames") else 1)
    for file in clip["files"]:
        if not (picture_rate and file["path"]):
            return None
        size, pictures = file["bytes"], file["frames_hint"]
        if file["format"] not in _WHOLE_FILES and not is_photo(Path(file["path"])):
            wish = StreamWish(file.get("stream"), two_eyes=clip["layout"].startswith("streams"))
            # Uncompressed frames are all of one size, and a master of them is too large to read for nothing.
            is_master = file["codec"] == "rawvideo" and size > _LARGEST_READ_FOR_NOTHING and not wish.two_eyes
            limit = 2 if is_master else None
            size, pictures = _measure(Path(file["path"]), wish, picture_rate, limit)
        if not pictures:
            return None
        total += size * 8 / 1000 * picture_rate / pictures
    return total


def _measure(path: Path, wish: StreamWish, rate: float, limit: int | None) -> tuple[int, float]:
    """The bytes, and the duration as a number of frames at `rate`."""
    stop = threading.Event()
    parts: list[list[Segment]] = [[]]
    with contextlib.closing(ByteStream(str(path), stop)) as source:
        if playlist := read_playlist(source, wish, Account(source.name)):
            parts, wish = playlist.parts, playlist.wish
    size, duration = 0, 0.0
    for segments in parts:
        with (
            contextlib.closing(ByteStream(str(path), stop, segments)) as source,
            contextlib.closing(Demuxer(source, stop)) as demuxer,
        ):
            choose_streams(demuxer, wish)
            if not wish.two_eyes:
                demuxer.select(demuxer.streams[:1])
            try:
                more_size, more_duration = _measure_stream(demuxer, rate, limit)
            except Damage:  # it lies beyond the frames that were scored
                return 0, 0
        size, duration = size + more_size, duration + more_duration
    return size, duration


def _measure_stream(demuxer: Demuxer, rate: float, limit: int | None) -> tuple[int, float]:
    stream = demuxer.streams[0]
    bitstream = bitstream_of(stream.codec_context)
    frames_per_tick = rate * (as_float(stream.time_base) or 0)
    size = count = last_duration = 0
    stamps = []
    for packet in itertools.islice(demuxer.packets(), limit):
        size += packet.size
        if packet.stream is stream and not (bitstream and bitstream.is_hidden(packet)):
            count += 1
            if (stamp := packet.dts if demuxer.lacks_pts or packet.pts is None else packet.pts) is not None:
                stamps.append(stamp)
                # Where frames are reordered, a packet's duration is the time until the next is decoded.
                last_duration = packet.duration or 0
    stamps = sorted(set(stamps))
    if len(stamps) < 2 or not demuxer.is_timed:
        return size, count
    if demuxer.lacks_pts or not last_duration:  # AVI's durations are one slot, however many a frame has
        last_duration = min(later - earlier for earlier, later in itertools.pairwise(stamps))
    duration = (stamps[-1] - stamps[0] + last_duration) * frames_per_tick
    # At a constant rate the count is exact, where timestamps are rounded.
    return size, count if abs(duration - count) < 0.5 else duration
