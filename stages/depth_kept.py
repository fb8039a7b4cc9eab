"""`depth_kept`: how much of the reference's depth can still be found in the encode."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from vqpipe.frames import Frame
from vqpipe.stage import Map, Metric, Needs, Note, Stage

from .maps.matching.stage import MIN_SIZE, DisparityMap, MatchedDisparity

#: A disparity is kept if it is within this fraction of the width, or within a pixel.
TOLERANCE = 0.0025


class DepthKept(Stage):
    name = "depth_kept"

    def __init__(self) -> None:
        self._matcher = MatchedDisparity()

    def needs(self) -> Needs:
        return Needs(stereo=True, maps=("signed_disparity",), min_size=MIN_SIZE)

    def given_maps(self, maps: Mapping[str, Map]) -> Stage:
        """The encode must be matched with the options that the reference is matched with."""
        adapted, declared = copy.copy(self), maps["signed_disparity"]
        assert isinstance(declared, DisparityMap)
        adapted._matcher = declared.matcher
        return adapted

    def gives(self) -> list[Metric]:
        description = "Share of the reference's matched pixels that have the same disparity in the encode"
        return [Metric(self.name, description, per_view=False, bounded=True, limits=(0, 1))]

    def check(self, first: Frame) -> list[str]:
        if self._matcher.left:
            return [Note("depth_kept matches both pairs itself, and does not use the disparity maps that you gave.")]
        return []

    def compute(self, frame: Frame) -> dict[str, Any]:
        # Against supplied maps, the matcher's own mistakes would count as lost depth.
        ref = self._matcher.match(frame.ref)[0] if self._matcher.left else frame.maps["signed_disparity"][0]
        matched = np.count_nonzero(~np.isnan(ref))
        if not matched:
            return {self.name: None}
        dist = self._matcher.match(frame.dist)[0]
        kept = np.count_nonzero(np.abs(ref - dist) <= max(TOLERANCE * ref.shape[1], 1))
        return {self.name: kept / matched}
