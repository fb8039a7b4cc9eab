"""Tells a playlist from a video, and chooses which of its versions to read."""

from __future__ import annotations

import contextlib
import re
import shlex
from pathlib import Path
from typing import NamedTuple

from ....errors import VqpipeError, reason
from ..account import Account
from ..byte_streams import ByteStream
from ..ffmpeg.mp4 import top_level_box
from ..reader import StreamWish
from .segments import Parts, Variant, read_text, segment
from .transport import unlike_parts

_BEGINNINGS = {
    "hls": re.compile(rb"#EXTM3U"),
    "concat": re.compile(rb"ffconcat |(#[^\n]*\n\s*)*file[ \t]+[^\x00\n]+(\n|$)"),
    "dash": re.compile(rb"(<[?!][^>]*>\s*)*<(\w+:)?MPD\b"),
    "sdp": re.compile(rb"v=0\r?\n"),
}
_FORMATS_BY_SUFFIX = {".m3u8": "hls", ".m3u": "hls", ".mpd": "dash"}


class Playlist(NamedTuple):
    format: str
    parts: Parts
    #: The number of the version that is read, where there are several.
    variant: int | None
    #: What is still to be chosen, within the segments.
    wish: StreamWish


def playlist_format(source: ByteStream) -> str | None:
    head = source.peek(2048 if source.is_file else 64).removeprefix(b"\xef\xbb\xbf").lstrip()
    found = next((name for name, beginning in _BEGINNINGS.items() if beginning.match(head)), None)
    if found or source.segments or b"\0" in head:
        return found
    return _FORMATS_BY_SUFFIX.get(Path(source.name).suffix.lower())


def read_playlist(source: ByteStream, wish: StreamWish, account: Account) -> Playlist | None:
    """None for a file that is one video."""
    kind = playlist_format(source)
    if kind is None:
        if len(parts := unlike_parts(source)) < 2:
            return None
        account.applied(f"the join of {len(parts)} unlike transport streams", "is read one after another.")
        return Playlist("mpegts", parts, None, wish)
    if kind == "sdp" or not source.files:
        raise VqpipeError(
            f"{source.name} describes a stream elsewhere, and only local files and pipes are opened. "
            "Give the video, or the path of a playlist of local files."
        )
    try:
        variants = _variants(kind, source.files[0], account)
        chosen = max(range(len(variants)), key=lambda n: _rank(variants[n]), default=0)
        if len(variants) > 1:
            chosen = chosen if wish.number is None else wish.among(len(variants), source.name)
            _account_for_variants(variants, chosen, wish, account)
            wish = wish._replace(number=None)
        parts = [part for part in variants[chosen].parts() if part] if variants else []
    except OSError as error:
        raise VqpipeError(f"Cannot read what {source.name} lists: {reason(error)}.") from error
    if not parts:
        raise VqpipeError(f"{source.name} is a playlist that lists no video. Check that whatever wrote it succeeded.")
    account.applied("the playlist", f"is read from its local files, of which there are {sum(map(len, parts))}.")
    return Playlist(kind, parts, chosen if len(variants) > 1 else None, wish)


def _variants(kind: str, path: Path, account: Account) -> list[Variant]:
    from . import dash, hls  # every input is looked at here, and few are playlists

    if kind == "concat":
        return [Variant((0, 0), 0, lambda: _concat_parts(path))]
    return dash.variants(path, account) if kind == "dash" else hls.variants(path, account)


def _rank(variant: Variant) -> tuple[int, int]:
    return variant.size[0] * variant.size[1], variant.bandwidth


def _account_for_variants(variants: list[Variant], chosen: int, wish: StreamWish, account: Account) -> None:
    why = "the best is" if wish.number is None else f"{wish.flag} names"
    for number, variant in enumerate(variants):
        part = f"video stream {number} ({variant})"
        if number == chosen:
            account.applied(part, "is read.")
        else:
            account.note(part, f"is left out, as {why} stream {chosen}. {wish.flag} {number} reads it.")


def _concat_parts(path: Path) -> Parts:
    parts = []
    for line in read_text(path).splitlines():
        directive, rest = (*line.split(maxsplit=1), "", "")[:2]
        if directive in ("inpoint", "outpoint"):
            raise VqpipeError(f"{path} cuts its files with {directive}, which is not applied. Join them with FFmpeg.")
        if directive == "file":
            try:
                parts.append([segment("".join(shlex.split(rest[:4096])[:1]), path)])
            except ValueError:
                raise VqpipeError(f"{path} has a line with an open quotation: {line[:200]}") from None
    return parts


def refuse_lone_segment(source: ByteStream) -> None:
    """A fragment of MP4 cannot be decoded without the header that its playlist names."""
    if source.peek(8)[4:] not in (b"styp", b"moof", b"sidx"):
        return
    if source.size and top_level_box(source.read_at, source.size, b"moov"):
        return
    listing = _playlists_with(source.files[0]) if source.files else []
    raise VqpipeError(
        f"{source.name} is one segment of an HLS or DASH stream, and has no header of its own. Give its playlist, "
        f"{listing[0] if listing else 'the .m3u8 or .mpd file'}."
    )


def _playlists_with(file: Path) -> list[Path]:
    """Those beside it that name it, or else the DASH manifests there, whose names are patterns."""
    with contextlib.suppress(OSError, VqpipeError):
        beside = sorted(path for path in file.parent.iterdir() if path.suffix in _FORMATS_BY_SUFFIX and path.is_file())
        return [path for path in beside if file.name in read_text(path)] or [p for p in beside if p.suffix == ".mpd"]
    return []
