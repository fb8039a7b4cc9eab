"""The one interface that files, pipes and arrays are read through."""

from __future__ import annotations

import functools
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import VqpipeError, counted
from ...files import fingerprint
from ...remarks import Remarks
from ..options import InputOptions
from ..pixels.geometry import Orientation, Size
from ..pixels.picture import Coding, Picture
from ..stereo.layout import Layout, parse_layout
from .account import Entry

MAX_VIEW_SIDE = 16384


@dataclass(kw_only=True)
class InputInfo:
    """What is known about an input once it is open."""

    name: str
    format: str
    codec: str
    pix_fmt: str
    coding: Coding
    #: After the crops that the input itself states.
    width: int
    height: int
    #: The files behind it: none for arrays and pipes, many for an image sequence.
    files: list[Path] = field(default_factory=list)
    path: Path | None = None
    #: Which of its video streams or images is read.
    stream: int = 0
    fps: float | None = None
    #: A hint for progress, unless `frames_exact`.
    frames: int | None = None
    frames_exact: bool = False
    pixel_aspect: float = 1.0
    interlaced: bool | None = None
    orientation: Orientation = field(default_factory=Orientation)
    #: As `View.projection`.
    projection: str | None = None
    #: The layout that the input's own metadata states.
    tagged: Layout | None = None
    #: "streams" or "mvhevc", if it can deliver two eyes as separate pictures.
    separate_eyes: str | None = None
    #: H.264 MVC, whose second view FFmpeg cannot decode.
    mvc: bool = False
    #: Whether it can be read again from the start.
    repeatable: bool = True
    #: Raise it for the inputs whose pictures a correction changes, so that stored results are scored again.
    revision: int = 1
    account: list[Entry] = field(default_factory=list)

    @property
    def upright_size(self) -> Size:
        return (self.height, self.width) if self.orientation.transpose else (self.width, self.height)

    @functools.cached_property
    def fingerprint(self) -> str | None:
        return fingerprint(self.files) if self.files else None


class EntryPoint(NamedTuple):
    """A picture at which reading can begin, and give the same pictures as a pass from the start."""

    frame: int
    #: What the reader needs in order to go there, as plain data.
    position: Any = None


class StreamWish(NamedTuple):
    """What the options say of which streams to read."""

    number: int | None = None
    #: The layout is given as one stream for each eye.
    two_eyes: bool = False
    flag: str = "--ref-stream"

    def among(self, count: int, name: str) -> int:
        """The stream asked for, or the first."""
        if (self.number or 0) >= count:
            raise VqpipeError(
                f"{name} has {counted(count, 'video stream')}, so {self.flag} {self.number} names none. "
                "They count from 0, and `vqpipe probe` lists them."
            )
        return self.number or 0


@dataclass(frozen=True, kw_only=True)
class ReadContext:
    """What a reader needs from its run."""

    options: InputOptions
    #: "ref" or "dist".
    side: str
    decoder_threads: int = 1
    remarks: Remarks = field(default_factory=Remarks)
    stop: threading.Event = field(default_factory=threading.Event)
    #: By the input's name: an entry point that was found earlier, which spares looking for one.
    entry_points: Mapping[str, EntryPoint] = field(default_factory=dict)

    @property
    def given_layout(self) -> Layout | None:
        return parse_layout(self.options.value(f"{self.side}_layout")) or parse_layout(self.options.layout)

    @property
    def stream_wish(self) -> StreamWish:
        layout = self.given_layout
        two_eyes = layout is not None and layout.kind == "streams"
        return StreamWish(self.options.value(f"{self.side}_stream"), two_eyes, f"--{self.side}-stream")


class Reader(ABC):
    info: InputInfo

    @abstractmethod
    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        """Pictures from number `start` on, counted per eye. Call it once. Damage raises `VqpipeError`."""

    def entry_points(self) -> Sequence[EntryPoint]:
        """In order, over the whole input. Without any, it can be read only from its start."""
        is_random_access = self.info.repeatable and self.info.frames_exact
        return [EntryPoint(frame) for frame in range(self.info.frames or 0)] if is_random_access else []

    def close(self) -> None:  # noqa: B027 (most readers hold nothing open)
        pass


def check_samples(picture: Picture, info: InputInfo, number: int, fix: str) -> None:
    coding = picture.coding
    if coding.bit_depth % 8 and (largest := max(int(plane.max()) for plane in picture.planes)) > coding.peak:
        raise VqpipeError(
            f"{info.name} holds the sample {largest} in frame {number}, which exceeds "
            f"{coding.bit_depth} bits ({info.pix_fmt}). {fix}"
        )


def check_picture_size(name: str, width: int, height: int, views: int = 2) -> None:
    """Refuses, before memory is taken, a picture too large for that many packed views."""
    if min(width, height) > MAX_VIEW_SIDE or max(width, height) > views * MAX_VIEW_SIDE:
        raise VqpipeError(
            f"{name} is {width}x{height}, and a view may be at most {MAX_VIEW_SIDE} pixels a side. Scale it down first."
        )
