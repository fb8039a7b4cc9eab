"""The stages of `vqpipe diagnose`: one matching of the eyes, and the measures that are taken from it.

Matching costs as much as decoding dozens of frames, so only some frames get it. On the others these measures
have no value. Like `cuts`, they describe the reference if there is one, and else the distorted input.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from vqpipe.errors import VqpipeError
from vqpipe.frames import Frame
from vqpipe.stage import Column, Map, Metric, Needs, Note, Stage, option

from ..cuts.detection import BLANK, REACH, is_cut
from ..cuts.stage import Cuts
from ..cuts.thumbnails import thumbnail
from .colour import gain_and_cast
from .depth import dense_parallax, depth_budget
from .eye_order import ground_evidence, occlusion_evidence
from .matches import SMALLEST, Matches, is_graphic, match_views
from .motion import fall
from .pictures import size_of
from .sharpness import blur
from .timing import timing

_STEREO = Needs(ref=False, dist=False, source=True, stereo=True)
_MATCHED = replace(_STEREO, maps=("stereo_points",))


def _descriptor(name: str, description: str, unit: str) -> Metric:
    return Metric(f"stereo_{name}", description, unit, higher_is_better=None, per_view=False)


def _matches(frame: Frame) -> Matches | None:
    left, right = frame.maps["stereo_points"]
    return Matches(left[:, :2], right[:, :2], left[:, 2], size_of(frame.source[0].luma)) if len(left) else None


def _is_flat(frame: Frame) -> bool:
    """Whether the views are ordinary pictures, and no projection of a sphere."""
    return frame.source[0].projection is None


@dataclass
class StereoMatching(Stage):
    interval: int = option(48, "Frames from one matching to the next. Those on both sides of a cut are matched too")

    name = "stereo_matching"
    options_for_maps: ClassVar[Mapping[str, Any]] = {"interval": 1}

    def __post_init__(self) -> None:
        if self.interval < 1:
            raise VqpipeError(f"The interval between matched frames must be at least 1, not {self.interval}.")

    def needs(self) -> Needs:
        return replace(_STEREO, before=REACH, after=REACH)

    def gives(self) -> list[Map]:
        return [
            Map("stereo_points", "A row of x, y and uncertainty for each point that both eyes show", is_picture=False),
            Map("stereo_parallax", "xR - xL in % of the width; NaN where unmatched, and on frames that are left out"),
        ]

    def check(self, first: Frame) -> list[str]:
        view = first.source[0]
        if min(view.luma.shape) < SMALLEST:
            return [f"Views smaller than {SMALLEST}x{SMALLEST} cannot be matched, so the stereo is not measured."]
        if _is_flat(first):
            return []
        return [
            Note(
                f"The footage is spherical ({view.projection}), so it has no screen plane, frame or common rows. "
                "Geometry and depth are not measured, and a time shift shows only at cuts and in camera shake."
            )
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        matches = match_views(*frame.source) if self._is_due(frame) else None
        if matches is None or is_graphic(frame.source[0], matches):
            return {"stereo_points": [np.empty((0, 3))] * 2, "stereo_parallax": [np.full((1, 1), np.nan)] * 2}
        return {
            "stereo_points": [np.column_stack([eye, matches.uncertainty]) for eye in (matches.left, matches.right)],
            "stereo_parallax": dense_parallax(frame.source, matches),
        }

    def _is_due(self, frame: Frame) -> bool:
        if frame.index % self.interval == 0 or is_cut(frame) or is_cut(frame, 1):
            return True
        # A scene that fades in has no cut, and may end before the next interval does.
        if -REACH not in frame.neighbours:
            return False
        earlier, later = (thumbnail(frame.neighbours[n].source[0]).contrast for n in (-REACH, 1 - REACH))
        return earlier < BLANK <= later


class _Measure(Stage):
    """Its outputs have no value on frames without matches."""

    def needs(self) -> Needs:
        return _MATCHED

    def compute(self, frame: Frame) -> dict[str, Any]:
        names = [output.name for output in self.gives()]
        matches = _matches(frame)
        values = self.measure(frame, matches) if matches else None
        return dict.fromkeys(names) if values is None else dict(zip(names, values, strict=True))

    def measure(self, frame: Frame, matches: Matches) -> tuple[float | None, ...] | None:
        """In the order of `gives`."""
        raise NotImplementedError


class StereoGeometry(_Measure):
    name = "stereo_geometry"

    def gives(self) -> list[Metric]:
        return [
            _descriptor("vertical_offset", "How much lower the right eye is", "px"),
            _descriptor("rotation", "How far the right eye is turned clockwise", "degrees"),
            _descriptor("scale", "How much larger the right eye is", "%"),
        ]

    def measure(self, frame: Frame, matches: Matches) -> tuple[float | None, ...] | None:
        return matches.misalignment() if _is_flat(frame) else None


class StereoColour(_Measure):
    name = "stereo_colour"

    def needs(self) -> Needs:
        return replace(_MATCHED, chroma="optional")

    def gives(self) -> list[Metric]:
        return [
            _descriptor("gain", "How much brighter the right eye is", "%"),
            _descriptor("cast", "How much redder the right eye is", "%"),
        ]

    def measure(self, frame: Frame, matches: Matches) -> tuple[float | None, ...]:
        return gain_and_cast(frame.source, matches)


class StereoSharpness(_Measure):
    name = "stereo_sharpness"

    def gives(self) -> list[Metric | Column]:
        return [
            _descriptor("blur", "How much softer the right eye is, as the sigma of a Gaussian", "px"),
            Column("stereo_blur_across", "The variance of that blur along the rows, in square pixels"),
            Column("stereo_blur_down", "The same down the columns"),
        ]

    def measure(self, frame: Frame, matches: Matches) -> tuple[float, ...] | None:
        variances = blur(frame.source, matches)
        if variances is None:
            return None
        mean = sum(variances) / 2
        return math.copysign(abs(mean) ** 0.5, mean), *variances


class StereoDepth(_Measure):
    name = "stereo_depth"

    def gives(self) -> list[Metric]:
        return [
            _descriptor("near", "The parallax of the nearest things; below 0 is in front of the screen", "% of width"),
            _descriptor("far", "The parallax of the farthest things", "% of width"),
            _descriptor("edge", "The parallax of the nearest things that the sides cut off", "% of width"),
        ]

    def measure(self, frame: Frame, matches: Matches) -> tuple[float | None, ...] | None:
        return depth_budget(frame.source, frame.maps["stereo_parallax"]) if _is_flat(frame) else None


class StereoEyeOrder(_Measure):
    name = "stereo_eye_order"

    def needs(self) -> Needs:
        return replace(_MATCHED, chroma="optional")

    def gives(self) -> list[Column]:
        return [
            Column("stereo_relief", "How much depth the picture has, in % of the width"),
            Column("stereo_occlusion", "Evidence of the right order from occlusions, in standard deviations"),
            Column("stereo_ground", "Evidence of the right order from lower things being nearer, from -1 to 1"),
        ]

    def measure(self, frame: Frame, matches: Matches) -> tuple[float, ...]:
        maps = frame.maps["stereo_parallax"]
        return matches.relief(), occlusion_evidence(frame.source, matches, maps), ground_evidence(maps[0])


class StereoTiming(_Measure):
    name = "stereo_timing"

    def needs(self) -> Needs:
        return replace(_MATCHED, before=REACH, after=REACH)

    def gives(self) -> list[Metric | Column]:
        return [
            _descriptor("time_shift", "How late the right eye is", "frames"),
            Column("stereo_speed", "How fast the faster points move, in % of the width a frame"),
            Column("stereo_looming", "Evidence of the right order from nearer things growing faster: 1 or -1"),
        ]

    def measure(self, frame: Frame, matches: Matches) -> tuple[float | None, ...] | None:
        return timing(frame, matches) if _is_flat(frame) else None


class StereoEvents(Stage):
    """What happens in each eye on every frame. If the right eye is late, it happens there later."""

    name = "stereo_events"

    def needs(self) -> Needs:
        return replace(_STEREO, before=REACH, after=REACH - 1)

    def gives(self) -> list[Column]:
        return [
            Column("stereo_left_fall", "How far the left eye's whole picture has moved down, in % of the height"),
            Column("stereo_right_fall", "The same for the right eye"),
            Column("stereo_right_cut", "As scene_cut, in the right eye"),
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        previous = frame.neighbours.get(-1)
        left, right = map(fall, previous.source, frame.source) if previous else (None, None)
        return {"stereo_left_fall": left, "stereo_right_fall": right, "stereo_right_cut": is_cut(frame, eye=1)}


STAGES = [
    *(Cuts(), StereoMatching(), StereoGeometry(), StereoColour(), StereoSharpness()),
    *(StereoDepth(), StereoEyeOrder(), StereoTiming(), StereoEvents()),
]
