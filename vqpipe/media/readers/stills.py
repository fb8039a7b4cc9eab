"""Still images: one file, the two views of an MPO, or a sequence of files."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...errors import VqpipeError, listed
from ...names import natural_key
from ..pixels.picture import Picture
from .account import Account
from .reader import InputInfo, ReadContext, Reader

SUFFIXES = {".png", ".pns", ".jpg", ".jpeg", ".jps", ".mpo", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp"}
#: One such file is read as a container is. A folder of them is a sequence.
_OTHER_SUFFIXES = {".dpx", ".exr", ".tga", ".sgi", ".jp2", ".j2k", ".j2c", ".jxl", ".pbm", ".pnm", ".pam", ".qoi"}
_OTHER_SUFFIXES |= {".heic", ".heif", ".hif", ".avif", ".jfif", ".jpe", ".jls", ".pcx", ".pfm", ".hdr"}
_NUMBER_FIELD = re.compile(r"%(0\d\d?)?d")


def sequence_files(path: Path) -> list[Path] | None:
    """The images of a folder or a %04d pattern, in natural order; None if `path` is neither."""
    if path.is_dir():
        visible = [file for file in path.iterdir() if not file.name.startswith(".") and file.is_file()]
        files = [file for file in visible if file.suffix.lower() in SUFFIXES]
        others = [file for file in visible if file.suffix.lower() in _OTHER_SUFFIXES]
        if len(others) > len(files):  # such as the frames of a master, with a poster beside them
            files += others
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
        from .images import read_image

        self._read = functools.partial(read_image, context=context)
        account = Account(str(path), context.remarks)
        self._first = first = self._read(files[0], account=account)
        picture, suffix = first.views[0], files[0].suffix.lower()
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
            stream=first.number,
            projection=first.projection,
            tagged=first.tagged,
            separate_eyes="streams" if len(first.views) == 2 else None,
            account=account.entries,
        )
        numbers = [int(m[1]) for file in files if (m := re.search(r"(\d+)\D*$", file.stem))]
        if 1 < len(set(numbers)) < len(numbers):
            context.remarks.warn(
                f"The numbers in {path} repeat, so it may hold several sequences, such as both eyes. They are read "
                "one after another. A pattern such as left_%04d.png picks one."
            )
        elif numbers and numbers[-1] - numbers[0] >= len(numbers):
            context.remarks.note(f"The numbers in {path} have gaps. Its images are taken in order.")

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        for number, file in enumerate(self.info.files[start:], start):
            still = self._read(file, account=Account(str(file))) if number else self._first
            views = still.views
            if both_eyes and len(views) < 2:
                raise VqpipeError(f"{file} holds one view, and the images before it hold two.")
            if still.tagged != self._first.tagged:
                if len(views) == len(self._first.views) == 2:
                    views = views[::-1]
                elif still.tagged and self._first.tagged:
                    raise VqpipeError(
                        f"{file} is tagged as {still.tagged}, unlike the images before it. Score it apart."
                    )
            for eye, picture in enumerate(views[: 1 + both_eyes]):
                yield replace(picture, eye=eye, time=number / self.info.fps if self.info.fps else None)
