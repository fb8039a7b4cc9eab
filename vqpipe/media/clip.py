"""One side of a comparison: its inputs, delivered as a picture per eye."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

from ..errors import VqpipeError, counted
from .layouts import upright_size, view_size
from .lengths import UnequalLengths, describe_length
from .orientation import upright
from .picture import Picture
from .reader import Layout, Reader, check_picture_size
from .shapes import describe_size

#: (left, right), or one picture for 2D.
Eyes: TypeAlias = tuple[Picture, ...]
#: Decides whether a reader's pictures are read ahead, on a thread.
ReadAhead: TypeAlias = Callable[[Reader, Iterator[Picture]], Iterator[Picture]]

_MOST_WAITING_PICTURES = 128


class Clip:
    def __init__(self, readers: Sequence[Reader], layout: Layout) -> None:
        self.readers, self.layout = readers, layout
        self.info = info = readers[0].info
        self.name = info.name
        #: For a message that says why it is not stereo.
        self.title = f"{info.name} (H.264 MVC, of which FFmpeg decodes one view)" if info.mvc else info.name
        self.view_count = 1 if layout.kind == "mono" else 2
        self.view_size = view_size(upright_size(info), layout)
        self.codings = [reader.info.orientation.coding(reader.info.coding) for reader in readers]
        self.repeatable = all(reader.info.repeatable for reader in readers)
        self._per_frame = 2 if layout.kind == "frames" else 1
        self.fps = info.fps / self._per_frame if info.fps else None
        self.length = info.frames // self._per_frame if info.frames else None
        self.length_exact = info.frames_exact
        for reader in readers:
            check_picture_size(reader.info.name, *view_size(upright_size(reader.info), layout), views=1)

    def frames(self, start: int, chroma: bool, read_ahead: ReadAhead) -> Iterator[Eyes]:
        """Frames from number `start` on. Reading begins at once."""
        kind = self.layout.kind
        both_eyes = kind in ("streams", "mvhevc")
        streams = [
            read_ahead(reader, _upright_pictures(reader, start * self._per_frame, chroma, both_eyes))
            for reader in self.readers
        ]
        frames: Iterator[Eyes]
        if kind == "files":
            frames = self._zip_files(streams, start)
        elif kind in ("sbs", "tb"):
            frames = (self._split(picture) for picture in streams[0])
        elif kind == "mono":
            frames = ((picture,) for picture in streams[0])
        elif kind == "frames":
            frames = self._gather((replace(p, eye=n % 2) for n, p in enumerate(streams[0])), start)
        else:
            frames = self._gather(streams[0], start)
        return (eyes[::-1] for eyes in frames) if self.layout.right_first else frames

    def _zip_files(self, streams: list[Iterator[Picture]], number: int) -> Iterator[Eyes]:
        while True:
            left, right = (next(stream, None) for stream in streams)
            if left and right:
                yield left, right
                number += 1
            elif left or right:
                lengths = [
                    f"{reader.info.name} has "
                    + describe_length(number, stream if more else None, reader.info.frames, reader.info.frames_exact)
                    for reader, stream, more in zip(self.readers, streams, (left, right), strict=True)
                ]
                raise UnequalLengths(f"The eyes differ in length: {lengths[0]} and {lengths[1]}.")
            else:
                return

    def _gather(self, pictures: Iterator[Picture], number: int) -> Iterator[Eyes]:
        """Pairs eyes that arrive one after another, not always in turn."""
        waiting: list[collections.deque[Picture]] = [collections.deque(), collections.deque()]
        lengths = [number, number]
        for picture in pictures:
            lengths[picture.eye] += 1
            if lengths[picture.eye] - number <= _MOST_WAITING_PICTURES:
                waiting[picture.eye].append(picture)
            if all(waiting):
                first, second = waiting[0].popleft(), waiting[1].popleft()
                overflowed = max(lengths) - number > _MOST_WAITING_PICTURES
                if overflowed or (self.layout.kind == "mvhevc" and first.time != second.time):
                    raise VqpipeError(
                        f"The views in {self.name} are out of step at frame {number}. Extract them into two files."
                    )
                yield first, replace(second, time=first.time)
                number += 1
        if lengths[0] != lengths[1]:
            raise UnequalLengths(
                f"The eyes in {self.name} differ in length: {counted(lengths[0], 'frame')} and {lengths[1]}."
            )

    def _split(self, picture: Picture) -> Eyes:
        axis = 1 if self.layout.kind == "sbs" else 0
        if any(plane.shape[axis] % 2 for plane in picture.planes):
            part = "picture" if picture.planes[0].shape[axis] % 2 else "chroma"
            raise VqpipeError(
                f"{self.name} is {describe_size(picture.size)}, and its {part} cannot be halved as {self.layout}. "
                "Check --layout."
            )
        halves = [
            (plane[:, : plane.shape[1] // 2], plane[:, plane.shape[1] // 2 :])
            if axis
            else (plane[: plane.shape[0] // 2], plane[plane.shape[0] // 2 :])
            for plane in picture.planes
        ]
        return tuple(Picture(planes, picture.coding, picture.time) for planes in zip(*halves, strict=True))


def _upright_pictures(reader: Reader, start: int, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
    for picture in reader.pictures(start, chroma=chroma, both_eyes=both_eyes):
        yield upright(picture, reader.info.orientation)
