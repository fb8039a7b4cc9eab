"""Tells a container's picture streams apart, and chooses the one or two that a viewer is shown."""

from __future__ import annotations

import collections
import contextlib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import av
import numpy as np
from av.stream import Disposition

from ....errors import VqpipeError
from ...pixels.picture import Picture
from ..account import Account
from ..reader import StreamWish, check_picture_size
from .demuxing import Demuxer
from .timing import stated_rate

_ROLES_BY_FLAG = {
    Disposition.attached_pic: "cover art",
    Disposition.timed_thumbnails: "a track of thumbnails",
    Disposition.dependent: "a tile or a layer of another picture",
}
_ROLES_BY_REFERENCE = {b"auxl": "an alpha or depth map", b"vdep": "a depth map", b"thmb": "a track of thumbnails"}
_ROLES_BY_TITLE = {
    "an alpha map": {"alpha", "matte", "mask"},
    "a depth map": {"depth", "depthmap", "disparity"},
    "a track of thumbnails": {"thumbnail", "thumbnails", "thumbs"},
    "cover art": {"cover", "poster"},
}
#: Words that titles such as "Depth map (left)" have beside their role.
_FILLERS = {"map", "channel", "track", "stream", "video", "art", "image", "left", "right", "eye", "view", "handler"}
_OTHER_VERSIONS = {"angle", "proxy", "preview", "commentary", "alternate", "alternative"}
_STILL = "a still picture"
#: A stream that has one packet by the time that another has this many is a still.
_PACKETS_TO_TELL = 16


class Choice(NamedTuple):
    #: Where the two streams' titles name the eyes: whether the right comes first.
    right_first: bool | None
    #: By index: what each stream is that is no moving picture in its own right.
    roles: dict[int, str]
    #: Why the first was chosen over the others.
    reason: str


def choose_streams(demuxer: Demuxer, wish: StreamWish) -> Choice:
    """Selects one in the demuxer, or two that may be the eyes, in the order stored."""
    name, videos = demuxer.source.name, list(demuxer.container.streams.video)
    roles = {stream.index: role for stream in videos if (role := _stated_role(demuxer, stream, len(videos)))}
    shown = [stream for stream in videos if stream.index not in roles]
    if not shown:  # then a title was only a title
        shown = [stream for stream in videos if not any(stream.disposition & flag for flag in _ROLES_BY_FLAG)]
    roles |= {stream.index: _STILL for stream in _stills_among(demuxer, shown)}
    shown = [stream for stream in shown if roles.get(stream.index) != _STILL]
    if wish.number is not None and videos:
        first, reason = videos[wish.among(len(videos), name)], f"{wish.flag} names"
    elif shown:
        first = max(shown, key=lambda stream: (bool(stream.disposition & Disposition.default), _area(stream)))
        reason = _reason(first, shown)
    elif any(stream.disposition & Disposition.dependent for stream in videos):
        raise VqpipeError(f"{name} is a picture in tiles, which can be put together only from a file. Save it first.")
    else:
        raise VqpipeError(f"{name} has no video stream, only audio, cover art or data. Check the path.")
    if first.codec_context is None:
        raise VqpipeError(f"{name} uses a codec that this PyAV cannot decode. Decode it to y4m first.")
    check_picture_size(name, first.codec_context.width, first.codec_context.height)
    streams = _with_other_eye(first, shown, wish)
    demuxer.select(streams)
    eyes = [_eye(stream) for stream in streams]
    return Choice(eyes[0] == "right" if set(eyes) == {"left", "right"} else None, roles, reason)


def _stated_role(demuxer: Demuxer, stream: Any, count: int) -> str | None:
    for flag, role in _ROLES_BY_FLAG.items():
        if stream.disposition & flag:
            return role
    if count == 1:
        return None
    # The still items of an AVIF sequence have the same ids as its tracks.
    if stream.frames != 1 and (track := demuxer.tracks.get(stream.id)):
        for reference, role in _ROLES_BY_REFERENCE.items():
            if reference in track.references or (track.handler, reference) == (b"auxv", b"auxl"):
                return role
    for words in _titles(stream):
        for role, known in _ROLES_BY_TITLE.items():
            if words & known and words <= known | _FILLERS:
                return role
    return None


def _titles(stream: Any) -> list[set[str]]:
    texts = (text for key, text in stream.metadata.items() if key.lower() in ("title", "name", "handler_name"))
    return [set(re.findall(r"[a-z]+", text.lower())) for text in texts]


def _eye(stream: Any) -> str | None:
    named = set().union(*_titles(stream)) & {"left", "right"}
    return named.pop() if len(named) == 1 else None


def _size(stream: Any) -> tuple[int, int]:
    return (stream.codec_context.width, stream.codec_context.height) if stream.codec_context else (0, 0)


def _area(stream: Any) -> int:
    return _size(stream)[0] * _size(stream)[1]


