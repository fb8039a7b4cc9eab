"""The `signed_disparity` and `matched_disparity` maps."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vqpipe.errors import VqpipeError
from vqpipe.frames import Array, Frame, View
from vqpipe.stage import Map, Needs, Stage, option

from .matcher import match, right_from_left
from .supplied import SuppliedMaps

MIN_SIZE = 16


@dataclass(frozen=True, kw_only=True)
class DisparityMap(Map):
    #: The stage with its options, for those that must match another pair in the same way.
    matcher: MatchedDisparity


@dataclass
class MatchedDisparity(Stage):
    reach: float = option(0.125, "The largest shift to search for either way, as a fraction of the width")
    max_width: int = option(960, "Wider views are matched at a half, a third ... of their size")
    left: Path | None = option(None, "Your own maps for the left view: .npy, .pfm, or a folder of them")
    right: Path | None = option(None, "The same for the right view; without it, derived from the left")

    name = "matched_disparity"

    def __post_init__(self) -> None:
        if not 0 < self.reach <= 0.5 or self.max_width < 4 * MIN_SIZE:
            raise VqpipeError("matched_disparity.reach must be above 0 and at most 0.5, and max_width at least 64.")
        if self.right and not self.left:
            raise VqpipeError("matched_disparity.right needs matched_disparity.left as well.")

    def needs(self) -> Needs:
        return Needs(dist=False, stereo=True, min_size=MIN_SIZE)

    def gives(self) -> list[Map]:
        return [
            DisparityMap("signed_disparity", "The reference's disparity in pixels; NaN where unmatched", matcher=self),
            Map(self.name, "Its absolute value, 0 where unmatched: for use as a weight"),
        ]

    @functools.cached_property
    def _supplied(self) -> list[SuppliedMaps]:
        return [SuppliedMaps(Path(path)) for path in (self.left, self.right) if path]

    def match(self, views: Sequence[View]) -> tuple[Array, Array]:
        left, right = ((view.luma >> view.bit_depth - 8).astype(np.uint8, copy=False) for view in views)
        return match(left, right, reach=max(round(self.reach * left.shape[1]), 1), max_width=self.max_width)

    def compute(self, frame: Frame) -> dict[str, Any]:
        maps = [supplied.at(frame) for supplied in self._supplied]
        if not maps:
            maps += self.match(frame.ref)
        elif len(maps) == 1:
            maps.append(right_from_left(maps[0]))
        return {"signed_disparity": maps, self.name: [np.fmax(np.abs(disparity), 0) for disparity in maps]}
