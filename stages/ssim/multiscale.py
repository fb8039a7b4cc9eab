"""Multi-scale SSIM (Wang, Simoncelli and Bovik, 2003)."""

from __future__ import annotations

from typing import Any

import numpy as np

from vqpipe.frames import Array, Frame
from vqpipe.stage import Metric, Needs, Stage

from .gaussian import WINDOW, gaussian_ssim, interior_mean

EXPONENTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)
#: The window must fit at the coarsest scale.
MIN_SIZE = (WINDOW - 1) * 2 ** (len(EXPONENTS) - 1) + 1


def ms_ssim(f: Array, h: Array, *, peak: int) -> float:
    """Contrast and structure at five scales, and luminance at the coarsest. A negative factor counts as 0."""
    score = 1.0
    for scale, exponent in enumerate(EXPONENTS, 1):
        coarsest = scale == len(EXPONENTS)
        score *= max(interior_mean(gaussian_ssim(f, h, peak=peak, luminance=coarsest)), 0) ** exponent
        f, h = _halved(f), _halved(h)
    return score


def _halved(plane: Array) -> Array:
    """Means of 2x2 pixels; an odd last row or column is repeated."""
    even = np.pad(plane, [(0, side % 2) for side in plane.shape], mode="edge")
    rows = np.add(even[::2], even[1::2], dtype=np.float32)
    halved: Array = (rows[:, ::2] + rows[:, 1::2]) / 4
    return halved


class MsSsim(Stage):
    name = "ms_ssim"
    paper = "Wang, Simoncelli and Bovik (2003), Multiscale structural similarity for image quality assessment"

    def needs(self) -> Needs:
        return Needs(min_size=MIN_SIZE)

    def gives(self) -> list[Metric]:
        return [Metric(self.name, "Multi-scale SSIM", bounded=True, limits=(0, 1))]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return {self.name: [ms_ssim(f.luma, h.luma, peak=f.peak) for f, h in zip(frame.ref, frame.dist, strict=True)]}