def _stills_among(demuxer: Demuxer, streams: Sequence[Any]) -> list[Any]:
    """Those with a single picture, if any other moves. Many containers do not say, so some packets are read."""
    if len(streams) < 2:
        return []
    counts = collections.Counter({stream.index: stream.frames for stream in streams})
    if not all(counts.values()):
        counts.clear()
        demuxer.streams = list(demuxer.container.streams.video)
        with contextlib.suppress(av.FFmpegError):
            for packet in demuxer.upcoming():
                counts[packet.stream_index] += 1
                if max(counts.values()) >= _PACKETS_TO_TELL or all(counts[s.index] > 1 for s in streams):
                    break
    return [stream for stream in streams if counts[stream.index] == 1 < max(counts[s.index] for s in streams)]


def _reason(first: Any, shown: Sequence[Any]) -> str:
    others = [stream for stream in shown if stream is not first]
    if not others:
        return "the moving picture is"
    if first.disposition & Disposition.default and not any(s.disposition & Disposition.default for s in others):
        return "the default is"
    return "the largest is" if _area(first) > max(map(_area, others)) else "the first of the best is"


def _with_other_eye(first: Any, shown: Sequence[Any], wish: StreamWish) -> list[Any]:
    peers = [stream for stream in shown if stream is not first and _size(stream) == _size(first)]
    named = [stream for stream in peers if {_eye(first), _eye(stream)} == {"left", "right"}]
    if wish.two_eyes:
        others = named or peers
    elif wish.number is not None:
        others = []
    elif len(named) == 1 or (len(peers) == 1 and _could_be_eyes(first, peers[0])):
        others = named or peers
    else:
        others = []
    return sorted([first, *others[:1]], key=lambda stream: int(stream.index))


def _could_be_eyes(first: Any, second: Any) -> bool:
    """Of two streams of one size that say no more. Nobody makes the second eye the default."""
    rates = [stated_rate(stream) or 0 for stream in (first, second)]
    words = set().union(*_titles(first), *_titles(second))
    return first.index < second.index and abs(rates[0] - rates[1]) <= rates[0] / 20 and not words & _OTHER_VERSIONS


def is_map_of(candidate: Picture, picture: Picture) -> bool:
    """An alpha or depth map that is not marked as one has no colour, where the picture has. Black tells nothing."""
    is_lit = int(candidate.planes[0].max()) > candidate.coding.peak // 8
    return is_lit and _colourfulness(candidate) <= 1 and _colourfulness(picture) >= 8


def _colourfulness(picture: Picture) -> float:
    """In 8-bit code values."""
    coding, (first, *others) = picture.coding, picture.planes
    grey = first.astype(np.int32) if coding.model == "rgb" else np.int32(1 << coding.bit_depth - 1)
    return float(max((np.abs(plane - grey).max() for plane in others), default=0)) / (1 << coding.bit_depth - 8)


def former_choice(demuxer: Demuxer) -> Any:
    """The stream that was read before streams were told apart."""
    passed_over = Disposition.attached_pic | Disposition.timed_thumbnails
    return next((s for s in demuxer.container.streams.video if not s.disposition & passed_over), None)


def has_mvc_stream(demuxer: Demuxer) -> bool:
    """Blu-ray stores MVC's dependent view as a stream whose size FFmpeg cannot tell."""
    codecs = [stream.codec_context for stream in demuxer.container.streams.video if stream.codec_context]
    return demuxer.streams[0].codec_context.name == "h264" and any(c.name == "h264" and not c.width for c in codecs)


def account_for_streams(demuxer: Demuxer, choice: Choice, flag: str, account: Account) -> None:
    videos = list(demuxer.container.streams.video)
    chosen = videos.index(demuxer.streams[0])
    for number, stream in enumerate(videos):
        part = f"video stream {number} ({_summary(stream)})"
        role = choice.roles.get(stream.index)
        if number == chosen:
            account.applied(part, "is read.")
        elif stream in demuxer.streams:
            account.second_view(part)
        elif stream.disposition & (Disposition.attached_pic | Disposition.timed_thumbnails):
            account.harmless(part, f"is {role}, and is left out.")
        elif role:
            account.note(part, f"is {role}, and is left out. {flag} {number} reads it.")
        else:
            account.note(part, f"is left out, as {choice.reason} stream {chosen}. {flag} {number} reads it.")
    others = collections.Counter(stream.type for stream in demuxer.container.streams if stream.type != "video")
    for kind, count in others.items():
        if count == 1:
            account.harmless(f"the {kind} stream", "is no part of the picture.")
        else:
            account.harmless(f"the {count} {kind} streams", "are no part of the picture.")


def _summary(stream: Any) -> str:
    codec = stream.codec_context
    facts = [codec.codec.canonical_name, f"{codec.width}x{codec.height}"] if codec else ["no decoder"]
    if title := stream.metadata.get("title") or stream.metadata.get("name"):
        facts.append(f"'{title[:40]}'")
    return ", ".join(facts)
