"""HLS playlists, and plain M3U lists of files."""

from __future__ import annotations

import functools
import re
from pathlib import Path

from ....errors import VqpipeError
from ..account import Account
from ..byte_streams import Segment
from .segments import Parts, Variant, local_file, read_text, segment, whole_number


def variants(playlist: Path, account: Account) -> list[Variant]:
    found, stated = [], None
    for line in _lines(playlist):
        if line.startswith("#EXT-X-STREAM-INF:"):
            stated = _attributes(line)
        elif line.startswith("#EXT-X-MEDIA:") and _attributes(line).get("TYPE") == "VIDEO":
            if address := _attributes(line).get("URI"):
                account.note(f"the other rendition {address[:200]}", "is left out. Give that playlist to read it.")
        elif stated is not None and not line.startswith("#"):
            width, _, height = stated.get("RESOLUTION", "").partition("x")
            parts = functools.partial(_variant_parts, line, playlist, account)
            found.append(
                Variant((whole_number(width), whole_number(height)), whole_number(stated.get("BANDWIDTH")), parts)
            )
            stated = None
    return found or [Variant((0, 0), 0, functools.partial(_parts, playlist, account))]


def _variant_parts(address: str, master: Path, account: Account) -> Parts:
    return _parts(local_file(address, master), account)


def _parts(playlist: Path, account: Account) -> Parts:
    lines = _lines(playlist)
    is_hls = any(line.startswith("#EXT-X-") for line in lines)
    parts: Parts = []
    header: list[Segment] = []
    byte_range, begins_part = "", True
    for line in lines:
        tag, _, value = line.partition(":")
        if tag == "#EXT-X-KEY" and _attributes(line).get("METHOD") != "NONE":
            raise VqpipeError(f"{playlist} lists encrypted segments. Give a copy that is not encrypted.")
        if tag == "#EXT-X-MAP":
            stated = _attributes(line)
            before, header = header, [_ranged(stated.get("URI", ""), stated.get("BYTERANGE", ""), 0, playlist)]
            begins_part |= header != before
        elif tag == "#EXT-X-BYTERANGE":
            byte_range = value
        elif tag == "#EXT-X-DISCONTINUITY":
            begins_part = True
        elif not line.startswith("#"):
            last = parts[-1][-1] if parts else None
            piece = _ranged(line, byte_range, last.start + last.size if last else 0, playlist)
            if begins_part:
                parts.append(list(header))
            parts[-1].append(piece)
            byte_range, begins_part = "", not is_hls or (not header and piece.path.suffix in (".mp4", ".mov", ".mkv"))
    if is_hls and parts and "#EXT-X-ENDLIST" not in lines:
        account.warn("the list of segments", "has no end mark. It may be unfinished, or hold only the latest ones.")
    return parts


def _ranged(address: str, byte_range: str, follows: int, playlist: Path) -> Segment:
    if not byte_range:
        return segment(address, playlist)
    size, _, start = byte_range.partition("@")
    return segment(address, playlist, whole_number(start, follows), whole_number(size))


def _lines(playlist: Path) -> list[str]:
    return [line.strip() for line in read_text(playlist).splitlines() if line.strip()]


def _attributes(line: str) -> dict[str, str]:
    return {key: value.strip('"') for key, value in re.findall(r'[:,]\s?([A-Z0-9-]+)=("[^"]*"|[^,]*)', line[:8192])}
