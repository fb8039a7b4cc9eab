"""Uncompressed frames, one after another: raw YUV, and the body of a y4m file."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from ...errors import VqpipeError
from ...remarks import Remarks
from ..pixels.formats import PixelFormat, pixel_format
from ..pixels.picture import Picture
from .account import Account
from .byte_streams import ByteStream
from .reader import InputInfo, ReadContext, Reader, check_picture_size, check_samples

_NAMED_SIZES = {"qcif": (176, 144), "cif": (352, 288), "4cif": (704, 576)}


class UncompressedReader(Reader):
    """Reads only the planes that are asked for, and skips frames without reading them."""

    def __init__(
        self, stream: ByteStream, pixels: PixelFormat, size: tuple[int, int], kind: str, context: ReadContext
    ) -> None:
        context.stream_wish.among(1, stream.name)
        self.account = Account(stream.name, context.remarks)
        if pixels.has_alpha_plane:
            self.account.alpha()
        check_picture_size(stream.name, *size)
        self._stream, self._pixels = stream, pixels
        self._shapes = pixels.plane_shapes(*size)
        self._plane_bytes = [math.prod(shape) * pixels.dtype.itemsize for shape in self._shapes]
        self.frame_bytes = sum(self._plane_bytes)
        self.info = InputInfo(
            name=stream.name,
            path=stream.path,
            files=stream.files,
            format=kind,
            codec="rawvideo",
            pix_fmt=pixels.name,
            coding=pixels.coding,
            width=size[0],
            height=size[1],
            repeatable=stream.is_file,
            account=self.account.entries,
        )

    def _begin_frame(self, number: int) -> bool:
        """Moves to the frame's first sample; False at the end of the input."""
        return bool(self._stream.peek(1))

    def _jump(self, start: int) -> int:
        """Moves in a file to frame `start`, or to one before it, without reading. It returns that frame's number."""
        return self._stream.skip(start * self.frame_bytes) // self.frame_bytes

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        info, stream = self.info, self._stream
        fix = "Give the right --pix-fmt." if info.format == "raw" else "Its header is wrong."
        ends = list(itertools.accumulate(self._plane_bytes[: self._pixels.plane_count(chroma)]))
        for number in itertools.count(self._jump(start) if stream.is_file else 0):
            if not self._begin_frame(number):
                return
            data = stream.read_array(ends[-1] if number >= start else 0)
            if data.size + stream.skip(self.frame_bytes - data.size) < self.frame_bytes:
                raise VqpipeError(f"{info.name} is cut short: it ends inside frame {number}. Get a whole copy.")
            if number >= start:
                planes = [
                    data[begin:end].view(self._pixels.dtype).reshape(shape)
                    for begin, end, shape in zip([0, *ends], ends, self._shapes, strict=False)
                ]
                samples = self._pixels.unpack(planes, info.width, info.height, chroma)
                picture = Picture(samples, info.coding, number / info.fps if info.fps else None)
                check_samples(picture, info, number, fix)
                yield picture

    def close(self) -> None:
        self._stream.close()


