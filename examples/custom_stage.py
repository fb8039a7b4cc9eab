"""Two ways to add a metric: a stage of your own, and a weighted variant that uses its map.

As a script:   python examples/custom_stage.py
As a plug-in:  vqpipe score --plugin examples/custom_stage.py -m centre_ssim,brightness_shift ...
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

import vqpipe
from vqpipe import Frame, Map, Metric, Needs, Stage, option
from vqpipe.stages import Weighted


class BrightnessShift(Stage):
    """A metric: one number per view."""

    name = "brightness_shift"

    def gives(self) -> list[Metric]:
        return [Metric(self.name, "Change of mean luma", unit="codes", higher_is_better=False, limits=(0, None))]

    def compute(self, frame: Frame) -> dict[str, Any]:
        views = zip(frame.ref, frame.dist, strict=True)
        return {self.name: [abs(h.luma.mean() - f.luma.mean()) for f, h in views]}


@dataclass
class CentreBias(Stage):
    """A map: one array per view. As a dataclass, it has options for `--set`."""

    spread: float = option(0.25, "The Gaussian's sigma, as a fraction of the view")

    name = "centre_bias"

    def needs(self) -> Needs:
        return Needs(dist=False)

    def gives(self) -> list[Map]:
        return [Map(self.name, "1 at the centre, falling outwards")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        down, across = (np.linspace(-0.5, 0.5, side) / self.spread for side in frame.ref[0].luma.shape)
        return {self.name: [np.outer(np.exp(-(down**2) / 2), np.exp(-(across**2) / 2))] * len(frame.ref)}


STAGES = [BrightnessShift(), CentreBias(), Weighted("centre_ssim", "block_ssim", ["centre_bias"])]

if __name__ == "__main__":
    from skimage.data import stereo_motorcycle

    left, right, _ = stereo_motorcycle()
    result = vqpipe.score(
        ref=(left, right),
        dist=(left // 16 * 16, right // 16 * 16),
        metrics=["ssim", "centre_ssim", "brightness_shift"],
        plugins=STAGES,
        options={"centre_bias.spread": 0.2},
    )
    for name, score in result.items():
        print(f"{name}: {score.score:.4f}")
