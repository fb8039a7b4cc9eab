"""FFmpeg's log, which is the only place where it tells of some damage, and of a container's crop."""

from __future__ import annotations

import logging
import re
import threading
from typing import Any, NamedTuple

import av

_level_lock = threading.Lock()


def listen() -> None:
    """Turns FFmpeg's errors on, which PyAV has off. They are printed only if the program had asked for them."""
    with _level_lock:
        level = av.logging.get_level()
        if level is None or level < av.logging.ERROR:
            logger = logging.getLogger("libav")
            logger.addHandler(logging.NullHandler())
            logger.propagate = False
            av.logging.set_level(av.logging.ERROR)
        av.logging.set_skip_repeated(False)


def capture() -> Any:
    """A context manager that gives the list of what FFmpeg logs on this thread meanwhile."""
    return av.logging.Capture()


def first_error(logged: list[tuple[int, str, str]], speaker: str) -> str | None:
    """Of those that this decoder or demuxer logged."""
    return next((text.strip() for level, name, text in logged if level <= av.logging.ERROR and name == speaker), None)


class Listing(NamedTuple):
    """What `ffmpeg -i` prints of a file, and PyAV gives in no other way."""

    #: The kind of each group of streams, such as "Tile Grid".
    groups: list[str]
    #: By a stream's index: the container's side data, from its name in lower case to its value.
    side_data: dict[int, dict[str, str]]


def listing_of(container: Any) -> Listing:
    with _level_lock:
        level = av.logging.get_level()
        av.logging.set_level(av.logging.VERBOSE)  # the members of a group are listed only then
        try:
            text = container.dumps_format()
        finally:
            av.logging.set_level(level)
    listing = Listing([], {})
    stream, in_side_data = None, False
    for line in text.split("\n"):
        if m := re.match(r"  Stream group #0:\d+[^:]*: ([^:]*)", line):
            listing.groups.append(m[1])
            stream = None
        elif m := re.match(r"  Stream #0:(\d+)", line):
            stream, in_side_data = int(m[1]), False
        elif not line.startswith(" " * 6):
            in_side_data = line == "    Side data:"
        elif in_side_data and stream is not None:
            name, _, value = line.strip().partition(":")
            listing.side_data.setdefault(stream, {})[name.lower()] = value.strip()
    return listing
