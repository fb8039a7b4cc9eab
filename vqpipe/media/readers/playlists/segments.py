"""What every kind of playlist comes to: versions of a film, each as runs of local files."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias
from urllib.parse import unquote

from ....errors import VqpipeError
from ..byte_streams import Segment

#: Each is a run of segments that are one stream when joined. A new part has new headers or a new clock.
Parts: TypeAlias = list[list[Segment]]

MOST_SEGMENTS = 200_000
_LARGEST_PLAYLIST = 32 << 20


class Variant(NamedTuple):
    size: tuple[int, int]
    bandwidth: int
    #: Called only for the one that is read, as the others' files need not be there.
    parts: Callable[[], Parts]

    def __str__(self) -> str:
        return f"{self.size[0]}x{self.size[1]}, {self.bandwidth / 1000:.0f} kbit/s"


def read_text(playlist: Path) -> str:
    with playlist.open("rb") as file:
        data = file.read(_LARGEST_PLAYLIST + 1)
    if len(data) > _LARGEST_PLAYLIST:
        raise VqpipeError(f"{playlist} is too large for a playlist. Check the path.")
    return data.decode("utf-8-sig", "surrogateescape")


def whole_number(text: str | None, default: int = 0) -> int:
    return int(text) if text and re.fullmatch(r"-?[0-9]{1,19}", text.strip()) else default


def local_file(address: str, playlist: Path) -> Path:
    """Windows takes a name that begins with two slashes for a server's."""
    name = re.sub(r"^file:(//(?=/))?", "", address)
    if any(re.match(r"[a-zA-Z][\w+.-]+:/|[/\\]{2}", spelling) for spelling in (name, unquote(name))):
        raise VqpipeError(
            f"{playlist} lists {address[:200]}, and only local files and pipes are opened. Download the segments first."
        )
    for spelling in (name, unquote(name.partition("?")[0])):
        try:
            if (playlist.parent / spelling).is_file():
                return playlist.parent / spelling
        except (OSError, ValueError):
            continue
    raise VqpipeError(f"{playlist} lists {address[:200]}, which is not a file that exists. Keep its segments with it.")


def segment(address: str, playlist: Path, start: int = 0, size: int | None = None) -> Segment:
    path = local_file(address, playlist)
    length = path.stat().st_size
    size = length - start if size is None else size
    if not (start >= 0 and size > 0 and start + size <= length):
        raise VqpipeError(f"{path} is empty or cut short: it lacks bytes that {playlist} lists. Get a whole copy.")
    return Segment(path, start, size)
