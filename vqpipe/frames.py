"""What a stage is given: read-only views, and the frame that holds them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Transfer: TypeAlias = Literal["sdr", "pq", "hlg"]

#: How stored outputs name a `full_range`.
RANGE_NAMES = {True: "full", False: "limited", None: None}
#: The projections whose rows are evenly spaced in latitude, from pole to pole.
EQUIRECTANGULAR = ("equirectangular", "half equirectangular")


@dataclass(frozen=True, kw_only=True)
class View:
    """One eye's picture. Planes are uint8 at 8 bit and uint16 above."""

    luma: Array
    bit_depth: int = 8
    #: Cb and Cr. None for grey input, and unless some stage needs chroma.
    chroma: tuple[Array, Array] | None = None
    #: None where the input does not say.
    full_range: bool | None = None
    #: Kr and Kb of the YCbCr matrix. None where the input does not say.
    matrix: tuple[float, float] | None = None
    transfer: Transfer = "sdr"
    #: "equirectangular", "half equirectangular", "fisheye", "cubemap" ... None where the input does not say.
    projection: str | None = None

    def __post_init__(self) -> None:
        for plane in (self.luma, *(self.chroma or ())):
            plane.flags.writeable = False

    @property
    def peak(self) -> int:
        return (1 << self.bit_depth) - 1


@dataclass(frozen=True, kw_only=True)
class Frame:
    """One instant of a run. Each side is (left, right), one view for 2D, or empty if not given."""

    #: Position in the run, from 0.
    index: int
    #: `ref` and `dist` share one size, depth and range.
    ref: tuple[View, ...] = ()
    dist: tuple[View, ...] = ()
    #: The reference before any conversion of depth or range; without one, the distorted input.
    source: tuple[View, ...] = ()
    #: Position in the reference input, which differs from `index` by the reference's offset.
    ref_index: int = 0
    #: Frames per second of the reference, or else of the distorted input. None where neither says.
    rate: float | None = None
    #: The maps that earlier stages gave for this frame: one array per view.
    maps: dict[str, tuple[Array, ...]] = field(default_factory=dict)
    #: Neighbours by distance (-1 is the previous frame), as far as `Needs` asks and the clip has
    #: them. They hold views only: no maps and no neighbours.
    neighbours: Mapping[int, Frame] = field(default_factory=dict)
