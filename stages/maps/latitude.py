"""How much of the sphere each pixel of an equirectangular view covers."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from vqpipe.frames import EQUIRECTANGULAR, Array, Frame
from vqpipe.stage import Map, Needs, Stage


@functools.lru_cache(maxsize=4)
def latitude_weights(height: int, width: int) -> Array:
    """The cosine of the latitude of each row's centre. It is stored once a row, which saves weighted means work."""
    cosines = np.cos((np.arange(height) + 0.5 - height / 2) * np.pi / height)
    return np.broadcast_to(cosines[:, None], (height, width))


class Latitude(Stage):
    name = "latitude"

    def needs(self) -> Needs:
        return Needs(dist=False)

    def gives(self) -> list[Map]:
        return [Map(self.name, "The cosine of each pixel's latitude in an equirectangular view", limits=(0, 1))]

    def check(self, first: Frame) -> list[str]:
        tagged = {view.projection for view in (*first.ref, *first.dist) if view.projection}
        return [
            f"The input is tagged as {projection}, but the ws_ metrics weigh each row as in an equirectangular view. "
            "Use psnr, ssim and dpw_ssim, or convert it to equirectangular first, as FFmpeg's v360 filter does."
            for projection in sorted(tagged.difference(EQUIRECTANGULAR))
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return {self.name: [latitude_weights(*view.luma.shape) for view in frame.ref]}
