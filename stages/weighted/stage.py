"""The weighted family of Cardoso et al. (Table I): the mean of a value under a product of weights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vqpipe.errors import VqpipeError
from vqpipe.frames import Array, Frame, View
from vqpipe.stage import Metric, Needs, Stage

from ..common.blocks import BLOCK
from ..psnr.squared_error import PSNR_LIMITS, mean_squared_error, weighted_squared_error
from .mean import weighted_mean

SQUARED_ERROR = "squared_error"


@dataclass
class Weighted(Stage):
    """`sum(value * weight) / sum(weight)` over all blocks or pixels of all frames.

    `value` is the name of a map, or "squared_error" for a PSNR. `weights` are names of maps, which
    are multiplied. If any of the maps has a value per block, the others are averaged over blocks.
    A value whose name ends in "ssim" is taken to lie within ±1, with higher better.
    """

    name: str
    value: str = "block_ssim"
    weights: Sequence[str] = ()

    paper = (
        "Cardoso, Oliveira, Regis and Alencar, "
        "Spatial information and disparity-based weighting applied to stereoscopic video quality assessment"
    )

    def __post_init__(self) -> None:
        self.weights = (self.weights,) if isinstance(self.weights, str) else tuple(self.weights)

    def needs(self) -> Needs:
        return Needs(maps=(*self.weights, *([] if self.value == SQUARED_ERROR else [self.value])))

    def gives(self) -> list[Metric]:
        is_psnr, is_ssim = self.value == SQUARED_ERROR, self.value.endswith("ssim")
        weighting = f", weighted by {' x '.join(self.weights)}" if self.weights else ""
        return [
            Metric(
                self.name,
                ("PSNR of luma" if is_psnr else f"Mean of {self.value}") + weighting,
                unit="dB" if is_psnr else "",
                higher_is_better=True if is_psnr or is_ssim else None,
                pooling="psnr" if is_psnr else "mean",
                weighted=bool(self.weights),
                bounded=is_ssim,
                limits=PSNR_LIMITS if is_psnr else (-1, 1) if is_ssim else (None, None),
            )
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        items = []
        for eye, (f, h) in enumerate(zip(frame.ref, frame.dist, strict=True)):
            weights = [self._checked(frame, name, eye) for name in self.weights]
            if self.value == SQUARED_ERROR:
                mean, total = _mean_error(f, h, weights)
            else:
                mean, total = weighted_mean(self._checked(frame, self.value, eye), weights)
            if math.isnan(total):
                raise VqpipeError(
                    f"A weight of {self.name} ({', '.join(self.weights)}) is negative or NaN in frame {frame.index}."
                )
            items.append((mean, total) if weights else mean)
        return {self.name: items}

    def _checked(self, frame: Frame, name: str, eye: int) -> Array:
        array, (height, width) = frame.maps[name][eye], frame.ref[eye].luma.shape
        if array.shape not in ((height, width), (height // BLOCK, width // BLOCK)):
            raise VqpipeError(f"{self.name} needs a value per pixel or per block, and {name} has shape {array.shape}.")
        return array


def _mean_error(f: View, h: View, weights: list[Array]) -> tuple[float, float]:
    """As `weighted_mean`, over the squared peak, and where it can, without making a map of the error."""
    if len(weights) > 1 or any(w.shape != f.luma.shape or w.dtype != f.luma.dtype for w in weights):
        errors = (np.subtract(f.luma, h.luma, dtype=np.float64) / f.peak) ** 2
        return weighted_mean(errors, weights)
    weighted, total = weighted_squared_error(f.luma, h.luma, weights[0]) if weights else (0.0, 0.0)
    return (weighted / total if total else mean_squared_error(f.luma, h.luma, peak=f.peak)) / f.peak**2, total


TABLE_I = (
    Weighted("psnr", SQUARED_ERROR),
    Weighted("dpsnr", SQUARED_ERROR, ["pixel_disparity"]),
    Weighted("ssim", "block_ssim"),
    Weighted("dssim", "block_ssim", ["block_disparity"]),
    Weighted("pw_ssim", "block_ssim", ["sobel_si"]),
    Weighted("p_pw_ssim", "block_ssim", ["prewitt_si"]),
    Weighted("r_pw_ssim", "block_ssim", ["roberts_si"]),
    Weighted("l_pw_ssim", "block_ssim", ["laplace_si"]),
    Weighted("dpw_ssim", "block_ssim", ["sobel_si", "block_disparity"]),
    Weighted("p_dpw_ssim", "block_ssim", ["prewitt_si", "block_disparity"]),
    Weighted("r_dpw_ssim", "block_ssim", ["roberts_si", "block_disparity"]),
    Weighted("l_dpw_ssim", "block_ssim", ["laplace_si", "block_disparity"]),
)
