"""YUV4MPEG2. Read here, as FFmpeg would copy unused chroma and end a cut file without an error."""

from __future__ import annotations

import re
from dataclasses import replace

from ...errors import VqpipeError
from ..pixels.formats import PixelFormat, pixel_format
from .byte_streams import ByteStream
from .raw import UncompressedReader
from .reader import ReadContext

MAGIC = b"YUV4MPEG2"
_FRAME = b"FRAME\n"
_LONGEST_HEADER, _LONGEST_MARKER = 65536, 1024


class Y4mReader(UncompressedReader):
    def __init__(self, stream: ByteStream, context: ReadContext) -> None:
        words = _read_line(stream, _LONGEST_HEADER).decode("latin-1").split()[1:]
        tags = {word[0]: word[1:] for word in words}
        extensions = dict(word[1:].upper().partition("=")[::2] for word in words if word[0] == "X")
        # Older writers state the sampling only as an extension.
        pixels = _pixels(tags.get("C", extensions.get("YSCSS", "420")).lower())
        width, height = (int(tags[key]) if re.fullmatch("[0-9]{1,9}", tags.get(key, "")) else 0 for key in "WH")
        if not (pixels and width and height):
            raise VqpipeError(f"{stream.name} has a y4m header with no usable size or colour format.")
        super().__init__(stream, pixels, (width, height), "y4m", context)
        info = self.info
        info.fps = _ratio(tags.get("F", "")) or context.options.value("fps")
        info.pixel_aspect = _ratio(tags.get("A", "")) or 1.0
        info.interlaced = {"p": False, "t": True, "b": True, "m": True}.get(tags.get("I", ""))
        if extensions.get("COLORRANGE") in ("FULL", "LIMITED"):
            info.coding = replace(info.coding, full_range=extensions["COLORRANGE"] == "FULL")
        for word in words:
            if word[0] not in "WHFAIC" and not word.upper().startswith(("XYSCSS=", "XCOLORRANGE=", "XLENGTH=")):
                self.account.note(f"the header's field {word[:40]!r}", "is not known, and is not applied.")
        if stream.size is not None:
            self._stride = len(self._marker_at(stream.position) or _FRAME) + self.frame_bytes
            info.frames, rest = divmod(stream.size - stream.position, self._stride)
            info.frames_exact = not rest

    def _marker_at(self, position: int) -> bytes | None:
        m = re.match(rb"FRAME( [^\n]*)?\n", self._stream.read_at(position, _LONGEST_MARKER))
        return m[0] if m else None

    def _jump(self, start: int) -> int:
        """A marker may carry fields of any length. But within one hop they cannot add up to a whole frame, so
        a marker in the expected place is that of the expected frame."""
        number, longest_hop = 0, self.frame_bytes // _LONGEST_MARKER
        while hop := min(start - number, longest_hop):
            if not self._marker_at(self._stream.position + hop * self._stride):
                break
            self._stream.skip(hop * self._stride)
            number += hop
        return number

    def _begin_frame(self, number: int) -> bool:
        stream = self._stream
        marker = stream.read_array(len(_FRAME)).tobytes()
        if marker == b"FRAME ":
            _read_line(stream, _LONGEST_MARKER - len(marker))
        elif marker == MAGIC[: len(marker)] and len(marker) == len(_FRAME):
            raise VqpipeError(f"{stream.name} has a second y4m header at frame {number}. Join such files with FFmpeg.")
        elif not _FRAME.startswith(marker):
            raise VqpipeError(f"{stream.name} is damaged at frame {number}: its y4m marker is missing.")
        return bool(marker)


def _read_line(stream: ByteStream, longest: int) -> bytes:
    line = bytearray()
    while (byte := stream.read(1)) not in (b"", b"\n"):
        line += byte
        if len(line) >= longest:
            raise VqpipeError(f"{stream.name} is damaged: a y4m header in it has no end within {longest} bytes.")
    return bytes(line)


def _ratio(text: str) -> float | None:
    m = re.fullmatch(r"([1-9][0-9]{0,17}):([1-9][0-9]{0,17})", text)
    return int(m[1]) / int(m[2]) if m else None


def _pixels(tag: str) -> PixelFormat | None:
    m = re.fullmatch(r"(mono|\d{3})(?:jpeg|mpeg2|paldv|(alpha)|p?(\d+))?", tag)
    if not m:
        return None
    family = "gray" if m[1] == "mono" else f"yuv{'a' if m[2] else ''}{m[1]}p"
    return pixel_format(family + (f"{m[3]}le" if m[3] not in (None, "8") else ""))
