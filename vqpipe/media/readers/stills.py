"""Still images: one file, the two views of an MPO, or a sequence of files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import av
import numpy as np

from ...errors import VqpipeError, listed, reason
from ...names import natural_key
from ..pixels.geometry import upright
from ..pixels.picture import Coding, Picture
from ..stereo.layout import Layout
from .ffmpeg import frames as av_frames
from .reader import InputInfo, ReadContext, Reader, check_picture_size

SUFFIXES = {".png", ".pns", ".jpg", ".jpeg", ".jps", ".mpo", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp"}
_NUMBER_FIELD = re.compile(r"%(0\d+)?d")


def sequence_files(path: Path) -> list[Path] | None:
    """The images of a folder or a %04d pattern, in natural order; None if `path` is neither."""
    if path.is_dir():
        files = [f for f in path.iterdir() if f.suffix.lower() in SUFFIXES and not f.name.startswith(".")]
        if len(suffixes := sorted({file.suffix.lower() for file in files})) > 1:
            raise VqpipeError(f"{path} mixes images of the kinds {listed(suffixes)}. Give a pattern such as %04d.png.")
    elif (field := _NUMBER_FIELD.search(path.name)) and not path.exists() and path.parent.is_dir():
        before, after = re.escape(path.name[: field.start()]), re.escape(path.name[field.end() :])
        matches = ((f, re.fullmatch(rf"{before}(\d+){after}", f.name)) for f in path.parent.iterdir())
        files = [file for file, m in matches if m and field[0] % int(m[1]) == m[1]]
    else:
        return None
    if not files:
        raise VqpipeError(f"{path} holds no images. Give a video, an image, a folder of images or a %04d pattern.")
    return sorted(files, key=lambda file: natural_key(file.name))


class StillsReader(Reader):
    def __init__(self, path: Path, files: list[Path], context: ReadContext) -> None:
        self._first = _read(files[0])
        picture, suffix = self._first[0], files[0].suffix.lower()
        self.info = InputInfo(
            name=str(path),
            path=path,
            files=files,
            format="image" if files == [path] else "image sequence",
            codec=suffix.lstrip("."),
            pix_fmt=f"{picture.coding.model} {picture.coding.bit_depth}-bit",
            coding=picture.coding,
            width=picture.size[0],
            height=picture.size[1],
            fps=context.options.value("fps"),
            frames=len(files),
            frames_exact=True,
        )
        if len(self._first) == 2:
            self.info.separate_eyes, self.info.tagged = "streams", Layout("streams", source="metadata")
        elif suffix in (".jps", ".pns"):
            self.info.tagged = Layout("sbs", right_first=True, source="file type")
        numbers = [int(m[1]) for file in files if (m := re.search(r"(\d+)\D*$", file.stem))]
        if numbers and numbers[-1] - numbers[0] >= len(numbers):
            context.remarks.note(f"The numbers in {path} have gaps. Its images are taken in order.")

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        for number, file in enumerate(self.info.files[start:], start):
            views = _read(file) if number else self._first
            if both_eyes and len(views) < 2:
                raise VqpipeError(f"{file} holds one view, and the images before it hold two.")
            for eye, picture in enumerate(views[: 1 + both_eyes]):
                yield replace(picture, eye=eye, time=number / self.info.fps if self.info.fps else None)


def _read(file: Path) -> list[Picture]:
    """Pillow knows MPO and Exif orientation. It cuts deep colour to 8 bits, so FFmpeg reads that."""
    from PIL import Image, ImageOps

    try:
        with Image.open(file) as image:
            check_picture_size(str(file), *image.size)
            if image.format not in ("JPEG", "MPO"):
                if getattr(image, "n_frames", 1) > 1:
                    raise VqpipeError(f"{file} holds several pages or frames. Save each as a file of its own.")
                return [_read_with_ffmpeg(file)]
            views, size = [], image.size
            for number in range(min(getattr(image, "n_frames", 1), 2)):
                image.seek(number)
                if image.size == size:  # cameras also store previews and gain maps in this way
                    views.append(ImageOps.exif_transpose(image).convert("L" if image.mode == "L" else "RGB"))
    except Image.DecompressionBombError as error:
        raise VqpipeError(f"{file} is too large: a view may be at most 16384 pixels a side. {error}") from error
    except (OSError, SyntaxError, ValueError, av.FFmpegError) as error:
        raise VqpipeError(f"{file} is not an image, or is damaged or cut short ({reason(error)}).") from error
    if views[-1].mode != views[0].mode:
        del views[1:]
    return [_picture(np.asarray(view)) for view in views]


def _picture(samples: np.ndarray) -> Picture:
    if samples.ndim == 2:
        return Picture((samples,), Coding("grey", 8, full_range=True))
    return Picture(tuple(samples.transpose(2, 0, 1)), Coding("rgb", 8, full_range=True))


def _read_with_ffmpeg(file: Path) -> Picture:
    with file.open("rb") as opened, av.open(opened, "r", options={"pattern_type": "none"}) as container:
        stream = container.streams.video[0]
        stream.codec_context.options = {"err_detect": "explode"}
        frame = next(container.decode(stream), None)
        if frame is None:
            raise ValueError("it holds no picture")
        return upright(av_frames.to_picture(frame, str(file), chroma=True), av_frames.orientation_of(frame, str(file)))
