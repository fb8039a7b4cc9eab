"""YUV4MPEG2. Read here, as FFmpeg would copy unused chroma and end a cut file without an error."""

from __future__ import annotations

import re
from dataclasses import replace

from ...errors import VqpipeError
from ..pixels.formats import PixelFormat, pixel_format
from .byte_streams import ByteStream
from .raw import UncompressedReader

MAGIC = b"YUV4MPEG2"
_FRAME = b"FRAME\n"
_LONGEST_LINE = 1024


class Y4mReader(UncompressedReader):
    def __init__(self, stream: ByteStream) -> None:
        words = _read_line(stream).decode("latin-1").split()[1:]
        tags = {word[0]: word[1:] for word in words}
        pixels = _pixels(tags.get("C", "420"))
        width, height = (int(tags[key]) if tags.get(key, "").isdecimal() else 0 for key in "WH")
        if not (pixels and width and height):
            raise VqpipeError(f"{stream.name} has a y4m header with no usable size or colour format.")
        super().__init__(stream, pixels, (width, height), "y4m")
        info = self.info
        info.fps = _ratio(tags.get("F", ""))
        info.pixel_aspect = _ratio(tags.get("A", "")) or 1.0
        info.interlaced = {"p": False, "t": True, "b": True, "m": True}.get(tags.get("I", ""))
        if "XCOLORRANGE=FULL" in words or "XCOLORRANGE=LIMITED" in words:
            info.coding = replace(info.coding, full_range="XCOLORRANGE=FULL" in words)
        if stream.size is not None:
            info.frames, rest = divmod(stream.size - stream.position, len(_FRAME) + self.frame_bytes)
            info.frames_exact = not rest

    def _begin_frame(self, number: int) -> bool:
        marker = self._stream.read_array(len(_FRAME)).tobytes()
        if marker == b"FRAME ":
            _read_line(self._stream)
        elif not _FRAME.startswith(marker):
            raise VqpipeError(f"{self.info.name} is damaged at frame {number}: its y4m marker is missing.")
        return bool(marker)


def _read_line(stream: ByteStream) -> bytes:
    line = b""
    while len(line) < _LONGEST_LINE and (byte := stream.read(1)) not in (b"", b"\n"):
        line += byte
    return line


def _ratio(text: str) -> float | None:
    m = re.fullmatch(r"([1-9]\d*):([1-9]\d*)", text)
    return int(m[1]) / int(m[2]) if m else None


def _pixels(tag: str) -> PixelFormat | None:
    m = re.fullmatch(r"(mono|\d{3})(?:jpeg|mpeg2|paldv|(alpha)|p?(\d+))?", tag)
    if not m:
        return None
    family = "gray" if m[1] == "mono" else f"yuv{'a' if m[2] else ''}{m[1]}p"
    return pixel_format(family + (f"{m[3]}le" if m[3] not in (None, "8") else ""))
