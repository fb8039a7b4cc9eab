"""The one interface that files, pipes and arrays are read through."""

from __future__ import annotations

import functools
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import VqpipeError
from ...files import fingerprint
from ...remarks import Remarks
from ..options import InputOptions
from ..pixels.geometry import Orientation, Size
from ..pixels.picture import Coding, Picture
from ..stereo.layout import Layout

MAX_VIEW_SIDE = 16384


@dataclass(kw_only=True)
class InputInfo:
    """What is known about an input once it is open."""

    name: str
    format: str
    codec: str
    pix_fmt: str
    coding: Coding
    width: int
    height: int
    #: The files behind it: none for arrays and pipes, many for an image sequence.
    files: list[Path] = field(default_factory=list)
    path: Path | None = None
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


def check_picture_size(name: str, width: int, height: int, views: int = 2) -> None:
    """Refuses, before memory is taken, a picture too large for that many packed views."""
    if min(width, height) > MAX_VIEW_SIDE or max(width, height) > views * MAX_VIEW_SIDE:
        raise VqpipeError(
            f"{name} is {width}x{height}, and a view may be at most {MAX_VIEW_SIDE} pixels a side. Scale it down first."
        )
