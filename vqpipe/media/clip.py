"""One side of a comparison: its inputs, delivered as a picture per eye."""

from __future__ import annotations

import collections
import contextlib
import itertools
from collections.abc import Iterator, Sequence

from ..errors import VqpipeError
from .crop import Crop, cropped
from .pixels.geometry import Size, describe_size, upright
from .pixels.picture import Eyes, Picture
from .readers.feed import Branch, Feed
from .readers.reader import InputInfo, check_picture_size
from .stereo.eyes import split_eyes
from .stereo.layout import Layout


class Clip:
    def __init__(self, feeds: Sequence[Feed | Branch], layout: Layout, crop: Crop | None = None) -> None:
        self.feeds, self.layout, self.crop = feeds, layout, crop
        self.infos = [feed.info for feed in feeds]
        self.info = info = self.infos[0]
        self.name = info.name
        #: For a message that says why it is not stereo.
        self.title = f"{info.name} (H.264 MVC, of which FFmpeg decodes one view)" if info.mvc else info.name
        self.view_count = 1 if layout.kind == "mono" else 2
        self.view_size = self.view_size_of(info)
        self.codings = [info.orientation.coding(info.coding) for info in self.infos]
        self.repeatable = all(info.repeatable for info in self.infos)
        self.fps = info.fps / layout.pictures_per_frame if info.fps else None
        self.length = info.frames // layout.pictures_per_frame if info.frames else None
        self.length_exact = info.frames_exact
        #: Of a pipe that has been previewed: the number of the first frame, and the frames from there on.
        self._begun: tuple[int, Iterator[Eyes]] | None = None
        for info in self.infos:
            check_picture_size(info.name, *layout.view_size(info.upright_size), views=1)

    def view_size_of(self, info: InputInfo) -> Size:
        """After the crop."""
        return self.crop.size if self.crop else self.layout.view_size(info.upright_size)

    def shown_shapes(self, size: Size) -> list[Size]:
        """How a view of this size may be meant to be shown: as stored, unsqueezed, or by its pixels' shape."""
        info, (width, height) = self.info, size
        unsqueezed = {"sbs": (2 * width, height), "tb": (width, 2 * height)}.get(self.layout.kind, size)
        aspect = 1 / info.pixel_aspect if info.orientation.transpose else info.pixel_aspect
        return [size, unsqueezed, (round(width * aspect), height)]

    def frames(self, start: int, chroma: bool) -> Iterator[Eyes]:
        """Decodes, turns upright, splits the eyes and crops them, from frame number `start` on. Call it once."""
        if self._begun:
            first, frames = self._begun
            return itertools.islice(frames, start - first, None)
        both_eyes = self.layout.kind in ("streams", "mvhevc")
        first_picture = start * self.layout.pictures_per_frame
        decoded = [feed.pictures(first_picture, chroma=chroma, both_eyes=both_eyes) for feed in self.feeds]
        shown = [_upright(pictures, feed) for pictures, feed in zip(decoded, self.feeds, strict=True)]
        frames = split_eyes(shown, self.infos, self.layout, start)
        return self._cropped(frames, self.crop) if self.crop else frames

    def _cropped(self, frames: Iterator[Eyes], crop: Crop) -> Iterator[Eyes]:
        whole = self.layout.view_size(self.info.upright_size)
        for eyes in frames:
            if other := next((picture.size for picture in eyes if picture.size != whole), None):
                raise VqpipeError(
                    f"{self.name} has views of {describe_size(whole)} and of {describe_size(other)}, so the crop "
                    f"{crop} would keep different parts of them. Scale them to one size first."
                )
            yield tuple(cropped(picture, crop) for picture in eyes)

    @contextlib.contextmanager
    def preview(self, start: int, chroma: bool) -> Iterator[Iterator[Eyes]]:
        """Frames that leave `frames` undisturbed. Files are opened again. A pipe's frames wait in memory,
        so it can be previewed only once, before `frames` is called with the same `chroma`."""
        if self.repeatable:
            with contextlib.ExitStack() as opened:
                feeds = [opened.enter_context(contextlib.closing(each.reopen())) for each in self.feeds]
                yield _until_damage(Clip(feeds, self.layout, self.crop).frames(start, chroma))
        else:
            frames, kept = self.frames(start, chroma), collections.deque[Eyes]()
            self._begun = start, _kept_and_rest(kept, frames)
            yield _keeping(frames, kept)


def _keeping(frames: Iterator[Eyes], kept: collections.deque[Eyes]) -> Iterator[Eyes]:
    for eyes in frames:
        kept.append(eyes)
        yield eyes


def _kept_and_rest(kept: collections.deque[Eyes], rest: Iterator[Eyes]) -> Iterator[Eyes]:
    while kept:
        yield kept.popleft()
    yield from rest


def _upright(pictures: Iterator[Picture], feed: Feed | Branch) -> Iterator[Picture]:
    return (upright(picture, feed.info.orientation) for picture in pictures)


def _until_damage(frames: Iterator[Eyes]) -> Iterator[Eyes]:
    with contextlib.suppress(VqpipeError):  # the run meets it again, after scoring what comes before
        yield from frames
