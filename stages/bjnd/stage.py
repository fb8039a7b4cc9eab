"""The `bjnd` metric."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from vqpipe.frames import Frame
from vqpipe.stage import Column, Map, Metric, Needs, Stage, option

from ..common.eight_bit import on_8_bit_scale
from .classes import CLASSES, OMEGA, Eye, judge
from .perceptual import perceptual_image
from .threshold import local_contrast, threshold_set_by


class BjndReference(Stage):
    """What depends on the reference alone, so that the encodes of a ladder share it."""

    name = "bjnd_reference"

    def needs(self) -> Needs:
        return Needs(dist=False)

    def gives(self) -> list[Map]:
        return [
            Map("bjnd_perceptual", "The reference's perceptual image: how far its own detail masks errors"),
            Map("bjnd_threshold", "The just noticeable difference that each reference view sets for the other"),
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return {
            "bjnd_perceptual": [perceptual_image(view) for view in frame.ref],
            "bjnd_threshold": [threshold_set_by(on_8_bit_scale(view)) for view in frame.ref],
        }


@dataclass
class Bjnd(Stage):
    noise: Literal["none", "difference"] = option("none", "The noise term of eq. 1: zero, or |reference - distorted|")

    name = "bjnd"
    paper = (
        "Hachicha, Beghdadi and Alaya Cheikh, "
        "Stereo image quality assessment using a binocular just noticeable difference model"
    )
    # Its transforms are in single precision, and those of release 0.1.0 gave values up to 2 parts in 10^5 away.
    rounding = 1e-4

    def needs(self) -> Needs:
        return Needs(stereo=True, maps=("signed_disparity", "bjnd_perceptual", "bjnd_threshold"), min_size=OMEGA)

    def gives(self) -> list[Metric | Column | Map]:
        description = "Visible distortion after binocular suppression and rivalry; 0 for none"
        return [
            Metric(self.name, description, higher_is_better=False, per_view=False, limits=(0, None)),
            *(Column(f"bjnd_{name}", f"Share of both views' pixels in the class '{name}'") for name in CLASSES),
            Map("bjnd_classes", "The BJND class of each pixel", classes=CLASSES),
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        left, right = (self._eye(frame, eye) for eye in (0, 1))
        from_left, from_right = frame.maps["signed_disparity"]
        views = [judge(left, right, from_left, is_left=True), judge(right, left, from_right, is_left=False)]
        classes = [view.classes for view in views]
        shares = {
            f"bjnd_{name}": sum(np.count_nonzero(view == label) / view.size for view in classes) / 2
            for label, name in enumerate(CLASSES)
        }
        score = math.sqrt(sum(view.total for view in views) / max(sum(view.pixels for view in views), 1))  # eq. 10
        return {self.name: score, **shares, "bjnd_classes": classes}

    def _eye(self, frame: Frame, eye: int) -> Eye:
        f, h = on_8_bit_scale(frame.ref[eye]), on_8_bit_scale(frame.dist[eye])
        error, distortion = np.abs(np.subtract(f, h, out=f), out=f), perceptual_image(frame.dist[eye])
        distortion -= frame.maps["bjnd_perceptual"][eye]
        return Eye(
            dist=h,
            error=error,
            distortion=np.square(distortion, out=distortion),
            contrast=local_contrast(h),
            ref_threshold=frame.maps["bjnd_threshold"][eye],
            dist_threshold=threshold_set_by(h, error if self.noise == "difference" else None),
        )
