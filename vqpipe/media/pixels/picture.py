"""A picture as its file stores it, before any conversion."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from ...frames import Array, Transfer

#: Kr and Kb.
MATRICES = {
    "bt601": (0.299, 0.114),
    "bt709": (0.2126, 0.0722),
    "bt2020": (0.2627, 0.0593),
    "fcc": (0.30, 0.11),
    "smpte240m": (0.212, 0.087),
}


@dataclass(frozen=True)
class Coding:
    """What the samples mean. Range and matrix are None where the input does not say."""

    model: str  # "grey", "yuv" or "rgb"
    bit_depth: int
    #: log2 of the chroma subsampling, across and down.
    subsampling: tuple[int, int] = (0, 0)
    full_range: bool | None = None
    #: Only those of `MATRICES` can be converted.
    matrix: str | None = None
    transfer: Transfer = "sdr"
    #: False where "sdr" is only assumed.
    transfer_tagged: bool = False

    @property
    def peak(self) -> int:
        return (1 << self.bit_depth) - 1

    def chroma_size(self, width: int, height: int) -> tuple[int, int]:
        return -(-width >> self.subsampling[0]), -(-height >> self.subsampling[1])


@dataclass(frozen=True)
class Picture:
    #: (Y,), (Y, Cb, Cr) or (R, G, B).
    planes: tuple[Array, ...]
    coding: Coding
    #: Seconds since the input's first picture; None if it has no timestamps.
    time: float | None = None
    #: 0 or 1, where an input delivers the two eyes as separate pictures.
    eye: int = 0

    @property
    def size(self) -> tuple[int, int]:
        return self.planes[0].shape[1], self.planes[0].shape[0]


#: (left, right), or one picture for 2D.
Eyes: TypeAlias = tuple[Picture, ...]
