"""One side of a comparison: its inputs, delivered as a picture per eye."""

from __future__ import annotations

import collections
import contextlib
import itertools
from collections.abc import Iterator, Sequence

from ..errors import VqpipeError
from .pixels.geometry import upright
from .pixels.picture import Eyes, Picture
from .readers.decoder import Branch, Decoder
from .readers.reader import check_picture_size
from .stereo.eyes import split_eyes
from .stereo.layout import Layout


class Clip:
    def __init__(self, decoders: Sequence[Decoder | Branch], layout: Layout) -> None:
        self.decoders, self.layout = decoders, layout
        self.infos = [decoder.info for decoder in decoders]
        self.info = info = self.infos[0]
        self.name = info.name
        #: For a message that says why it is not stereo.
        self.title = f"{info.name} (H.264 MVC, of which FFmpeg decodes one view)" if info.mvc else info.name
        self.view_count = 1 if layout.kind == "mono" else 2
        self.view_size = layout.view_size(info.upright_size)
        self.codings = [info.orientation.coding(info.coding) for info in self.infos]
        self.repeatable = all(info.repeatable for info in self.infos)
        self.fps = info.fps / layout.pictures_per_frame if info.fps else None
        self.length = info.frames // layout.pictures_per_frame if info.frames else None
        self.length_exact = info.frames_exact
        #: Of a pipe that has been previewed: the number of the first frame, and the frames from there on.
        self._begun: tuple[int, Iterator[Eyes]] | None = None
        for info in self.infos:
            check_picture_size(info.name, *layout.view_size(info.upright_size), views=1)

    def frames(self, start: int, chroma: bool) -> Iterator[Eyes]:
        """Decodes, turns upright and splits the eyes, from frame number `start` on. Call it once."""
        if self._begun:
            first, frames = self._begun
            return itertools.islice(frames, start - first, None)
        both_eyes = self.layout.kind in ("streams", "mvhevc")
        first_picture = start * self.layout.pictures_per_frame
        decoded = [decoder.pictures(first_picture, chroma=chroma, both_eyes=both_eyes) for decoder in self.decoders]
        shown = [_upright(pictures, decoder) for pictures, decoder in zip(decoded, self.decoders, strict=True)]
        return split_eyes(shown, self.infos, self.layout, start)

    @contextlib.contextmanager
    def preview(self, start: int, chroma: bool) -> Iterator[Iterator[Eyes]]:
        """Frames that leave `frames` undisturbed. Files are opened again. A pipe's frames wait in memory,
        so it can be previewed only once, before `frames` is called with the same `chroma`."""
        if self.repeatable:
            with contextlib.ExitStack() as opened:
                decoders = [opened.enter_context(contextlib.closing(each.reopen())) for each in self.decoders]
                yield _until_damage(Clip(decoders, self.layout).frames(start, chroma))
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


def _upright(pictures: Iterator[Picture], decoder: Decoder | Branch) -> Iterator[Picture]:
    return (upright(picture, decoder.info.orientation) for picture in pictures)


def _until_damage(frames: Iterator[Eyes]) -> Iterator[Eyes]:
    with contextlib.suppress(VqpipeError):  # the run meets it again, after scoring what comes before
        yield from frames
