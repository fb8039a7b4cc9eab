"""FFmpeg's log, which is the only place where it tells of some damage, and of a container's crop."""

from __future__ import annotations

import collections
import logging
import re
import threading
from typing import Any, NamedTuple

import av

#: What decoders say as they conceal damage. Not every error will do, as some are logged for sound files too.
_DAMAGE = re.compile(
    "damaged|CRC mismatch|checksum|conceal|EOB marker|CABAC_MAX_BIN|inflate returned|end mismatching|dc overflow"
    "|Coefficient index|Invalid (token|zero run)|pixel_ptr|Decoded only",
    re.IGNORECASE,
)
#: What demuxers say as they skip data, and decoders as they guess. It is no proof, as careless writers cause it too.
_COMPLAINT = re.compile(
    "CRC mismatch|Packet mismatch|edit unit sync lost|Error parsing frame sizes|ff asf (skip|bad header)"
    "|packet_(frag|obj)_size|frame size > 2max_distance|End mismatch|Unknown prediction"
)
#: These complain in a warning. The others' warnings are left off, since PyAV takes the GIL for each.
_SPEAK_IN_WARNINGS = {"mxf", "jpeg2000", "magicyuv"}
_level_lock = threading.Lock()


class _DamageCounter(logging.Handler):
    """PyAV hands it what is logged on a decoder's own threads, which names the codec but not the decoder."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.counts = collections.Counter[str]()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if _COMPLAINT.search(text) or (record.levelno >= logging.ERROR and _DAMAGE.search(text)):
            self.counts[record.name.removeprefix("libav.")] += 1


_counter = _DamageCounter()


def listen(speaker: str = "") -> None:
    """Turns FFmpeg's errors on, which PyAV has off, and its warnings if this codec or demuxer needs them.

    They are printed only if the program had asked for them.
    """
    with _level_lock:
        level, logger = av.logging.get_level(), logging.getLogger("libav")
        logger.addHandler(_counter)
        if level is None or level < av.logging.ERROR:
            logger.propagate = False
            logger.setLevel(logging.WARNING)
            av.logging.set_level(av.logging.ERROR)
        if speaker in _SPEAK_IN_WARNINGS and not logger.propagate and av.logging.get_level() == av.logging.ERROR:
            av.logging.set_level(av.logging.WARNING)
        av.logging.set_skip_repeated(False)


def damage_count(codec: str) -> int:
    """How often any decoder of this codec has logged damage or a complaint, other than into a `capture`."""
    return _counter.counts[codec]


def capture() -> Any:
    """A context manager that gives the list of what FFmpeg logs on this thread meanwhile."""
    return av.logging.Capture()


def errors(logged: list[tuple[int, str, str]], speaker: str) -> list[str]:
    """Those that this codec or demuxer logged."""
    return [text.strip() for level, name, text in logged if level <= av.logging.ERROR and name == speaker]


def first_damage(logged: list[tuple[int, str, str]], codec: str) -> str | None:
    return next(filter(_DAMAGE.search, errors(logged, codec)), None)


def first_complaint(logged: list[tuple[int, str, str]], speaker: str) -> str | None:
    """Without its numbers, so that the same complaint is told once."""
    found = (_COMPLAINT.search(text) for _, name, text in logged if name == speaker)
    return next((m[0] for m in found if m), None)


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