def open_raw(stream: ByteStream, context: ReadContext) -> Reader:
    """Geometry comes from the options, else from the file's name."""
    name = stream.path.name.lower() if stream.path else ""
    sizes = [given] if (given := context.options.value("size")) else _sizes_in(name)
    if not sizes:
        raise VqpipeError(
            f"{stream.name} is raw video of unknown size. Give --size WxH and --pix-fmt, "
            "or name it like clip_1920x1080_yuv420p.yuv."
        )
    size, stated = sizes[0], context.options.value("pix_fmt") or _pix_fmt_in(name)
    pixels = pixel_format(stated or "yuv420p") or pixel_format(f"{stated}le")
    if pixels is None:
        raise VqpipeError(
            f"Cannot read {stream.name} as '{stated}'. Give --pix-fmt one of FFmpeg's names, "
            "such as yuv420p, yuv422p10le, nv12, uyvy422 or gray."
        )
    reader = UncompressedReader(stream, pixels, (size[0], size[1]), "raw", context)
    reader.info.fps = context.options.value("fps") or _fps_in(name)
    if stream.size is not None:
        reader.info.frames, rest = divmod(stream.size, reader.frame_bytes)
        reader.info.frames_exact = True
        if rest:
            raise VqpipeError(
                f"{stream.name} has {stream.size} bytes, which is no whole number of {size[0]}x{size[1]} "
                f"{pixels.name} frames ({reader.frame_bytes} bytes each). Check --size and --pix-fmt, "
                "and that the file is not cut short."
            )
    if not stated:
        if _holds_words(stream.peek(min(reader.frame_bytes, 1 << 16))):
            raise VqpipeError(f"{stream.name} looks deeper than 8 bits. Give --pix-fmt, such as yuv420p10le.")
        context.remarks.note(f"{stream.name} is read as yuv420p. --pix-fmt sets another format.")
    if len(sizes) > 1:
        context.remarks.warn(
            f"The name of {stream.name} holds several sizes, and {size[0]}x{size[1]} is taken. --size says which it is."
        )
    if not context.options.value("pix_fmt"):
        _tell_of_doubtful_format(stream.name, pixels, context.remarks)
    return reader


def _tell_of_doubtful_format(name: str, pixels: PixelFormat, remarks: Remarks) -> None:
    """A wrong format often divides the file's size too, so nothing else would show it."""
    if name.lower().endswith(".rgb") and pixels.coding.model != "rgb":
        remarks.warn(f"{name} is named as RGB, but is read as {pixels.name}. Give --pix-fmt, such as rgb24 or gbrp.")
    elif pixels.coding.model == "grey" and not name.lower().endswith(".gray"):  # "gray" and "400" mean other things too
        remarks.note(f"{name} is read as {pixels.name}, going by its name. --pix-fmt sets another format.")


def _holds_words(head: bytes) -> bool:
    """In 10- and 12-bit samples every second byte is small, and the others are not."""
    samples = np.frombuffer(head, np.uint8)
    return bool(samples.size > 1 and samples[1::2].max() < 16 and samples[::2].max() >= 64)


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", name)


def _sizes_in(name: str) -> list[tuple[int, int]]:
    sizes = [(int(w), int(h)) for w, h in re.findall(r"(?<!\d)([1-9]\d{0,5})x([1-9]\d{0,5})(?!\d)", name)]
    return list(dict.fromkeys(sizes or [_NAMED_SIZES[word] for word in _words(name) if word in _NAMED_SIZES]))


def _pix_fmt_in(name: str) -> str | None:
    depth = re.search(r"(?<!\d)(8|10|12|14|16)[-_]?(?:bits?|b)(?![a-z])", name)
    suffix = f"{depth[1]}le" if depth and depth[1] != "8" else ""
    for word in reversed(_words(name)):
        for candidate in (word + suffix, word, word + "le", word + "422"):
            if pixel_format(candidate):
                return candidate
    for word in _words(name):
        if m := re.fullmatch(r"(?:yuv|i|p)?(400|420|422|444)(?:p(10|12|16)?(?:le)?)?", word):
            suffix = f"{m[2]}le" if m[2] else suffix
            return ("gray" if m[1] == "400" else f"yuv{m[1]}p") + suffix
    return f"yuv420p{suffix}" if depth else None


def _fps_in(name: str) -> float | None:
    m = re.search(r"(?<![\dx])(\d{1,6}(?:\.\d+)?)[-_]?(?:fps|hz)", name)
    # After 1080p, a dot may also part the rate from the next word, and a number may be the depth.
    m = m or re.search(r"\dx\d+p(\d{2,3}\.9\d\d?|\d{1,6})(?!\d|[-_]?bit)", name)
    return float(m[1]) or None if m else None
