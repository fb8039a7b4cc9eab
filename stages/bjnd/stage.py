"""The `bjnd` metric."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from vqpipe.frames import Frame
from vqpipe.stage import Column, Map, Metric, Needs, Stage, option

from ..common.eight_bit import on_8_bit_scale
from .classes import CLASSES, OMEGA, analyse, judge


@dataclass
class Bjnd(Stage):
    noise: Literal["none", "difference"] = option("none", "The noise term of eq. 1: zero, or |reference - distorted|")

    name = "bjnd"
    paper = (
        "Hachicha, Beghdadi and Alaya Cheikh, "
        "Stereo image quality assessment using a binocular just noticeable difference model"
    )

    def needs(self) -> Needs:
        return Needs(stereo=True, maps=("signed_disparity",), min_size=OMEGA)

    def gives(self) -> list[Metric | Column | Map]:
        description = "Visible distortion after binocular suppression and rivalry; 0 for none"
        return [
            Metric(self.name, description, higher_is_better=False, per_view=False, limits=(0, None)),
            *(Column(f"bjnd_{name}", f"Share of both views' pixels in the class '{name}'") for name in CLASSES),
            Map("bjnd_classes", "The BJND class of each pixel", classes=CLASSES),
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        left, right = (
            analyse(on_8_bit_scale(f), on_8_bit_scale(h), error_is_noise=self.noise == "difference")
            for f, h in zip(frame.ref, frame.dist, strict=True)
        )
        from_left, from_right = frame.maps["signed_disparity"]
        views = [judge(left, right, from_left, is_left=True), judge(right, left, from_right, is_left=False)]
        classes = [view.classes for view in views]
        shares = {
            f"bjnd_{name}": sum(np.count_nonzero(view == label) / view.size for view in classes) / 2
            for label, name in enumerate(CLASSES)
        }
        score = math.sqrt(sum(view.total for view in views) / max(sum(view.pixels for view in views), 1))  # eq. 10
        return {self.name: score, **shares, "bjnd_classes": classes}
