"""SSIM as Wang, Bovik, Sheikh and Simoncelli defined it in 2004."""

from __future__ import annotations

from typing import Any

from vqpipe.frames import Frame
from vqpipe.stage import Map, Metric, Needs, Stage

from .gaussian import WINDOW, gaussian_ssim, interior_mean


class GaussianSsim(Stage):
    name = "gaussian_ssim"
    paper = (
        "Wang, Bovik, Sheikh and Simoncelli (2004), "
        "Image quality assessment: from error visibility to structural similarity"
    )

    def needs(self) -> Needs:
        return Needs(min_size=WINDOW)

    def gives(self) -> list[Metric | Map]:
        return [
            Metric(self.name, "SSIM in a sliding 11x11 Gaussian window", bounded=True),
            Map("pixel_ssim", "Gaussian SSIM at each pixel"),
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        maps = [gaussian_ssim(f.luma, h.luma, peak=f.peak) for f, h in zip(frame.ref, frame.dist, strict=True)]
        return {self.name: [interior_mean(ssim) for ssim in maps], "pixel_ssim": maps}
