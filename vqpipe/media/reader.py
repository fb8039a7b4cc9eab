"""The one interface that files, pipes and arrays are read through."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import VqpipeError
from ..remarks import Remarks
from .orientation import Orientation
from .picture import Coding, Picture

MAX_VIEW_SIDE = 16384


@dataclass(frozen=True)
class Layout:
    """How an input holds its views, and how we know."""

    kind: str
    right_first: bool = False
    source: str = ""

    def __str__(self) -> str:
        return self.kind + "_rl" * self.right_first


@dataclass(kw_only=True)
class Info:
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
    #: The layout that the input's own metadata states.
    tagged: Layout | None = None
    #: "streams" or "mvhevc", if it can deliver two eyes as separate pictures.
    separate_eyes: str | None = None
    #: H.264 MVC, whose second view FFmpeg cannot decode.
    mvc: bool = False
    #: Whether it can be read again from the start.
    repeatable: bool = True


@dataclass(frozen=True, kw_only=True)
class Opening:
    """What readers need from their run."""

    size: tuple[int, int] | None = None
    pix_fmt: str | None = None
    fps: float | None = None
    bit_depth: int | None = None
    decoder_threads: int = 1
    remarks: Remarks = field(default_factory=Remarks)
    stop: threading.Event = field(default_factory=threading.Event)


class Reader(ABC):
    info: Info

    @abstractmethod
    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        """Pictures from number `start` on, counted per eye. Damage raises `VqpipeError`."""

    def close(self) -> None:  # noqa: B027 (most readers hold nothing open)
        pass


def check_picture_size(name: str, width: int, height: int, views: int = 2) -> None:
    """Refuses, before memory is taken, a picture too large for that many packed views."""
    if min(width, height) > MAX_VIEW_SIDE or max(width, height) > views * MAX_VIEW_SIDE:
        raise VqpipeError(
            f"{name} is {width}x{height}, and a view may be at most {MAX_VIEW_SIDE} pixels a side. Scale it down first."
        )
